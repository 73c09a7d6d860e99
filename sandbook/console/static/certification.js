// Progress of `sandbook certify`. The tab and the header's button exist only while there is a run.

import { byId, draw, h, table } from "./dom.js";
import { latest, on } from "./state.js";
import { openTab } from "./tabs.js";

const TONES = { passed: "good", failed: "failed", running: "warning" };

function drawCertification() {
  const run = latest.certification;
  byId("certifying").hidden = document.querySelector("[data-tab=certification]").hidden = !run;
  if (!run) {
    draw(byId("cases"), h("p.empty", null, "No certification is running."));
    return draw(byId("prompt"));
  }
  const tally = (verdict) => run.cases.filter((each) => each.verdict === verdict).length;
  const [passed, failed] = [tally("passed"), tally("failed")];
  const done = passed + failed + tally("skipped");
  byId("certifying").textContent = `Certification ${done}/${run.cases.length}${failed ? `, ${failed} failed` : ""}`;
  const rows = run.cases.map(({ number, title, verdict, reason }) => ({
    key: number,
    selected: verdict === "running",
    cells: [
      number,
      [title, verdict === "failed" && h("p.failed", null, reason)],
      h("span", { class: TONES[verdict] ?? "quiet" }, verdict),
    ],
  }));
  draw(byId("cases"), table({ Case: "quiet", Title: "prose", Verdict: "" }, rows, "No cases."));
  draw(
    byId("prompt"),
    h(
      "div.detail",
      null,
      h("b", null, run.session),
      h("progress", { max: run.cases.length, value: done }),
      `${passed} passed, ${failed} failed, ${run.cases.length - done} to go`,
    ),
    h("p", null, run.running ? (run.prompt?.text ?? "Waiting for the client.") : "The run has ended."),
  );
}

export function startCertification() {
  on(["certification"], drawCertification);
  byId("certifying").onclick = () => openTab("certification");
}
