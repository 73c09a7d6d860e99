"""Lockstep's speed with a stock QuickFIX initiator, which leaves Nagle's algorithm on and validates every message.

python -m benchmarks.lockstep [--rounds N]

"Bare" round trips come from a socket that sends TestRequests to the same client and does nothing else. Each round runs
every set-up once, and a ratio is the median of its rounds'. The exchange has its journal, store and MQTT feed on.
"""

import argparse
import socket
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter

import quickfix

from benchmarks.recorded import SAMPLE
from gateway.fix.codec import wire
from sandbook.client.launch import SERVE, launch
from tests.support.stock import stock_path

HOST, PATIENCE = "127.0.0.1", 300
BARRIERS = 4_000
START = ("--market", "manual", "--start", "2026-03-02T10:00:00")
ORDER = {21: "1", 55: "ZVZZT", 54: "1", 60: "20260302-15:00:00", 38: "100", 40: "2", 44: "10.00"}


class Client(quickfix.Application):
    """Its first request starts the clock. With "orders", each acknowledgement draws another order."""

    def __init__(self, work: str) -> None:
        super().__init__()
        self.work, self.orders, self.barriers, self.messages = work, 0, 0, 0
        self.began = self.ended = 0.0
        self.done = threading.Event()
        self._order = message_of("D", ORDER)

    def onLogon(self, session):
        self._session = quickfix.Session.lookupSession(session)
        if self.work == "top":
            self._session.send(top_request())
        elif self.work:
            self._send_order()

    def _send_order(self):
        self.orders += 1
        self._order.setField(11, str(self.orders))
        self._session.send(self._order)

    def fromApp(self, message, _):
        self.messages += 1
        if self.work == "orders" and not self.done.is_set():
            self._send_order()

    def fromAdmin(self, message, _):
        if message.getHeader().getField(35) == "1":
            self.barriers += 1
            self.ended = perf_counter()
            self.began = self.began or self.ended

    def onLogout(self, _):
        self.done.set()

    onCreate = toAdmin = toApp = staticmethod(lambda *_: None)


def message_of(kind: str, fields: dict[int, str]) -> quickfix.Message:
    message = quickfix.Message()
    message.getHeader().setField(35, kind)
    for tag, value in fields.items():
        message.setField(tag, value)
    return message


def top_request() -> quickfix.Message:
    message = message_of("V", {262: "top", 263: "1", 264: "1", 265: "0"})
    for count, tag, value in ((267, 269, "0"), (267, 269, "1"), (146, 55, "AAPL")):
        group = quickfix.Group(count, tag)
        group.setField(tag, value)
        message.addGroup(group)
    return message


def run_client(port: int, work: str) -> tuple[int, int, float]:
    """Barriers, other messages, and the seconds from the first barrier to the last."""
    values = {"ConnectionType": "initiator", "SocketConnectHost": HOST, "SocketConnectPort": port, "HeartBtInt": 30}
    section, settings = quickfix.Dictionary(), quickfix.SessionSettings()
    for key, value in (values | {"NonStopSession": "Y", "DataDictionary": stock_path("4.4")}).items():
        section.setString(key, str(value))
    settings.set(quickfix.SessionID("FIX.4.4", "ALGO", "EDGX"), section)
    client, store = Client(work), quickfix.MemoryStoreFactory()
    initiator = quickfix.SocketInitiator(client, store, settings)
    initiator.start()
    finished = client.done.wait(PATIENCE)
    initiator.stop(True)
    if not finished:
        raise SystemExit("the run did not end")
    return client.barriers, client.messages, client.ended - client.began


def new_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, get_context("spawn"))


def bare() -> float:
    def ask(number: int, body: str) -> None:
        kind, _, fields = body.partition("|")
        text = f"35={kind}|34={number}|49=EDGX|52={wire.utc_now()}|56=ALGO|{fields}"
        peer.sendall(wire.frame(text.replace("|", wire.SOH), "FIX.4.4"))

    with socket.create_server((HOST, 0)) as server, new_process() as pool:
        server.settimeout(PATIENCE)
        result = pool.submit(run_client, server.getsockname()[1], "")
        with server.accept()[0] as peer:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.recv(4_096)
            ask(1, "A|98=0|108=30|")
            for number in range(2, BARRIERS + 2):
                ask(number, f"1|112={number}|")
                peer.recv(4_096)
        barriers, _, seconds = result.result()
    return barriers / seconds


def in_lockstep(work: str, table: str, *options: str) -> tuple[int, int, float]:
    with tempfile.TemporaryDirectory(prefix="sandbook-bench-") as name:
        folder = Path(name)
        (folder / "lab.toml").write_text(f"[lockstep]\n{table}")
        serve = (*SERVE, "--config", f"{folder}/lab.toml", "--data-dir", f"{folder}/data")
        sessions = ("--lockstep", "ALGO", "--session", "ALGO:4.4")
        with launch(folder, *serve, *sessions, *options) as ports, new_process() as pool:
            return pool.submit(run_client, ports["fix_port"], work).result()


def barriers(work: str) -> float:
    """One each simulated millisecond."""
    until = f"10:00:{BARRIERS // 1_000:02}"
    count, messages, seconds = in_lockstep(work, "tick_ms = 1\nlatency_us = 1000", *START, "--until", until)
    if count < BARRIERS or (work == "orders" and messages < BARRIERS):
        raise SystemExit(f"{work}: only {count} barriers and {messages} reports")
    return count / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=9)
    rounds = [(bare(), barriers("one order"), barriers("orders")) for _ in range(parser.parse_args().rounds)]
    print(f"Bare TestRequest round trips: {median(rates[0] for rates in rounds):,.0f} a second")
    for place, title in ((1, "Barriers alone"), (2, "Barriers that each carry a report and draw an order")):
        rate, ratios = median(rates[place] for rates in rounds), [rates[place] / rates[0] for rates in rounds]
        print(f"{title}: {rate:,.0f} a second, {median(ratios):.2f} of bare ({min(ratios):.2f} to {max(ratios):.2f})")
    if not SAMPLE.exists():
        print(f"skipped: LOBSTER's sample is not at {SAMPLE}")
        return
    runs = [in_lockstep("top", "", "--market", str(SAMPLE), "--until", "10:30") for _ in range(3)]
    count, messages, seconds = sorted(runs, key=lambda run: run[2])[1]
    print(
        f"The AAPL hour, with each of {messages:,} changes of the top in {count:,} barriers: {seconds:.1f} s, "
        f"{3_600 / seconds:.0f} times real time (target: 200)"
    )


if __name__ == "__main__":
    main()
