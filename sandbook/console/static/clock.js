// The simulated clock and its controls.

import { call, report } from "./api.js";
import { byId, options } from "./dom.js";
import { seconds, words } from "./format.js";
import { latest, on } from "./state.js";

const SPEEDS = [1, 2, 10, 60, 600];

let running = 1; // the speed that Run goes back to

/** A time of day, such as 16:00, is on the simulated date. Anything else is for the exchange to read. */
export function moment(text) {
  const timeOfDay = /^(\d\d?)(:\d\d.*)$/.exec(text);
  return timeOfDay ? `${latest.clock.time.slice(0, 10)}T${timeOfDay[1].padStart(2, "0")}${timeOfDay[2]}` : text;
}

function drawClock() {
  const { time, speed, phase } = latest.clock;
  byId("date").textContent = time.slice(0, 10);
  byId("time").textContent = `${seconds(time)} ET`;
  byId("phase").textContent = words(phase);
  byId("pause").textContent = speed ? "Pause" : "Run";
  byId("pause").setAttribute("aria-pressed", !speed);
  if (speed && speed !== running) chooseSpeed(speed);
}

function chooseSpeed(speed) {
  running = speed;
  options(byId("speed"), [...new Set([...SPEEDS, speed])].sort((a, b) => a - b).map((each) => [each, `${each}×`]));
  byId("speed").value = speed;
}

export function startClock() {
  const form = byId("clock");
  const send = (method, path, body) => report(form.querySelector("output"), async () => void (await call(method, path, body())));
  on(["clock"], drawClock);
  chooseSpeed(running);
  byId("pause").onclick = () => send("PUT", "clock/speed", () => ({ speed: latest.clock?.speed ? 0 : running }));
  byId("speed").onchange = () => send("PUT", "clock/speed", () => ({ speed: Number(byId("speed").value) }));
  for (const step of form.querySelectorAll("[data-seconds]")) {
    step.onclick = () => send("POST", "clock/advance", () => ({ seconds: Number(step.dataset.seconds) }));
  }
  form.onsubmit = (event) => {
    event.preventDefault();
    send("POST", "clock/advance", () => ({ to: moment(form.elements.to.value.trim()) }));
  };
}
