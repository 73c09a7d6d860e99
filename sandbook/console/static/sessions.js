// FIX sessions, the chosen one's messages with their fields decoded, and refused logons. Times here are real, as in tag 52.

import { byId, draw, h, table } from "./dom.js";
import { count, utc, words } from "./format.js";
import { focus, latest, look, on } from "./state.js";

const ARROWS = { in: "→ in", out: "← out" };
const SUMMARY_TAGS = ["11", "150", "54", "38", "55", "44", "7", "16", "36", "112", "58"];

let chosen = null; // kept after it has left the list, so that it can be read while messages pour in

function chooseSession(session) {
  chosen = null;
  look({ session });
}

function drawSessions() {
  const sessions = latest.sessions ?? [];
  const loggedOn = sessions.filter((session) => session.logged_on);
  byId("logged-on").textContent = `${loggedOn.length}/${sessions.length}`;
  if (focus.tab === "sessions" && !focus.session && sessions.length) chooseSession((loggedOn[0] ?? sessions[0]).comp_id);
  const rows = sessions.map((session) => ({
    key: session.comp_id,
    selected: session.comp_id === focus.session,
    choose: () => chooseSession(session.comp_id),
    cells: [
      h("b", { title: [words(session.kind), session.mpid, session.strict && "strict"].filter(Boolean).join(", ") }, session.comp_id),
      [
        h("span", { class: session.logged_on ? "good" : "quiet", title: session.address }, session.logged_on ? "logged on" : "offline"),
        session.faults.map(({ fault }) => h("p.warning", null, words(fault))),
      ],
      session.next_in,
      session.next_out,
      count(session.open_orders),
    ],
  }));
  const columns = { Session: "", State: "", "Next in": "number", "Next out": "number", Open: "number" };
  draw(byId("sessions"), table(columns, rows, "No session is configured."));
}

function messageRow(message) {
  const told = new Map(message.fields.map(([tag, , value, meaning]) => [tag, meaning || value]));
  const summary = SUMMARY_TAGS.map((tag) => told.get(tag)).filter(Boolean).join(" ");
  const note = message.note && h("span", { class: ARROWS[message.kind] && "warning" }, ` ${message.note}`);
  return {
    key: message.key,
    selected: message.key === chosen?.key,
    choose: () => {
      chosen = message.key === chosen?.key ? null : message;
      drawMessages();
    },
    cells: [
      utc(message.time),
      ARROWS[message.kind],
      told.get("34"),
      [h("b", null, told.get("35") ?? message.kind), note, " ", h("span.quiet", null, summary)],
    ],
  };
}

function drawMessages() {
  const columns = { UTC: "quiet", "": "quiet", Seq: "number", Message: "clipped" };
  draw(byId("messages"), table(columns, (latest.messages ?? []).map(messageRow), "No messages yet."));
  const rows = (chosen?.fields ?? []).map(([tag, name, value, meaning]) => ({
    cells: [tag, name, [h("span.code", null, value), " ", h("span.quiet", null, meaning)]],
  }));
  byId("message").hidden = !chosen;
  draw(byId("message"), table({ Tag: "number quiet", Name: "", Value: "" }, rows, chosen?.note));
}

function drawRefused() {
  const { count: refusals, logons } = latest.refused;
  byId("refusals").textContent = refusals ? count(refusals) : "";
  const rows = logons.map((logon) => ({ cells: [utc(logon.time), logon.address, logon.comp_id, logon.reason] }));
  const columns = { UTC: "quiet", From: "", CompID: "code", Reason: "prose" };
  draw(byId("refused"), table(columns, rows, "No logon has been refused."));
}

export function startSessions() {
  on(["sessions", "focus"], drawSessions);
  on(["messages"], drawMessages);
  on(["refused"], drawRefused);
}
