"""Replay speed and memory: LOBSTER's public AAPL hour, and a file ten times as long made from it."""

import csv
import gzip
import logging
import re
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from config.market import RecordedSettings, SyntheticSettings
from config.rules import load_rules
from marketdata.sources import open_market
from matching.calendar import HOUR, MINUTE
from matching.core import Core
from matching.engine import Engine
from matching.setup import Setup

SAMPLE = Path(__file__).parents[2] / "shared" / "data" / "AAPL_2012-06-21_34200000_37800000_message_50.csv.gz"
LONG = 10  # hours


class Run(NamedTuple):
    load: float  # seconds
    replay: float
    memory: float  # the process's peak, in MB

    @property
    def total(self) -> float:
        return self.load + self.replay


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def resident_megabytes(pid: int | str = "self") -> float:
    """Linux only. Unlike the peak, it is not inherited from the parent."""
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1_024


def replay(path: Path, hours: int) -> Run:
    logging.disable(logging.WARNING)
    rules = load_rules("EDGX")
    began = perf_counter()
    market = open_market(
        [str(path)], venue="EDGX", start=None, synthetic=SyntheticSettings(), recorded=RecordedSettings()
    )
    loaded = perf_counter()
    core = Core(Engine(Setup(rules=rules, start=market.first_time, listings=market.listings)))
    (source,) = market.sources
    core.add_source(source)
    core.step(market.first_time + hours * HOUR + MINUTE)
    ended = perf_counter()
    assert source.due() is None, "rows were left unplayed"
    return Run(loaded - began, ended - loaded, peak_megabytes())


def lengthen(target: Path) -> None:
    """The hour again and again, with new order ids. What an hour leaves on the book is deleted at its end."""
    with gzip.open(target, "wt", compresslevel=1, newline="") as out:
        writer = csv.writer(out)
        for hour in range(LONG):
            leaves: dict[int, int] = {}
            with gzip.open(SAMPLE, "rt") as sample:
                for time, kind, name, qty, price, side in csv.reader(sample):
                    seconds, point, fraction = time.partition(".")
                    time, order = f"{int(seconds) + 3_600 * hour}{point}{fraction}", int(name) + hour * 10**9
                    writer.writerow((time, kind, order, qty, price, side))
                    leaves[order] = leaves.get(order, 0) + (int(qty) if kind == "1" else -int(qty))
            writer.writerows((time, 3, order, qty, price, side) for order, qty in leaves.items() if qty > 0)


def main() -> None:
    if not SAMPLE.exists():
        print(f"skipped: LOBSTER's sample is not at {SAMPLE}")
        return
    # Each run has a new process, so that its peak memory is its own.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        long_file = Path(folder) / "AAPL_2012-06-21_long.csv.gz"
        pool.submit(lengthen, long_file).result()
        before, long, after = pool.map(replay, (SAMPLE, long_file, SAMPLE), (1, LONG, 1))
    hour = Run(*((first + second) / 2 for first, second in zip(before, after, strict=True)))
    for name, run, hours in (("one hour", hour, 1), (f"{LONG} hours", long, LONG)):
        print(
            f"{name:<9} load {run.load:5.2f} s   replay {run.replay:5.2f} s   peak memory {run.memory:4.0f} MB   "
            f"{3_600 * hours / run.replay:,.0f} times real time (target: 1,000), "
            f"or {3_600 * hours / run.total:,.0f} with the load"
        )
    time, memory = long.total / hour.total, long.memory / hour.memory
    print(f"{LONG} times the rows: {time:.1f} times the time, {memory:.2f} times the memory")


if __name__ == "__main__":
    main()
