"""An experiment from start to end."""

import contextlib
import shutil
import sys
from pathlib import Path

from config.errors import BadInput, writing
from sandbook.experiments import formats
from sandbook.experiments.cluster import cluster
from sandbook.experiments.jobs import RUNS
from sandbook.experiments.plan import Request, check_programs, make_plan
from sandbook.experiments.results import Results
from sandbook.experiments.runner import Pool, SettingsRefused, noting_signals, run_all, this_machine
from sandbook.output import tables
from sandbook.output.text import counted

_PAGE, _SUMMARY = "report.html", "summary.json"
_FEW_SYMBOLS = 3


def run_experiment(request: Request, out: Path, at_once: int | None, scheduler: str | None) -> int:
    """Returns the exit code. Raises `BadInput`."""
    with writing(out):
        if any((out / name).exists() for name in (RUNS, _PAGE, _SUMMARY)):
            raise BadInput(f"--out {out} holds an earlier experiment: give another folder, or remove that one")
    plan = make_plan(request)
    place: contextlib.AbstractContextManager[Pool]
    if scheduler:
        place = cluster(scheduler, out, at_once or len(plan.jobs), plan.files, _say)
    else:
        check_programs(plan)
        place = this_machine(out.absolute(), at_once)
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        (out / _SUMMARY).touch()  # better to fail now than after the runs
        (out / _SUMMARY).unlink()

    with noting_signals() as caught:
        try:
            with place as pool:
                limit = f", {pool.at_once:,} at a time" * (pool.at_once < len(plan.jobs))
                _say(f"Starting {counted(len(plan.jobs), 'run')}{limit}.")
                if plan.fitted_symbols > _FEW_SYMBOLS:
                    _say(
                        f"Each trades {plan.fitted_symbols} symbols at a real pace. Give --symbols fewer, to save time."
                    )
                outcomes = run_all(plan.jobs, pool, caught, _say)
        except SettingsRefused:
            shutil.rmtree(out / RUNS, ignore_errors=True)  # no run was done, and the folder can be used again
            raise
        results = Results(plan, outcomes)
        # Files come first: a reader such as `head` may close standard output.
        tables.write(out / _SUMMARY, formats.to_json(results, out))
        tables.write(out / _PAGE, formats.to_html(results, out))
    formats.print_results(results, out)
    print(f"\nWrote {out / _PAGE} and {out / _SUMMARY}.")
    return 128 + caught[0] if caught else 0 if results.passed else 1


def _say(line: str) -> None:
    with contextlib.suppress(OSError):  # the terminal may have gone
        print(line, file=sys.stderr, flush=True)
