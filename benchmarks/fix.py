"""The whole exchange over FIX, beside release 1 or beside itself with one thing changed.

python -m benchmarks.fix [ROW...] [--rounds N] [--seconds S]

The load is that of `sandbook load`: half of the orders rest, and the other half trade with them, which makes two
reports for each order. "Exchange" has its journal, outbound store and MQTT feed on, with no subscriber. Each round runs
every set-up once, in the reverse order of the round before. A row gives the median of its rounds' ratios.
Release 1 is taken from this repository's history, and runs on the same Python and libraries.
"""

import argparse
import http.client
import io
import os
import socket
import subprocess
import tarfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

from paho.mqtt import client as mqtt

from matching.prices import ONE_DOLLAR
from sandbook.client.launch import SERVE, launch
from sandbook.client.session import Endpoint, Session, readable
from sandbook.load.flow import Mix
from sandbook.load.generator import Plan, Result, run_load
from sandbook.load.setup import config_for, session_names

HOST, SYMBOL = "127.0.0.1", "ZVZZT"
RELEASE_1 = "2119f5f"
MANY_SESSIONS = 50
MIX = Mix.parse("add=1,take=1")
WARM_UP_SECONDS = 0.5
REST_SECONDS = 0.3  # between runs, for the last one's feed to drain


@dataclass(frozen=True)
class Setup:
    server: str
    rate: int = 0
    sessions: int = 1
    watcher: str = ""  # "console", "subscriber" or "top"


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    setup: Setup
    beside: Setup
    target: str
    figure: Callable[[Result], float] = lambda result: result.rate
    spec: str = ",.0f"


def latency_row(title: str, percentile: str, target: str) -> Row:
    exchange, release_1 = Setup("exchange", rate=1_000), Setup("release 1", rate=1_000)
    return Row("latency", title, exchange, release_1, target, lambda result: result.percentiles()[percentile], ".3f")


EXCHANGE = Setup("exchange")
ROWS = [
    Row("throughput", "Orders/s: exchange, release 1", EXCHANGE, Setup("release 1"), ">= 1.7"),
    Row("top", "Orders/s: a FIX subscriber to the top, none", Setup("exchange", watcher="top"), EXCHANGE, ">= 0.8"),
    Row("ephemeral", "Orders/s: --ephemeral, a data directory", Setup("ephemeral"), EXCHANGE, ""),
    Row("sessions", "Orders/s: 50 sessions, one", Setup("exchange", sessions=MANY_SESSIONS), EXCHANGE, ">= 0.8"),
    Row("pitch", "Orders/s: PITCH on, off", Setup("pitch"), EXCHANGE, ">= 0.9"),
    Row("console", "Orders/s: console open, none", Setup("exchange", watcher="console"), EXCHANGE, ">= 0.9"),
    Row("subscriber", "Orders/s: an MQTT subscriber, none", Setup("exchange", watcher="subscriber"), EXCHANGE, ""),
    latency_row("Median ack at 1,000/s, ms: exchange, release 1", "p50", "<= 0.75"),
    latency_row("p99 ack at 1,000/s, ms: exchange, release 1", "p99", ""),
]


@contextmanager
def serving(server: str) -> Iterator[dict[str, int]]:
    with TemporaryDirectory(prefix="sandbook-bench-") as name, socket.socket(type=socket.SOCK_DGRAM) as sink:
        folder = Path(name)
        (folder / "load.toml").write_text(config_for(MANY_SESSIONS))
        sink.bind((HOST, 0))
        serve = [*SERVE, "--config", f"{folder}/load.toml", "--market", "manual", "--start", "2026-03-02T10:00:00"]
        stored = ["--data-dir", f"{folder}/data"]
        commands = {
            "release 1": [*serve, *stored],
            "exchange": [*serve, *stored],
            "ephemeral": [*serve, "--ephemeral"],
            "pitch": [*serve, *stored, "--pitch-udp", f"{HOST}:{sink.getsockname()[1]}"],
        }
        with ExitStack() as stack:
            with patch.dict(os.environ, {"PYTHONPATH": unpack_release_1(folder)} if server == "release 1" else {}):
                ports = stack.enter_context(launch(folder, *commands[server]))
            yield ports


def unpack_release_1(folder: Path) -> str:
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        raise SystemExit(f"the rows beside release 1 need a git clone with commit {RELEASE_1}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source", filter="data")
    return str(folder / "source")


@contextmanager
def reading(read: Callable[[], object]) -> Iterator[None]:
    """Calls it again and again on a thread of its own, until the block ends or it returns nothing."""
    done = threading.Event()

    def keep_reading() -> None:
        while read() and not done.is_set():
            pass

    reader = threading.Thread(target=keep_reading)
    reader.start()
    try:
        yield
    finally:
        done.set()
        reader.join()


