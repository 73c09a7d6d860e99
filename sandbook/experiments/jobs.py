"""One run of one algo: what it takes, what came of it, and how to have a keeper carry it out."""

import contextlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec

from matching.calendar import Time
from sandbook.experiments.processes import ending, kill_session

RUNS = "runs"
EXCHANGE_LOG, ALGO_LOG, DATA, READY = "exchange.log", "algo.log", "data", "ready.json"  # in the folder of each

_POLL_SECONDS = 0.1


class Job(msgspec.Struct, frozen=True, kw_only=True):
    """Its paths are absolute, so that it can be sent to another machine."""

    algo: str
    command: tuple[str, ...]  # with its placeholders
    seed: int
    day: str | None = None
    start: Time
    until: Time
    serve: tuple[str, ...]  # the options of its exchange, but for the seed, the ports and the folder
    variables: dict[str, str] = {}  # the SANDBOOK_ ones, for its exchange
    token: str | None = None
    templates: dict[str, bytes] = {}  # by file name
    sessions: tuple[str, ...] = ()  # to measure; empty for all
    cwd: str
    start_seconds: float
    most_seconds: float

    @property
    def case(self) -> str:
        """What it has in common with the other algos' runs that it is paired with."""
        return self.day or f"seed {self.seed}"

    @property
    def folder(self) -> Path:
        """Within the experiment's."""
        return Path(RUNS, self.algo, self.case.replace(" ", "-"))


class Outcome(msgspec.Struct, frozen=True):
    """A failed run has a reason and no total."""

    exit_code: int = 0  # the algo's if it failed, else the exchange's, else 1 for any other failure
    failure: str | None = None
    total: dict[str, Any] | None = None
    bad_settings: bool = False  # the exchange refused them, so no other run would do better

    def figure(self, key: str) -> Decimal | None:
        return None if not self.total or self.total.get(key) is None else Decimal(self.total[key])


STOPPED = Outcome(1, "the experiment was stopped before this run was done")


def carry_out(job: Job, folder: Path, should_stop: Callable[[], bool]) -> Outcome:
    """The keeper stops when its standard input closes, so it does not outlive this process, however that ends."""
    folder.mkdir(parents=True)
    # A session of its own keeps Ctrl-C from the algo, and lets the keeper outlive a kill of our process group.
    command = [sys.executable, "-P", "-m", "sandbook.experiments.keeper", str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as keeper:
        assert keeper.stdin and keeper.stdout
        answer: list[bytes] = []
        reader = threading.Thread(target=answer.extend, args=[keeper.stdout])
        reader.start()
        with contextlib.suppress(BrokenPipeError), keeper.stdin:
            keeper.stdin.write(pickle.dumps(job))
            keeper.stdin.flush()
            while reader.is_alive() and not should_stop():
                reader.join(_POLL_SECONDS)
        reader.join()
    if keeper.returncode or not answer:
        kill_session(keeper.pid)
        return STOPPED if should_stop() else Outcome(1, f"the process that kept this run {ending(keeper.returncode)}")
    return msgspec.json.decode(b"".join(answer), type=Outcome)
