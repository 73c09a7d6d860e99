"""An experiment's results in the terminal, as JSON and as a page."""

import shlex
from pathlib import Path

from matching.calendar import format_time
from sandbook.experiments import words
from sandbook.experiments.jobs import ALGO_LOG, EXCHANGE_LOG, STOPPED, Job, Outcome
from sandbook.experiments.logs import tail
from sandbook.experiments.plots import plot_differences, plot_runs
from sandbook.experiments.results import Results
from sandbook.output.html import render
from sandbook.output.tables import Cell, Sheet, as_json, print_sheets
from sandbook.output.text import counted, printable

_PLACES = 4
_FAILURES_PRINTED, _LINES_PRINTED = 3, 8
_FAILURES_ON_THE_PAGE, _RUNS_ON_THE_PAGE, _LINES_KEPT = 100, 2_000, 30
_RUN_KEYS = {
    "bought_shares": "Bought",
    "sold_shares": "Sold",
    "shortfall_bps": "Shortfall bps",
    "vwap_slippage_bps": "Against VWAP bps",
    "fees": "Net fees $",
    "profit": "Profit $",
}


def _logs(out: Path, job: Job, lines: int) -> dict[str, list[str]]:
    return {name: found for name in (ALGO_LOG, EXCHANGE_LOG) if (found := tail(out / job.folder / name, lines))}


def _failures(results: Results) -> list[tuple[Job, Outcome]]:
    """Those with a cause of their own come first."""
    return sorted(results.failed, key=lambda run: run[1] == STOPPED)


def print_results(results: Results, out: Path) -> None:
    leading, _ = words.shown_measures(results)
    print(printable(words.headline(results)))
    if leading:
        print_sheets([words.distribution_sheet(results, leading), *words.comparison_sheets(results, leading)])
    failures = [run for run in results.failed if run[1] != STOPPED]
    for job, outcome in failures[:_FAILURES_PRINTED]:
        print(f"\nFAILED {job.algo}, {job.case}: {printable(outcome.failure or '')}")
        for name, lines in _logs(out, job, _LINES_PRINTED).items():
            print(f"  {out / job.folder / name} ends:", *lines, sep="\n    ")
    if (more := len(failures) - _FAILURES_PRINTED) > 0:
        print(f"\nThe page has {counted(more, 'more failure')}.")
    if stopped := len(results.failed) - len(failures):
        print(f"\nThe experiment was stopped with {counted(stopped, 'run')} not done, which count as failed.")
    gates = [words.gate_sentence(gate, results.plan.unit) for gate in results.gates]
    for lines in (words.conclusions(results), list(words.cautions(results)), gates):
        if lines:
            print("", *lines, sep="\n")


def to_json(results: Results, out: Path) -> str:
    unit = results.plan.unit
    runs = [
        {
            "algo": job.algo,
            "seed": job.seed,
            "day": job.day,
            "start": format_time(job.start),
            "until": format_time(job.until),
            "exit_code": outcome.exit_code,
            "failure": outcome.failure,
            "folder": job.folder.as_posix(),
            "logs": _logs(out, job, _LINES_KEPT) if outcome.failure else None,
            "total": outcome.total,
        }
        for job, outcome in results.runs
    ]
    distributions = [
        {"algo": found.algo, "measure": key, "runs": len(found.values)}
        | {name: words.rounded(figure, _PLACES) for name, figure in found.figures().items()}
        for key, group in results.distributions.items()
        for found in group
    ]
    comparisons = [
        {"a": found.a, "b": found.b, "measure": key}
        | {name: words.rounded(figure, _PLACES) for name, figure in words.interval_of(found).items()}
        | {"pairs": len(found.differences), "verdict": found.verdict, "text": words.sentence(found, unit)}
        for key, group in results.comparisons.items()
        for found in group
    ]
    thresholds = [
        {"a": gate.comparison.a, "b": gate.comparison.b, "measure": gate.comparison.measure.key}
        | {"threshold": gate.threshold, "passed": gate.passed, "text": words.gate_sentence(gate, unit)}
        for gate in results.gates
    ]
    return as_json(
        {
            "passed": results.passed,
            "failed_runs": len(results.failed),
            "algos": _commands(results),
            "recordings": [printable(str(path)) for path in results.plan.recordings],
            "cautions": list(words.cautions(results)),
            "thresholds": thresholds,
            "comparisons": comparisons,
            "distributions": distributions,
            "runs": runs,
        }
    )


def _commands(results: Results) -> dict[str, str]:
    return {name: printable(shlex.join(command)) for name, command in results.plan.algos.items()}


def _run_sheet(results: Results) -> Sheet:
    rows: list[list[Cell]] = [
        [job.case, job.algo, "failed" if outcome.failure else "done"] + [outcome.figure(key) for key in _RUN_KEYS]
        for job, outcome in results.runs[:_RUNS_ON_THE_PAGE]
    ]
    title = "Each run" if len(rows) == len(results.runs) else f"The first {len(rows):,} runs"
    return Sheet(title, [results.plan.unit.capitalize(), "Algo", "Outcome", *_RUN_KEYS.values()], rows)


def to_html(results: Results, out: Path) -> str:
    unit, (leading, others) = results.plan.unit, words.shown_measures(results)
    panels = {
        measure: {
            "runs": plot_runs(results.distributions[measure.key]),
            "differences": plot_differences(results.comparisons[measure.key]),
            "sentences": [words.sentence(found, unit) for found in results.comparisons[measure.key]],
        }
        for measure in (*leading, *others)
    }
    varied = [m for m in leading if len({v for d in results.distributions[m.key] for v in d.values.values()}) > 1]
    failures = _failures(results)[:_FAILURES_ON_THE_PAGE]
    return render(
        "experiments/report.html",
        headline=words.headline(results),
        unit=unit,
        commands=_commands(results),
        conclusions=words.conclusions(results),
        cautions=list(words.cautions(results)),
        gates=[(gate.passed, words.gate_sentence(gate, unit)) for gate in results.gates],
        failures=[(job, outcome, _logs(out, job, _LINES_KEPT)) for job, outcome in failures],
        more_failures=len(results.failed) - len(failures),
        comparisons=words.comparison_sheets(results, leading) if leading else [],
        leading=varied,
        others=[measure for measure in panels if measure not in varied],
        panels=panels,
        sheets=[words.distribution_sheet(results, [*leading, *others]), _run_sheet(results)],
    )
