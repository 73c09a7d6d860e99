"""`sandbook experiment`."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from sandbook.cli.options import OPTIONS, Command, with_parameters

app = typer.Typer()

# Of `serve`'s options, those that make the market. The ports, the folders and the seed differ from lab to lab.
_MARKET_OPTIONS = (
    *("config", "venue", "market", "start", "without", "symbols", "fees", "routing", "scenario", "retail_review"),
    *("session", "log_level"),
)


def _takes_market_options(command: Command) -> Command:
    """They stay text, and go to the command's `**flags`, since each lab's exchange reads them for itself."""
    *own, _ = inspect.signature(command).parameters.values()
    options, own_defaults = [each for each in OPTIONS if each.name in _MARKET_OPTIONS], {"market": "fitted"}
    shared = [option.parameter(own_defaults.get(option.name), False) for option in options]
    return with_parameters(command, [*own, *shared])


def _option(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, **more)


@app.command()
@_takes_market_options
def experiment(
    algo: Annotated[list[str], _option("NAME=COMMAND", "A version. Repeat it: each is compared with the first.")],
    lockstep: Annotated[list[str], _option("COMP_ID", "The algo's session, which the clock waits for. Repeatable.")],
    until: Annotated[str, _option("TIME", "When each run ends: a simulated date and time, or a time such as 10:30.")],
    out: Annotated[Path, _option("DIR", "For report.html, summary.json, and each run's data and logs.")],
    seeds: Annotated[str | None, _option("LIST", "Such as 1-20, or 1,5,10-12.")] = None,
    day: Annotated[list[str] | None, _option("FILE,...", "A recorded day, in place of seeds. Repeatable.")] = None,
    jobs: Annotated[int | None, _option("N", "Runs at once. Default: one for each core.", min=1)] = None,
    threshold: Annotated[
        list[str] | None,
        _option("MEASURE=AMOUNT", "Exit with 1 if a version is worse by more, and that is not noise. Repeatable."),
    ] = None,
    template: Annotated[
        list[Path] | None, _option("FILE", "Copy it to each {run_dir}, with its placeholders filled in. Repeatable.")
    ] = None,
    measure_session: Annotated[list[str] | None, _option("COMP_ID", "Measure only this session. Repeatable.")] = None,
    start_timeout: Annotated[float, _option("SECONDS", "For an algo to log on and send its first message.")] = 60,
    timeout: Annotated[float, _option("SECONDS", "Real time that one run may take.")] = 3_600,
    dask: Annotated[str | None, _option("ADDRESS", "Run on the workers of this Dask scheduler.")] = None,
    **flags: Any,
) -> None:
    """Run versions of an algo on many seeds or recorded days, and say whether they differ by more than noise.

    Each command is run without a shell, with {fix_port}, {http_port}, {mqtt_port}, {seed} and {run_dir} filled in.

    Exits with 1 if a run fails or a threshold is broken.
    """
    from sandbook.experiments.experiment import run_experiment
    from sandbook.experiments.plan import Request

    request = Request(
        algos=algo,
        seeds=seeds,
        days=day or (),
        lockstep=lockstep,
        measured=measure_session or (),
        until=until,
        flags={name: value for name, value in flags.items() if value},
        templates=template or (),
        thresholds=threshold or (),
        start_seconds=start_timeout,
        most_seconds=timeout,
    )
    raise typer.Exit(run_experiment(request, out, jobs, dask))
