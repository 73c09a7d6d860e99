// The fault form. Its fields come from the gateway's own description of each fault.

import { call, filledIn, report } from "./api.js";
import { byId, draw, h, options } from "./dom.js";
import { words } from "./format.js";
import { latest, on } from "./state.js";

const form = byId("fault");

function field({ name, flag, number, choices, required, default: preset }) {
  const key = `${form.elements.fault.value} ${name}`;
  if (flag) return h("label.check", { key }, h("input", { name, type: "checkbox" }), words(name));
  const input = choices
    ? h("select", { name }, choices.map((value) => h("option", { value, selected: value === preset }, value)))
    : h("input", { name, required, placeholder: preset, "data-number": number });
  return h("label", { key }, words(name), input);
}

function drawTerms() {
  const { about, fields } = latest.choices.faults[form.elements.fault.value];
  draw(byId("fault-terms"), about && h("p.quiet.wide", null, about), fields.map(field));
}

function inject({ session, ...fault }) {
  report(form.querySelector("output"), async () => {
    await call("POST", `sessions/${encodeURIComponent(session)}/faults`, fault);
    return `${session}: ${fault.fault === "clear" ? "faults cleared" : `${words(fault.fault)} injected`}.`;
  });
}

export function startFaults() {
  on(["choices"], () => {
    const names = Object.keys(latest.choices.faults).filter((name) => name !== "clear");
    options(form.elements.session, latest.choices.sessions);
    options(form.elements.fault, names.map((name) => [name, words(name)]));
    drawTerms();
  });
  form.elements.fault.onchange = drawTerms;
  byId("clear-faults").onclick = () => inject({ session: form.elements.session.value, fault: "clear" });
  form.onsubmit = (event) => {
    event.preventDefault();
    inject(filledIn(form));
  };
}
