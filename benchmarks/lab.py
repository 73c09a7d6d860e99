"""The shipped lab with nobody connected: how soon it is ready, and what its synthetic market costs."""

import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter, sleep

from benchmarks.recovery import time_to_ready
from tests.support.served import Served

STARTS = 5
SETTLING_SECONDS, IDLE_SECONDS = 3, 20


def processor_seconds(pid: int) -> float:
    """Of a process's main thread, and those of its children."""
    task = Path(f"/proc/{pid}/task/{pid}")
    children = map(int, (task / "children").read_text().split())
    return int((task / "schedstat").read_text().split()[0]) / 1e9 + sum(map(processor_seconds, children))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        starts = [time_to_ready(Served(Path(name, str(number)))) for number in range(STARTS)]
        print(f"Ready {median(starts):.2f} s after launch")
        if not Path("/proc/self/schedstat").exists():
            print("skipped: the idle cost needs Linux's /proc")
            return
        with Served(Path(name, "idle")) as lab:
            sleep(SETTLING_SECONDS)
            began, before = perf_counter(), processor_seconds(lab.process.pid)
            sleep(IDLE_SECONDS)
            share = (processor_seconds(lab.process.pid) - before) / (perf_counter() - began)
        print(f"Idle, the feed's process included: {share:.1%} of a core (target: 10%)")


if __name__ == "__main__":
    main()
