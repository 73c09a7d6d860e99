"""Memory: for each resting order, over a million orders that are each cancelled, and over two million reports.

The first two go through the gateway's decoder and writer with no socket. Each has a new process, and is the growth of
its peak resident size. The last is a whole exchange under the FIX benchmark's load, and is its resident size on Linux.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice
from multiprocessing import get_context
from pathlib import Path

from benchmarks.engine import new_engine
from benchmarks.fix import MIX, SYMBOL
from benchmarks.recorded import peak_megabytes, resident_megabytes
from config.sessions import SessionSettings
from gateway.fix.codec.decode import Decoder, fields_of
from gateway.fix.codec.encode import Reporter
from matching.events import Accepted, Cancelled, Report
from matching.prices import ONE_DOLLAR
from sandbook.client.session import Endpoint
from sandbook.client.session import Session as FixSession
from sandbook.load.flow import Flow
from sandbook.load.setup import config_for
from tests.support.served import Served

RESTING, PAIRS = 300_000, 1_000_000
REPORTS = (250_000, 500_000, 1_000_000, 2_000_000)
HEADER = "8=FIX.4.2|9=0|35={kind}|34={seq}|49=BROKER|52=20260302-15:00:00|56=EDGX|"
ORDER = HEADER + "11=ORDER-{number:09}|38=300|40=2|44={price}|47=A|54=1|55=XYZ|59=0|60=20260302-15:00:00|10=0|"
CANCEL = HEADER + "11=CANCEL-{number:09}|41=ORDER-{number:09}|60=20260302-15:00:00|10=0|"


class Session:
    def __init__(self):
        settings = SessionSettings(comp_id="BROKER")
        self.engine, self.decoder, self.reporter = new_engine(), Decoder(settings), Reporter(settings, "EDGX")
        self.seq = 0

    def send(self, template, kind, number, expected):
        self.seq += 1
        price = f"{100 + number % 10}.{number % 97:02}"
        text = template.format(kind=kind, seq=self.seq, number=number, price=price).replace("|", "\x01")
        request = self.decoder.decode_plain_order(text) or self.decoder.decode(fields_of(text))
        (report,) = (event for event in self.engine.apply(self.engine.now + 1, request) if isinstance(event, Report))
        assert isinstance(report, expected) and self.reporter.encode(report), report


def resting():
    session, before = Session(), peak_megabytes()
    for number in range(RESTING):
        session.send(ORDER, "D", number, Accepted)
    each = (peak_megabytes() - before) * 2**20 / RESTING
    return f"A resting order, its history included: {each:,.0f} bytes (target: 1,024)"


def pairs():
    session, sizes = Session(), {}
    for number in range(1, PAIRS + 1):
        session.send(ORDER, "D", number, Accepted)
        session.send(CANCEL, "F", number, Cancelled)
        if number in (PAIRS // 10, PAIRS):
            sizes[number] = peak_megabytes()
    return "Order-and-cancel pairs: " + ", ".join(f"{size:.1f} MB after {count:,}" for count, size in sizes.items())


def reports():
    """One connection, so that no restart of the numbers frees anything."""
    options = ("--market", "manual", "--start", "2026-03-02T10:00:00")
    with tempfile.TemporaryDirectory() as name, Served(Path(name), config_for(1), *options) as lab:
        sizes = []
        if not Path("/proc/self/status").exists():
            return "skipped: the size over many reports needs Linux's /proc"
        flow, sent, received = Flow(SYMBOL, 10 * ONE_DOLLAR, MIX), count(), 0
        with FixSession(Endpoint(port=lab.ports["fix_port"]), "LOAD1") as session:
            for goal in REPORTS:
                while received < goal:
                    for number in islice(sent, 500):
                        kind, fields = flow.next_request()
                        session.send(kind, f"11={number}\x0160=20260302-15:00:00\x01{fields}")
                    answered = False
                    while not answered:
                        messages = session.wait(1)
                        received += len(messages)
                        answered = any(b"\x0111=%d\x01" % number in message for message in messages[-3:])
                sizes.append(f"{resident_megabytes(lab.process.pid):.1f} MB after {goal:,}")
        stored = sum(path.stat().st_size for path in (lab.data_dir / "sent").iterdir())
    return (
        f"Reports over FIX: {', '.join(sizes)} (target: flat). The store takes {stored / received:.0f} bytes for each"
    )


def main() -> None:
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        for figure in [pool.submit(resting), pool.submit(pairs)]:
            print(figure.result(), flush=True)
    print(reports())


if __name__ == "__main__":
    main()