@contextmanager
def open_console(ports: dict[str, int]) -> Iterator[None]:
    """Reads what the console's page reads, with hidden orders and the order list showing."""
    connection = http.client.HTTPConnection(HOST, ports["http_port"], timeout=30)
    connection.request("GET", f"/api/v1/console/stream?symbol={SYMBOL}&reveal=1&tab=orders")
    stream = connection.getresponse()
    if stream.status != 200:
        raise SystemExit(f"the console's stream answered {stream.status}")
    with closing(connection), reading(stream.read1):
        yield


@contextmanager
def subscribe(ports: dict[str, int]) -> Iterator[None]:
    """Takes every topic of the feed."""
    client, heard = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2), threading.Event()
    client.on_message = lambda *_: heard.set()
    client.connect(HOST, ports["mqtt_port"])
    client.subscribe("sandbook/#")
    client.loop_start()
    try:
        if not heard.wait(30):  # a retained snapshot
            raise SystemExit("the subscriber heard nothing")
        yield
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def follow_the_top(ports: dict[str, int]) -> Iterator[None]:
    """Another session takes a full refresh at each change of the NBBO."""
    heard: list[bytes] = []
    with Session(Endpoint(HOST, ports["fix_port"]), session_names(MANY_SESSIONS)[-1]) as session:
        request = f"262=top|263=1|264=1|265=0|267=2|269=0|269=1|146=1|55={SYMBOL}|"
        session.send("V", request.replace("|", "\x01"))

        def read() -> bool:
            if readable([session], 0.1):
                heard.extend(session.receive())
            return True

        with reading(read):
            yield
    if sum(b"\x0135=W\x01" in message for message in heard) < 2:
        raise SystemExit(f"the subscriber heard of no change: {heard[:2]}")


WATCHERS = {"": nullcontext, "console": open_console, "subscriber": subscribe, "top": follow_the_top}


def run(setup: Setup, ports: dict[str, int], seconds: float) -> Result:
    time.sleep(REST_SECONDS)
    plan = Plan(session_names(setup.sessions), SYMBOL, 10 * ONE_DOLLAR, MIX, setup.rate, seconds)
    with WATCHERS[setup.watcher](ports):
        result = run_load(Endpoint(HOST, ports["fix_port"]), plan)
    if result.cut_short or result.rejects:
        raise SystemExit(f"{setup}: {result.cut_short or result.examples}")
    if result.fills < 0.95 * (result.sent - 12 * setup.sessions):  # but for each session's opening orders
        raise SystemExit(f"{setup}: {result.sent:,} orders made only {result.fills:,} fills")
    return result


def measure(rows: list[Row], rounds: int, seconds: float) -> dict[Setup, list[Result]]:
    results: dict[Setup, list[Result]] = {setup: [] for row in rows for setup in (row.beside, row.setup)}
    with ExitStack() as stack:
        ports = {name: stack.enter_context(serving(name)) for name in sorted({setup.server for setup in results})}
        for name in ports:
            run(Setup(name), ports[name], WARM_UP_SECONDS)
        for number in range(rounds):
            for setup in reversed(results) if number % 2 else results:
                results[setup].append(run(setup, ports[setup.server], seconds * (2 if setup.rate else 1)))
    return results


def main() -> None:
    names = list(dict.fromkeys(row.name for row in ROWS))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(names))
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--seconds", type=float, default=1, help="of each run; a latency run takes twice as long")
    args = parser.parse_args()
    if set(args.rows) - set(names) or args.rounds < 1:
        parser.error(f"give at least one round, and rows from {', '.join(names)}")

    rows = [row for row in ROWS if row.name in (args.rows or names)]
    results = measure(rows, args.rounds, args.seconds)
    print(f"{'':48}{'Measured':>9}{'Beside':>9}{'Ratio':>7}  {'Range':<14}Target")
    for row in rows:
        ours, theirs = ([row.figure(result) for result in results[setup]] for setup in (row.setup, row.beside))
        ratios = [one / other for one, other in zip(ours, theirs, strict=True)]
        figures = f"{median(ours):>9{row.spec}}{median(theirs):>9{row.spec}}{median(ratios):>7.2f}"
        print(f"{row.title:48}{figures}  {f'{min(ratios):.2f} to {max(ratios):.2f}':<14}{row.target}")
    busiest = max(result.generator_load for runs in results.values() for result in runs)
    print(f"{args.rounds} rounds. The load generator was busy for at most {busiest:.0%} of a run.")


if __name__ == "__main__":
    main()
