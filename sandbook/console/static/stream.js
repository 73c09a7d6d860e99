// The one connection to the exchange: a line of JSON for each frame, holding the sections that changed.

import { call, report, request } from "./api.js";
import { chartEnd, keepBars } from "./chart.js";
import { byId } from "./dom.js";
import { on, query, receive } from "./state.js";

const RETRY_MS = 1000;
const SILENCE_MS = 5000; // the exchange sends a line at least every second, unless it is very busy

let connection = null;
let retry = null;
let silence = null;
let heard = null;

function show(state, label) {
  if (document.body.dataset.connection === state) return;
  document.body.dataset.connection = state;
  byId("connection").textContent = label;
  const since = heard ? `Everything below is as it stood at ${heard.toLocaleTimeString()}.` : "";
  byId("alarm").textContent = {
    lost: `No connection to the exchange. Trying again every second. ${since}`,
    silent: `The exchange has stopped answering. ${since}`,
  }[state] ?? "";
}

function expectMore() {
  clearTimeout(silence);
  silence = setTimeout(() => show("silent", "No answer"), SILENCE_MS);
}

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const whole = (rest + chunk.value).split("\n");
    rest = whole.pop();
    yield* whole;
  }
}

async function connect() {
  connection?.abort();
  clearTimeout(retry);
  clearTimeout(silence);
  // A browser allows six connections to one server, so tabs that nobody sees give theirs up.
  if (document.hidden) return;
  const { signal } = (connection = new AbortController());
  if (document.body.dataset.connection !== "lost") expectMore();
  let refused = false;
  try {
    const response = await request("GET", `console/stream?${query()}&${new URLSearchParams(chartEnd())}`, undefined, signal);
    for await (const line of lines(response)) {
      if (signal.aborted) return;
      heard = new Date();
      expectMore();
      show("live", "Live");
      const frame = JSON.parse(line);
      if (frame.chart) keepBars(frame.chart);
      receive(frame);
    }
  } catch (error) {
    refused = error.status === 401;
  }
  if (signal.aborted) return;
  clearTimeout(silence);
  if (refused) return askForToken();
  show("lost", "Disconnected");
  retry = setTimeout(connect, RETRY_MS);
}

function askForToken() {
  show("locked", "Token needed");
  byId("token").showModal();
}

export function startStream() {
  on(["focus"], connect);
  document.addEventListener("visibilitychange", connect);
  const form = byId("token").querySelector("form");
  form.onsubmit = (event) => {
    event.preventDefault();
    report(form.querySelector("output"), async () => {
      await call("POST", "login", { token: form.elements.token.value.trim() });
      form.reset();
      byId("token").close();
    });
  };
  byId("token").onclose = connect;
}
