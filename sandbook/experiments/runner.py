"""Carries out a plan's runs, several at once, and says how far it has come."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from datetime import timedelta
from pathlib import Path
from typing import Any, Protocol

from config.errors import BadInput
from config.runtime.cores import usable_cores
from sandbook.experiments.jobs import STOPPED, Job, Outcome, carry_out
from sandbook.experiments.processes import STOP_SIGNALS
from sandbook.output.text import printable

_QUIET_SECONDS = 30  # the longest time without a line of progress


class SettingsRefused(BadInput):
    """By the exchange of the first run to end."""


class Pool(Protocol):
    """Where runs take place. Leaving it as a context stops those that are not done."""

    at_once: int

    def submit(self, job: Job) -> Future[Any]: ...

    def collect(self, job: Job, future: Future[Any]) -> Outcome:
        """The run's folder is in place afterwards."""


class _ThisMachine:
    def __init__(self, out: Path, at_once: int) -> None:
        self.at_once = at_once
        self.threads, self.stopping = ThreadPoolExecutor(at_once), threading.Event()
        self._out = out

    def submit(self, job: Job) -> Future[Outcome]:
        return self.threads.submit(carry_out, job, self._out / job.folder, self.stopping.is_set)

    def collect(self, job: Job, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except OSError as error:
            return Outcome(1, f"the run could not be started: {error}")


@contextlib.contextmanager
def this_machine(out: Path, at_once: int | None) -> Iterator[Pool]:
    pool = _ThisMachine(out, at_once or usable_cores())
    with pool.threads:
        try:
            yield pool
        finally:
            pool.stopping.set()


@contextlib.contextmanager
def noting_signals() -> Iterator[list[int]]:
    """Ctrl-C, SIGTERM and a hang-up are added to the list, and end nothing by themselves."""
    caught: list[int] = []
    under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    heeded = (number for number in STOP_SIGNALS if number != signal.SIGHUP or not under_nohup)
    handlers = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in heeded}
    try:
        yield caught
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def run_all(jobs: Sequence[Job], pool: Pool, caught: Sequence[int], say: Callable[[str], None]) -> list[Outcome]:
    """An outcome for each job, in order, even if a signal is `caught`. Raises `SettingsRefused`."""
    outcomes, waiting = [STOPPED] * len(jobs), iter(range(len(jobs)))
    running: dict[Future[Any], int] = {}
    done, began = 0, time.monotonic()
    said = began
    while done < len(jobs) and not caught:
        while len(running) < pool.at_once and (index := next(waiting, None)) is not None:
            running[pool.submit(jobs[index])] = index
        for future in wait(running, 0.1, FIRST_COMPLETED).done:
            job = jobs[index := running.pop(future)]
            outcome = outcomes[index] = pool.collect(job, future)
            if outcome.bad_settings and not done:
                raise SettingsRefused(outcome.failure)
            done, said = done + 1, time.monotonic()
            result = f"FAILED: {printable(outcome.failure)}" if outcome.failure else "done"
            left = f" (about {_span((said - began) * (len(jobs) - done) / done)} to go)"
            paced = pool.at_once <= done < len(jobs)
            say(f"[{done:>{len(str(len(jobs)))}}/{len(jobs)}] {job.algo}, {job.case}: {result}{left * paced}")
        if time.monotonic() - said > _QUIET_SECONDS:
            said = time.monotonic()
            say(f"{done:,} of {len(jobs):,} runs done after {_span(said - began)}")
    return outcomes


def _span(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
