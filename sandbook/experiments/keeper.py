"""The process that keeps one run: it starts the exchange and the algo, sees all of both gone, and measures the run.

It reads a `Job` from standard input, and writes the `Outcome` to standard output. When its input closes, the
experiment has stopped or died, and so it stops too.
"""

import contextlib
import json
import os
import pickle
import re
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path

import msgspec

from config.errors import BadInput
from matching.calendar import format_time
from sandbook.client.control import Control, url_of
from sandbook.client.launch import SERVE
from sandbook.experiments.jobs import ALGO_LOG, DATA, EXCHANGE_LOG, READY, STOPPED, Job, Outcome
from sandbook.experiments.logs import last_complaint
from sandbook.experiments.processes import STOP_SIGNALS, Family, ending, wait_until

_HOST = "127.0.0.1"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LINGER_SECONDS = 2  # for an algo to exit by itself after the exchange, or the exchange after the algo
_STOP_SECONDS = 3  # from SIGTERM to SIGKILL
_CLOCK_RULE = "it waits until each lockstep session has logged on, and one has sent an order or a request"


class _Failed(Exception):
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


def _fill(text: str, values: Mapping[str, str]) -> str:
    """Braces round any other word stay as they are."""
    return _PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), text)


class _Run:
    def __init__(self, job: Job, folder: Path) -> None:
        self.signalled = False
        self._job, self._folder = job, folder
        self._cwd = Path(job.cwd) if os.path.isdir(job.cwd) else folder  # a worker may not have it
        self._family = Family()
        self._deadline = time.monotonic() + job.most_seconds
        self._clock_moved = threading.Event()

    def play(self) -> None:
        """Raises `_Failed`. Either way, no process is left."""
        try:
            exchange, ports = self._start_exchange()
            algo = self._start_algo(ports)
            threading.Thread(target=self._watch_clock, args=[ports["http_port"]], daemon=True).start()
            self._follow(exchange, algo)
        finally:
            self._family.end(_STOP_SECONDS)

    def _check(self) -> None:
        if self.signalled or select.select([sys.stdin], [], [], 0)[0]:
            raise _Failed(STOPPED)
        if time.monotonic() > self._deadline:
            raise _Failed(Outcome(1, f"the run took more than {self._job.most_seconds:g} seconds (--timeout)"))

    def _start_exchange(self) -> tuple[subprocess.Popen[bytes], dict[str, int]]:
        job, ready, log = self._job, self._folder / READY, self._folder / EXCHANGE_LOG
        own = {"host": _HOST, "seed": job.seed, "data-dir": self._folder / DATA, "ready-file": ready}
        options = (*job.serve, *(f"--{name}={value}" for name, value in own.items()))
        command = [sys.executable, "-P", "-m", *SERVE, *options]
        env = {name: value for name, value in os.environ.items() if not name.startswith("SANDBOOK_")}
        exchange = self._family.start(command, log, self._cwd, env | job.variables)
        while not wait_until(ready.exists, 0.1):
            self._check()
            if (code := exchange.poll()) is not None:
                failure = f"the exchange did not start: {last_complaint(log) or f'it {ending(code)}'}"
                raise _Failed(Outcome(code or 1, failure, bad_settings=code == 2))
        return exchange, {name: port for name, port in json.loads(ready.read_text()).items() if name.endswith("_port")}

    def _start_algo(self, ports: dict[str, int]) -> subprocess.Popen[bytes]:
        job = self._job
        values = {name: str(value) for name, value in ports.items() if value is not None}
        values |= {"host": _HOST, "seed": str(job.seed), "run_dir": str(self._folder)}
        for name, content in job.templates.items():
            (self._folder / name).write_bytes(os.fsencode(_fill(os.fsdecode(content), values)))
        env = {"PYTHONUNBUFFERED": "1", **os.environ, "SANDBOOK_URL": url_of(_HOST, ports["http_port"])}
        env |= {f"SANDBOOK_{name.upper()}": value for name, value in values.items()}
        command = [_fill(word, values) for word in job.command]
        try:
            return self._family.start(command, self._folder / ALGO_LOG, self._cwd, env)
        except OSError as error:
            raise _Failed(Outcome(127, f"{command[0]} cannot be run: {error.strerror}")) from None

    def _watch_clock(self, port: int) -> None:
        control = Control(url_of(_HOST, port), self._job.token)
        with contextlib.suppress(BadInput):  # the exchange has gone
            while control.call("GET", "/clock")["time"] == format_time(self._job.start):
                time.sleep(0.25)
            self._clock_moved.set()

    def _follow(self, exchange: subprocess.Popen[bytes], algo: subprocess.Popen[bytes]) -> None:
        """The exchange says when a run is over. An algo may leave before that, or stay on after it."""
        started, trouble = time.monotonic(), ""
        while not trouble and not wait_until(lambda: exchange.poll() is not None or algo.poll(), 0.2):
            self._check()
            if self._clock_moved.is_set():
                continue
            if not self._family.lives_on(algo):
                if not wait_until(lambda: self._clock_moved.is_set() or exchange.poll() is not None, _STOP_SECONDS):
                    trouble = f"the algo exited before the clock started: {_CLOCK_RULE}"
            elif time.monotonic() - started > self._job.start_seconds:
                trouble = (
                    f"the clock did not start in {self._job.start_seconds:g} seconds (--start-timeout): {_CLOCK_RULE}"
                )
        if not trouble:
            wait_until(lambda: exchange.poll() is not None and not self._family.lives_on(algo), _LINGER_SECONDS)
        reasons = [f"the algo {ending(algo.returncode)}"] if algo.poll() else []
        if exchange.poll():
            complaint = last_complaint(self._folder / EXCHANGE_LOG)
            reasons.append(f"the exchange {ending(exchange.returncode)}{f': {complaint}' if complaint else ''}")
        if reasons or trouble:
            raise _Failed(Outcome(algo.returncode or exchange.returncode or 1, ", and ".join(reasons) or trouble))


def _measure(job: Job, folder: Path) -> Outcome:
    from sandbook.reports.formats import total_figures
    from sandbook.reports.run import measure

    try:
        report = measure(folder / DATA, job.sessions)
    except BadInput as error:
        return Outcome(1, f"the run cannot be measured: {error}")
    if report.start != job.start:
        return Outcome(1, "the journal has dropped the start of the run: raise max_megabytes under [journal]")
    if report.end < job.until:
        return Outcome(1, f"the exchange was stopped early, at {format_time(report.end)}")
    return Outcome(total=total_figures(report.rows))


def _exit_when_input_closes() -> None:
    select.select([sys.stdin], [], [])
    os._exit(1)


def main() -> None:
    try:
        job, folder = pickle.load(sys.stdin.buffer), Path(sys.argv[1])
    except (EOFError, pickle.UnpicklingError):  # the experiment died while sending it
        sys.exit(1)
    run = _Run(job, folder)
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: setattr(run, "signalled", True))
    try:
        run.play()
    except _Failed as failed:
        outcome = failed.outcome
    else:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        threading.Thread(target=_exit_when_input_closes, daemon=True).start()
        outcome = _measure(job, folder)
    with contextlib.suppress(BrokenPipeError), open(sys.stdout.fileno(), "wb", closefd=False) as output:
        output.write(msgspec.json.encode(outcome))


if __name__ == "__main__":
    main()
