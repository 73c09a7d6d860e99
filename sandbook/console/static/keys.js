// The keyboard. No key here sends an order or changes the market: that always takes Enter or a click.

import { byId, draw, h } from "./dom.js";
import { stepSymbol } from "./market.js";
import { openTab } from "./tabs.js";
import { fillTicket } from "./ticket.js";

const KEYS = {
  "/": ["Find a symbol", () => byId("search").select()],
  j: ["Next symbol", () => stepSymbol(1)],
  k: ["Previous symbol", () => stepSymbol(-1)],
  b: ["Ticket: buy", () => fillTicket("buy")],
  s: ["Ticket: sell", () => fillTicket("sell")],
  h: ["Reveal hidden interest", () => byId("reveal").click()],
  1: ["Orders", () => openTab("orders")],
  2: ["Sessions", () => openTab("sessions")],
  3: ["Refused logons", () => openTab("refused")],
  4: ["Certification", () => openTab("certification")],
  c: ["Clock controls", () => byId("pause").focus()],
  m: ["Market controls", () => byId("market-controls").querySelector("button:enabled").focus()],
  f: ["Faults", () => byId("fault").elements.session.focus()],
  t: ["Light or dark", () => byId("theme").click()],
  "?": ["These keys", () => byId("keys").showModal()],
};
const OTHERS = { "↑ ↓": "Choose a row of a list", Enter: "Send the ticket", Esc: "Leave a field" };

function rowFor(key, row) {
  const rows = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling, Enter: row, " ": row };
  return rows[key];
}

function press(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest("dialog")) return;
  if (key === "Escape") return target.blur();
  if (target.matches("select, input:not([type=checkbox], [type=radio])")) return;
  const row = target.matches("tr") && rowFor(key, target);
  if (row) {
    row.focus();
    row.click();
  } else if (KEYS[key]) KEYS[key][1]();
  else return;
  event.preventDefault();
}

export function startKeys() {
  const meanings = [...Object.entries(KEYS).map(([key, [meaning]]) => [key, meaning]), ...Object.entries(OTHERS)];
  const described = meanings.map(([key, meaning]) => [h("dt", null, h("kbd", null, key)), h("dd", null, meaning)]);
  draw(byId("keys").querySelector("dl"), described);
  byId("show-keys").onclick = () => byId("keys").showModal();
  document.addEventListener("keydown", press);
}
