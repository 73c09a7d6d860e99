// Progress of `sandbook certify`, and what its operator can do. The tab and the header's button exist only in a run.

import { call, report } from "./api.js";
import { byId, draw, h, table } from "./dom.js";
import { focus, latest, look, on } from "./state.js";
import { openTab } from "./tabs.js";

const TONES = { passed: "good", failed: "failed", running: "warning", not_shown: "warning" };

let followed = null;
let hasOpened = false;

const isOpen = ({ verdict }) => verdict === "pending" || verdict === "running";
const post = (path, body) => report(byId("certification-said"), () => call("POST", `certification/${path}`, body));
const button = (label, action, number) =>
  h("button", { key: label, onclick: () => post("control", { action, case: number }) }, label);

/** Scrolls to each case once, as it begins, and otherwise leaves the list to the reader. */
function follow(current) {
  if (current?.number === followed || byId("certification-tab").hidden) return;
  followed = current?.number;
  byId("cases").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

function caseRow(run, each) {
  const { number, title, verdict, reason, attested, unshown, needs, attempts } = each;
  const details = [
    needs && h("p.quiet", null, needs),
    verdict === "failed" && h("p.failed", null, reason),
    unshown && h("p.quiet", null, `It leaves open ${unshown}.`),
    isOpen(each) && attempts.length > 0 && h("p.warning", null, `Attempt ${attempts.length}: ${attempts.at(-1)}`),
  ];
  const word = verdict === "pending" && run.mode === "free" ? "waiting" : verdict.replace("_", " ");
  return {
    key: number,
    selected: verdict === "running",
    cells: [
      number,
      [title, details],
      h("span", { class: TONES[verdict] ?? "quiet" }, word, attested && ", attested"),
      run.running && (isOpen(each) ? button("Skip", "skip", number) : button(verdict === "skipped" ? "Run" : "Retry", "retry", number)),
    ],
  };
}

function question({ id, case: number, text }) {
  const send = (event) => {
    event.preventDefault();
    post("answers", { question: id, answer: event.target.elements.answer.value });
  };
  const field = h("input", { name: "answer", "aria-label": text, inputmode: "decimal", required: true, autocomplete: "off" });
  return h("form.detail", { key: id, onsubmit: send }, h("p", null, `${number}: ${text}`), field, h("button", null, "Answer"));
}

function whatNext(run, current) {
  if (!run.running) return "The run has ended.";
  if (run.mode === "guided") {
    const slip = current?.attempts.at(-1);
    return [current && h("div.quiet", null, `${current.number} ${current.title}`), run.prompt?.text, slip && h("div.warning", null, slip)];
  }
  return run.questions.length ? "" : "Send your own orders. The list says what would show each case that is left.";
}

function drawCertification() {
  const run = latest.certification;
  byId("certifying").hidden = document.querySelector("[data-tab=certification]").hidden = !run;
  if (!run) {
    draw(byId("cases"), h("p.empty", null, "No certification is running."));
    return draw(byId("prompt"));
  }
  if (!hasOpened && focus.tab === "orders" && !focus.order) look({ tab: "certification" });
  hasOpened = true;

  const chosen = run.cases.filter(({ verdict }) => verdict !== "skipped");
  const [passed, failed] = ["passed", "failed"].map((word) => chosen.filter(({ verdict }) => verdict === word).length);
  const left = chosen.filter(isOpen);
  const asked = run.questions.length ? `, ${run.questions.length} to answer` : "";
  byId("certifying").textContent = `Certification: ${passed} of ${chosen.length} passed${failed ? `, ${failed} failed` : ""}${asked}`;

  const first = run.mode === "free" ? left : chosen;
  const rows = [...new Set([...first, ...chosen, ...run.cases])].map((each) => caseRow(run, each));
  draw(byId("cases"), table({ Case: "quiet", Title: "prose", Verdict: "", "": "" }, rows, "No cases."));
  const current = run.cases.find(({ verdict }) => verdict === "running");
  follow(current);
  const next = whatNext(run, current);
  draw(
    byId("prompt"),
    h(
      "div.detail",
      null,
      h("b", null, run.session),
      h("progress", { max: chosen.length, value: chosen.length - left.length }),
      `${passed} passed, ${failed} failed, ${left.length} to go`,
      run.running && (run.paused ? button("Resume", "resume") : button("Pause", "pause")),
    ),
    run.paused && h("div.detail.warning", { key: "paused" }, "Paused: nothing times out, and nothing new begins."),
    next && h("p", null, next),
    current && h("div.detail", { key: "case" }, button("Retry", "retry", current.number), button("Skip", "skip", current.number)),
    run.questions.map(question),
  );
}

export function startCertification() {
  on(["certification", "focus"], drawCertification);
  byId("certifying").onclick = () => openTab("certification");
}
