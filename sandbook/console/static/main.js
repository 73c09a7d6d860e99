import { startCertification } from "./certification.js";
import { startChart } from "./chart.js";
import { startClock } from "./clock.js";
import { startControls } from "./controls.js";
import { byId } from "./dom.js";
import { startFaults } from "./faults.js";
import { startKeys } from "./keys.js";
import { startLadder } from "./ladder.js";
import { startMarket } from "./market.js";
import { startOrders } from "./orders.js";
import { startSessions } from "./sessions.js";
import { latest, lookAtAddress, on } from "./state.js";
import { startStream } from "./stream.js";
import { startTabs } from "./tabs.js";
import { startTicket } from "./ticket.js";

function startTheme() {
  const { dataset } = document.documentElement;
  const system = () => (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  if (localStorage.getItem("theme")) dataset.theme = localStorage.getItem("theme");
  byId("theme").onclick = () => {
    dataset.theme = (dataset.theme ?? system()) === "dark" ? "light" : "dark";
    localStorage.setItem("theme", dataset.theme);
  };
}

function drawVenue() {
  const { venue, without } = latest.exchange;
  byId("venue").textContent = venue;
  byId("without").textContent = without.length ? `without ${without.join(", ")}` : "";
}

lookAtAddress();
window.onhashchange = lookAtAddress;
on(["exchange"], drawVenue);
startTheme();
startClock();
startMarket();
startLadder();
startChart();
startTabs();
startOrders();
startSessions();
startCertification();
startTicket();
startControls();
startFaults();
startKeys();
startStream();
