"""Sends requests on a fixed schedule, and times each one's first answer.

Request n is due n / rate seconds after the start, and its latency counts from then, however late it leaves. So a
stall shows in every request that it held up, and not only in the one under way: there is no coordinated omission.
"""

import re
import time
from array import array
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field

from config.errors import BadInput
from config.runtime.descriptors import allow_descriptors
from gateway.fix.codec import wire
from matching.calendar import SECOND
from matching.prices import Price
from sandbook.client.session import Disconnected, Endpoint, Session, readable
from sandbook.load.flow import Flow, Mix

MAX_REQUESTS = 10_000_000
MAX_SECONDS = 86_400
PERCENTILES = {"p50": 500, "p90": 900, "p99": 990, "p99.9": 999, "max": 1_000}  # in thousandths

_WINDOW = 500  # requests under way, when there is no rate
_MAX_UNDER_WAY = 50_000  # beyond this, requests wait their turn here, with their clocks running
_BURST = 100  # requests built between two looks at the sockets
_SPIN = 150_000  # nanoseconds before a request is due; a sleep overshoots by about this much
_PATIENCE = 10 * SECOND  # for an exchange that has stopped answering
_CL_ORD_ID = re.compile(rb"\x0111=(\d+)\x01")
_EXEC_TYPE = re.compile(rb"\x01150=(.)")
_LEAVES = re.compile(rb"\x01151=(\d+)")


@dataclass(frozen=True)
class Plan:
    sessions: tuple[str, ...]
    symbol: str
    price: Price
    mix: Mix
    rate: int  # requests a second, over all sessions; 0 is as fast as they are answered
    seconds: float

    def __post_init__(self) -> None:
        if not 0 < self.seconds <= MAX_SECONDS:
            raise BadInput(f"--seconds must be above 0 and at most {MAX_SECONDS:,}")
        if self.rate > MAX_REQUESTS / self.seconds:
            raise BadInput(f"a run sends at most {MAX_REQUESTS:,} requests: lower --rate or --seconds")
        if not re.fullmatch(r"[!-~]+", self.symbol):
            raise BadInput(f"--symbol {self.symbol!r} is not a symbol")


@dataclass
class Result:
    sent: int = 0
    seconds: float = 0  # from the start to the last answer
    reports: int = 0
    fills: int = 0
    rejects: Counter[str] = field(default_factory=Counter)  # by reason letter
    examples: dict[str, str] = field(default_factory=dict)  # the first text of each
    latencies: "array[int]" = field(default_factory=lambda: array("q"))  # nanoseconds
    generator_load: float = 0  # the share of the run that this process spent building requests and reading answers
    cut_short: str = ""  # why, if it was

    @property
    def answered(self) -> int:
        return len(self.latencies)

    @property
    def rate(self) -> float:
        return self.answered / self.seconds if self.seconds else 0

    def percentiles(self) -> dict[str, float]:
        """In milliseconds, by nearest rank."""
        ranked = sorted(self.latencies)
        ranks = {name: -(-len(ranked) * share // 1_000) for name, share in PERCENTILES.items()}
        return {name: ranked[rank - 1] / 1e6 for name, rank in ranks.items() if rank}


def run_load(endpoint: Endpoint, plan: Plan) -> Result:
    allow_descriptors(len(plan.sessions))
    flows = [Flow(plan.symbol, plan.price, plan.mix) for _ in plan.sessions]
    with ExitStack() as stack:
        sessions = [stack.enter_context(Session(endpoint, comp_id)) for comp_id in plan.sessions]
        run = _Run(plan, dict(zip(sessions, flows, strict=True)))
        try:
            run.drive()
        except Disconnected as error:
            run.result.cut_short = str(error)
        except KeyboardInterrupt:
            run.result.cut_short = "interrupted"
        return run.result


class _Run:
    def __init__(self, plan: Plan, flows: dict[Session, Flow]) -> None:
        self.result = Result()
        self._rate = plan.rate
        self._flows = flows
        self._sessions = list(flows)
        self._due: dict[int, int] = {}  # by ClOrdID, of requests not yet answered
        self._first_id = time.time_ns() // 1_000  # a ClOrdID must not repeat one that an earlier run left resting
        self._total = max(1, round(plan.rate * plan.seconds)) if plan.rate else MAX_REQUESTS
        self._start = self._last_heard = time.perf_counter_ns()
        self._end = self._start + int(plan.seconds * SECOND)

    def drive(self) -> None:
        result, busy = self.result, 0
        while self._due or result.sent < self._total:
            now = time.perf_counter_ns()
            if not self._due:
                self._last_heard = now
            elif now > self._last_heard + _PATIENCE:
                result.cut_short = f"the exchange answered nothing for {_PATIENCE // SECOND} seconds"
                return
            if count := self._sendable(now):
                self._send(count, now)
                busy += time.perf_counter_ns() - now
            for session in readable(self._sessions, self._nap()):
                now = time.perf_counter_ns()
                self._read(session, now)
                busy += time.perf_counter_ns() - now
                result.generator_load = busy / (time.perf_counter_ns() - self._start)

    def _due_time(self, number: int) -> int:
        return self._start + number * SECOND // self._rate

    def _sendable(self, now: int) -> int:
        sent = self.result.sent
        if self._rate:
            wanted = min((now - self._start) * self._rate // SECOND + 1 - sent, _MAX_UNDER_WAY - len(self._due))
        else:
            wanted = _WINDOW - len(self._due)
            if now >= self._end:
                self._total = sent
        return max(0, min(wanted, self._total - sent, _BURST))

    def _nap(self) -> float:
        if self.result.sent == self._total or len(self._due) >= (_MAX_UNDER_WAY if self._rate else _WINDOW):
            return 1 if self._due else 0
        return (self._due_time(self.result.sent) - _SPIN - time.perf_counter_ns()) / SECOND if self._rate else 0

    def _send(self, count: int, now: int) -> None:
        stamp, first = wire.utc_now(), self.result.sent
        for number in range(first, first + count):
            session = self._sessions[number % len(self._sessions)]
            msg_type, fields = self._flows[session].next_request()
            cl_ord_id = self._first_id + number
            session.send(msg_type, f"11={cl_ord_id}\x0160={stamp}\x01{fields}", stamp)
            self._due[cl_ord_id] = self._due_time(number) if self._rate else now
        self.result.sent += count

    def _read(self, session: Session, now: int) -> None:
        result, resting = self.result, self._flows[session].resting
        for message in session.receive():
            if not (named := _CL_ORD_ID.search(message)):
                continue
            cl_ord_id = int(named[1])
            result.reports += 1
            if (due := self._due.pop(cl_ord_id, None)) is not None:
                result.latencies.append(now - due)
                result.seconds = (now - self._start) / SECOND
                self._last_heard = now
            exec_type = found[1] if (found := _EXEC_TYPE.search(message)) else b"8"  # an OrderCancelReject has none
            if exec_type in b"05":
                if b"\x0159=3\x01" not in message and (leaves := _LEAVES.search(message)):
                    resting[cl_ord_id] = int(leaves[1])
            elif exec_type == b"8":
                self._count_reject(wire.printable(wire.field(message, b"58")))
            elif exec_type in b"124F":
                result.fills += exec_type != b"4"
                resting.pop(cl_ord_id, None)

    def _count_reject(self, text: str) -> None:
        self.result.rejects[text[:1]] += 1
        self.result.examples.setdefault(text[:1], text)
