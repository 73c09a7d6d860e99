// Progress of `sandbook certify`. The tab and the header's button exist only while there is a run.

import { byId, draw, h, table } from "./dom.js";
import { latest, on } from "./state.js";
import { openTab } from "./tabs.js";

const TONES = { passed: "good", failed: "failed", running: "warning" };

let followed = null;

/** Scrolls to each case once, as it begins, and otherwise leaves the list to the reader. */
function follow(current) {
  if (current?.number === followed || byId("certification-tab").hidden) return;
  followed = current?.number;
  byId("cases").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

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
  const current = run.cases.find((each) => each.verdict === "running");
  follow(current);
  draw(
    byId("prompt"),
    h(
      "div.detail",
      null,
      h("b", null, run.session),
      h("progress", { max: run.cases.length, value: done }),
      `${passed} passed, ${failed} failed, ${run.cases.length - done} to go`,
    ),
    h(
      "p",
      null,
      current && h("div.quiet", null, `${current.number} ${current.title}`),
      run.running ? run.prompt?.text : "The run has ended.",
    ),
  );
}

export function startCertification() {
  on(["certification", "focus"], drawCertification);
  byId("certifying").onclick = () => openTab("certification");
}
