"""From what the user asked for to the list of runs. Whatever is wrong with it raises `BadInput` here."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from config.errors import BadInput
from matching.calendar import to_datetime
from sandbook.experiments import arguments
from sandbook.experiments.jobs import Job
from sandbook.experiments.labs import Lab, prepare
from sandbook.server.startup import market_names


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options, as they were typed."""

    algos: Sequence[str]
    seeds: str | None = None
    days: Sequence[str] = ()
    lockstep: Sequence[str]
    measured: Sequence[str] = ()
    until: str
    flags: Mapping[str, Any]  # of `sandbook serve`
    templates: Sequence[Path] = ()
    thresholds: Sequence[str] = ()
    start_seconds: float
    most_seconds: float


@dataclass(frozen=True)
class Plan:
    algos: dict[str, tuple[str, ...]]  # the first is the one that the others are compared with
    jobs: list[Job]  # a case's runs are together, so that an experiment cut short has whole pairs
    thresholds: dict[str, Decimal]
    market: str
    recordings: list[Path]
    files: list[Path]
    fitted_symbols: int = 0

    @property
    def unit(self) -> str:
        return "day" if self.jobs[0].day else "seed"

    @property
    def cases(self) -> int:
        return len(self.jobs) // len(self.algos)


def make_plan(request: Request) -> Plan:
    algos, thresholds = arguments.read_algos(request.algos), arguments.read_thresholds(request.thresholds)
    templates = arguments.read_templates(request.templates)
    if thresholds and len(algos) < 2:
        raise BadInput("--threshold compares versions: give a second --algo")
    if not (request.start_seconds > 0 and request.most_seconds > 0):
        raise BadInput("--timeout and --start-timeout must be above 0")
    cases = _days(request) if request.days else _seeds(request)
    if thresholds and len(cases) < 2:
        raise BadInput("--threshold needs two seeds or days at least, to tell a difference from noise")
    settings = cases[0][2].settings
    for name in set(request.measured) - {session.comp_id for session in settings.sessions}:
        raise BadInput(f"--measure-session {name}: there is no such session")
    token = settings.api.read_token()
    variables = {name: value for name, value in os.environ.items() if name.startswith("SANDBOOK_")}
    jobs = [
        Job(
            algo=name,
            command=command,
            seed=seed,
            day=day,
            start=lab.start,
            until=lab.until,
            serve=lab.options,
            variables=variables,
            token=token,
            templates=templates,
            sessions=tuple(request.measured),
            cwd=os.getcwd(),
            start_seconds=request.start_seconds,
            most_seconds=request.most_seconds,
        )
        for seed, day, lab in cases
        for name, command in algos.items()
    ]
    recordings = list(dict.fromkeys(path for *_, lab in cases for path in lab.recordings))
    files = list(dict.fromkeys(path for *_, lab in cases for path in lab.files))
    market = "recorded days" if request.days else ", ".join(market_names(settings))
    return Plan(
        algos, jobs, thresholds, f"{settings.venue.upper()}, {market}", recordings, files, cases[0][2].fitted_symbols
    )


def check_programs(plan: Plan) -> None:
    """For runs on this machine."""
    for name, (program, *_) in plan.algos.items():
        if "{" not in program and not shutil.which(program):
            hint = ". The command is run without a shell: set a variable with `env`" * ("=" in program)
            raise BadInput(f"--algo {name}: {program} is not a program that can be run{hint}")


def _lab(request: Request, **flags: object) -> Lab:
    return prepare({**request.flags, **flags}, request.until, request.lockstep)


def _seeds(request: Request) -> list[tuple[int, str | None, Lab]]:
    if request.seeds is None:
        raise BadInput("give --seeds, such as 1-20, or a --day for each recorded day")
    seeds, lab = arguments.read_seeds(request.seeds), _lab(request)
    return [(seed, None, lab) for seed in seeds]


def _days(request: Request) -> list[tuple[int, str | None, Lab]]:
    seeds = arguments.read_seeds(request.seeds) if request.seeds is not None else []
    if len(seeds) > 1:
        raise BadInput("--day takes one seed at most: runs of the same day are too alike to count as separate evidence")
    if "market" in request.flags:
        raise BadInput("give --day or --market, not both: each day is a market")
    labs: dict[str, Lab] = {}
    for text in request.days:
        files = arguments.read_day(text)
        for missing in (name for name in files if not os.path.isfile(os.path.expanduser(name))):
            raise BadInput(f"--day {missing}: no such file")
        lab = _lab(request, market=[os.path.abspath(os.path.expanduser(name)) for name in files])
        if any(set(lab.recordings) == set(other.recordings) for other in labs.values()):
            raise BadInput(f"--day {text} is given twice")
        date = f"{to_datetime(lab.start):%Y-%m-%d}"
        if f"{to_datetime(lab.until):%Y-%m-%d}" != date or lab.settings.start:
            raise BadInput("with --day, give --start and --until as times of day, such as 10:30")
        earlier = sum(name.startswith(date) for name in labs)
        labs[f"{date}.{earlier + 1}" if earlier else date] = lab
    return [(seeds[0] if seeds else lab.settings.seed, name, lab) for name, lab in labs.items()]
