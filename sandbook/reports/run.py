"""Replays a data directory through a tally for each of its runs. A reset ends one run and starts the next."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO

from config.errors import BadInput
from matching.calendar import Time
from matching.engine import Engine
from matching.events import Event, WasReset
from sandbook.journal import read_events
from sandbook.reports.fills import FillList
from sandbook.reports.measures import RowKey, Totals, total_of
from sandbook.reports.parents import Parent
from sandbook.reports.tally import Amendments, Details, Run, Tally


@dataclass(frozen=True)
class RunReport:
    venue: str
    runs: list[Run]  # all, or the one that was asked for
    run_count: int  # in the data directory
    details: Details

    @property
    def start(self) -> Time:
        return self.runs[0].start

    @property
    def end(self) -> Time:
        """A last run in which no time has passed does not count."""
        return next((run.end for run in reversed(self.runs) if run.end > run.start), self.runs[-1].end)

    @property
    def recording_ended(self) -> Time | None:
        return next((run.recording_ended for run in reversed(self.runs) if run.recording_ended), None)

    @property
    def rows(self) -> dict[RowKey, Totals]:
        rows: dict[RowKey, Totals] = {}
        for run in self.runs:
            for key, totals in run.rows.items():
                rows.setdefault(key, Totals()).include(totals)
        return dict(sorted(rows.items()))

    @property
    def total(self) -> Totals:
        return total_of(totals for run in self.runs for totals in run.rows.values())

    @property
    def parents(self) -> list[Parent]:
        return sorted(self.details.parents, key=lambda parent: (parent.run, parent.start))


def measure(
    data_dir: Path,
    sessions: Collection[str] = (),
    symbols: Collection[str] = (),
    run: int | None = None,
    fills: IO[str] | None = None,
) -> RunReport:
    """A journal with busts or corrections is read twice, which spares remembering every fill in case of one.

    Every fill is written to `fills`, as CSV.
    """

    def wanted(key: RowKey) -> bool:
        return (not sessions or key[0] in sessions) and (not symbols or key[1] in symbols)

    known, length = Amendments(), None
    while True:
        engine, caused = read_events(data_dir)
        reading = _Reading(engine, wanted, run, Details(known, FillList(fills)))
        count = reading.read(islice(caused, length))  # a running exchange may have added to it since
        if not reading.runs:
            held = "only run 1" if reading.number == 1 else f"runs 1 to {reading.number:,}"
            raise BadInput(f"--run {run}: {data_dir} holds {held}")
        if length is not None or not reading.details.found.outcomes:
            return RunReport(engine.rules.rulebook.venue, reading.runs, reading.number, reading.details)
        known, length = reading.details.found, count


class _Reading:
    """One pass over a journal."""

    def __init__(self, engine: Engine, wanted: Callable[[RowKey], bool], only: int | None, details: Details) -> None:
        self.runs: list[Run] = []
        self.number = 0
        self.details = details
        self._engine, self._wanted, self._only = engine, wanted, only

    def read(self, caused: Iterable[tuple[Time, list[Event]]]) -> int:
        """Returns the number of commands."""
        tally, count = self._next_run(), 0
        for time, events in caused:
            count += 1
            reset = next((index for index, event in enumerate(events) if type(event) is WasReset), None)
            if tally:
                tally.observe(time, events[:reset])
            if reset is not None:
                self._finish(tally)
                tally = self._next_run()
        self._finish(tally)
        return count

    def _next_run(self) -> Tally | None:
        self.number += 1
        if self._only not in (None, self.number):
            return None
        return Tally(self.number, self._engine, self._wanted, self.details)

    def _finish(self, tally: Tally | None) -> None:
        if tally:
            self.runs.append(tally.finish())
