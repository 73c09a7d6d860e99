// The tabs of the lower panel. The stream carries only the open one's details.

import { byId } from "./dom.js";
import { focus, look, on } from "./state.js";

const tabs = [...document.querySelectorAll("[role=tab]")];

function drawTabs() {
  const open = tabs.find((tab) => tab.dataset.tab === focus.tab) ?? tabs[0];
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === open);
    byId(tab.getAttribute("aria-controls")).hidden = tab !== open;
  }
  byId("find").hidden = open.dataset.tab !== "orders";
}

/** Opens a tab, and puts the keyboard on its list. */
export function openTab(name) {
  const tab = tabs.find((candidate) => candidate.dataset.tab === name);
  if (tab.hidden) return;
  look({ tab: name });
  drawTabs();
  (byId(tab.getAttribute("aria-controls")).querySelector("tr[tabindex='0']") ?? tab).focus();
}

export function startTabs() {
  on(["focus"], drawTabs);
  for (const tab of tabs) tab.onclick = () => look({ tab: tab.dataset.tab });
}
