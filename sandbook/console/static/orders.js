// Users' latest orders, and the chosen one's history.

import { call, report } from "./api.js";
import { byId, draw, h, table } from "./dom.js";
import { count, market, milliseconds, seconds, words } from "./format.js";
import { focus, latest, look, on } from "./state.js";

const LIVE = ["queued", "resting", "away", "held"];
const TONES = { filled: "good", rejected: "failed", cancelled: "quiet", queued: "warning", away: "warning" };
const COLUMNS = { Time: "quiet", Session: "", Order: "", Filled: "number", State: "state", ClOrdID: "code clipped" };

function terms(order) {
  const price = order.price ?? words(order.type);
  const side = h("span", { class: order.side === "buy" ? "buy" : "sell" }, order.side);
  return [side, ` ${count(order.qty)} `, h("b", null, order.symbol), ` ${price}`];
}

function drawOrders() {
  const rows = (latest.orders ?? []).map((order) => ({
    key: order.order_id,
    selected: order.order_id === focus.order,
    choose: () => look({ order: order.order_id }),
    cells: [
      seconds(order.entered),
      order.session,
      terms(order),
      count(order.filled),
      h("span", { class: TONES[order.state] }, order.state),
      h("span", { title: order.cl_ord_id }, order.cl_ord_id),
    ],
  }));
  const none = focus.find ? "No order matches." : "No orders yet. Send one over FIX, or from the ticket.";
  draw(byId("orders"), table(COLUMNS, rows, none));
}

function step({ time, text, rule, nbbo }) {
  return h(
    "li",
    null,
    h("span.quiet", null, milliseconds(time)),
    h("span", null, text, " ", rule && h("span.rule", null, rule), " ", h("span.quiet", null, `NBBO ${market(nbbo.bid, nbbo.ask)}`)),
  );
}

function instruction([name, value]) {
  return value === true ? words(name) : `${words(name)}: ${typeof value === "string" ? words(value) : JSON.stringify(value)}`;
}

function drawHistory() {
  const { order } = latest;
  const panel = byId("history");
  if (!order) {
    const why = focus.order ? "The exchange no longer keeps that order." : "Choose an order to read its history.";
    return draw(panel, h("p.empty", null, why));
  }
  const cancel = () => report(panel.querySelector("output"), async () => void (await call("DELETE", `orders/${order.order_id}`)));
  const notes = Object.entries(order.instructions).map(instruction);
  if (order.filled) notes.push(`filled ${count(order.filled)} at ${order.average_price}`);
  draw(
    panel,
    h(
      "div.detail",
      { key: order.order_id },
      h("span.code", null, order.order_id),
      h("span", null, terms(order)),
      h("span.badge", { class: TONES[order.state] }, order.state),
      LIVE.includes(order.state) && h("button", { onclick: cancel }, "Cancel"),
      h("p.quiet", null, [order.time_in_force.toUpperCase(), ...notes].join(" · ")),
      h("output"),
    ),
    h("ol.steps", null, order.history.map(step)),
  );
}

export function startOrders() {
  on(["orders", "focus"], drawOrders);
  on(["order"], drawHistory);
  const find = byId("find");
  find.value = focus.find;
  find.oninput = () => look({ find: find.value.trim() });
}
