// Halts, away quotes, bands and the short sale restriction, for the chosen symbol.

import { call, filledIn, report } from "./api.js";
import { byId, options } from "./dom.js";
import { currentSymbol } from "./market.js";
import { latest, on } from "./state.js";

const DONE = { halt: "halted", resume: "resumed by its listing exchange", open: "opened" };

const panel = byId("market-controls");

function send(method, action, body, done) {
  const symbol = currentSymbol();
  report(panel.querySelector("output"), async () => {
    await call(method, `symbols/${encodeURIComponent(symbol)}/${action}`, body);
    return `${symbol}: ${done}.`;
  });
}

function setQuote(event) {
  event.preventDefault();
  const { venue, bid = null, bid_size, ask = null, ask_size } = filledIn(event.target);
  const quote = { venue, bid, bid_size: bid ? bid_size : 0, ask, ask_size: ask ? ask_size : 0 };
  send("PUT", "quote", quote, `${venue}'s quote ${bid || ask ? "set" : "withdrawn"}`);
}

function setBands(event) {
  event.preventDefault();
  const bands = filledIn(event.target);
  if (bands.lower || bands.upper) send("PUT", "bands", bands, "bands set");
  else send("DELETE", "bands", undefined, "bands lifted");
}

function toggleRestriction() {
  const active = !latest.symbol?.short_sale_restricted;
  send("PUT", "short-sale-restriction", { active }, `short sale restriction ${active ? "on" : "off"}`);
}

export function startControls() {
  for (const button of panel.querySelectorAll("[data-action]")) {
    button.onclick = () => send("POST", button.dataset.action, {}, DONE[button.dataset.action]);
  }
  byId("quote").onsubmit = setQuote;
  byId("bands").onsubmit = setBands;
  byId("restrict").onclick = toggleRestriction;
  on(["symbol"], () => byId("restrict").setAttribute("aria-pressed", Boolean(latest.symbol?.short_sale_restricted)));
  on(["choices"], () => options(byId("quote").elements.venue, latest.choices.venues));
}
