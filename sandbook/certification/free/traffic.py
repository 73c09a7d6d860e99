"""What the client has asked for, what came of it by the engine's reports, and how long the client has been quiet."""

import asyncio
import contextlib
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from time import monotonic
from typing import TypeVar

from matching.commands import CancelOrder, NewOrder, ReplaceOrder
from matching.events import (
    Accepted,
    AmendmentRejected,
    Cancelled,
    Event,
    OrderReport,
    Rejected,
    Replaced,
    TradeBroken,
    TradeCorrected,
    WasReset,
)
from sandbook.certification.free.tape import MESSAGES_KEPT, Tape
from sandbook.certification.results import Line, lines_of
from sandbook.certification.transcript import Entry
from sandbook.scenarios.stage import NamedOrder

CROSSING_SECONDS = 1  # a request that comes so soon after a report may have left before the report arrived

Asked = NewOrder | CancelOrder | ReplaceOrder
Found = TypeVar("Found")

_KINDS = {NewOrder: "order", CancelOrder: "cancel", ReplaceOrder: "replace"}
_POLL_SECONDS = 0.1
_ORDERS_LOOKED_AT = 100
_LULLS = (6, 3, 3, 1)  # times --lull, by the requests so far: a few show little of the client's pace
_LONGEST_LULL = 60


@dataclass(eq=False)
class Request:
    kind: str
    entry: Entry
    command: Asked | None  # None if it could not be read
    order: "Order | None" = None  # that it makes, or names
    before: NewOrder | None = None  # that order's terms when it came
    filled: int = 0  # likewise
    found_open: bool = False
    may_have_crossed: bool = False  # the order's latest report
    refusal: str = ""
    staged: str = ""  # the refusal that a case has chosen for it, if it is valid

    @property
    def is_valid(self) -> bool:
        return self.refusal in ("", self.staged)

    @property
    def name(self) -> str:
        return self.entry.fields.get("11", "")

    def __str__(self) -> str:
        return f"{self.kind.capitalize()} {self.name[:40] or 'with no ClOrdID'}"


@dataclass(eq=False)
class Order:
    entered: Request
    told: NamedOrder
    amendments: list[Request] = field(default_factory=list)  # each has had its answer
    told_at: float = 0
    case: int = 0  # that is using it
    cases: set[int] = field(default_factory=set)  # all that have asked about it
    meddled: bool = False  # the exchange has ended it, or refused a request for it
    is_held: bool = False  # off the book
    is_marketable: bool = False  # when it came

    @property
    def terms(self) -> NewOrder:
        assert isinstance(self.entered.command, NewOrder)
        return self.told.last.order if self.told.last else self.entered.command

    @property
    def is_open(self) -> bool:
        """Or still to be acknowledged."""
        return not self.told.last or bool(self.leaves)

    @property
    def leaves(self) -> int:
        return self.told.last.leaves if self.told.last else 0

    @property
    def filled(self) -> int:
        return sum(fill.qty for fill in self.told.fills)

    def __str__(self) -> str:
        first, latest = self.entered.name, self.told.cl_ord_id
        return first if latest == first else f"{first} (now {latest})"


class Traffic:
    def __init__(self, session: str, lull: float) -> None:
        self.lull = lull
        self.tape = Tape()
        self.answered: deque[Request] = deque()  # and not yet judged
        self.amendments: deque[Request] = deque(maxlen=_ORDERS_LOOKED_AT)  # the latest
        self.requests = 0
        self.orders_amended: Counter[str] = Counter()  # by the kind of their first amendment
        self._session = session
        self._held: dict[int, Order] = {}
        self._by_id: dict[int, Order] = {}
        self._by_name: dict[str, Order] = {}
        self._unanswered: dict[int | str, Request] = {}
        self._quiet_since = monotonic()
        self._longest_gap = 0.0
        self._changed = asyncio.Event()

    # What comes in

    def begin(self, command: Asked) -> Request | None:
        """A request, just before the engine has it. None if it is not the client's."""
        if not (entry := self.tape.request(command.seq)):
            return None
        request = self._unanswered[_key(command)] = Request(_KINDS[type(command)], entry, command)
        if isinstance(command, NewOrder):
            request.order = Order(request, NamedOrder(command.cl_ord_id, self._session, command.cl_ord_id))
            self._name(request.order, command.cl_ord_id)  # a cancel may come ahead of a delayed acknowledgement
        elif order := self._by_name.get(command.orig_cl_ord_id) or self._by_id.get(command.order_id):
            request.order, request.before, request.filled = order, order.terms, order.filled
            request.found_open, request.may_have_crossed = order.is_open, monotonic() < order.told_at + CROSSING_SECONDS
        self._note_request()
        return request

    def _name(self, order: Order, cl_ord_id: str) -> None:
        """The ClOrdID of an open order stays with it."""
        if not ((namesake := self._by_name.get(cl_ord_id)) and namesake.is_open):
            _keep(self._by_name, cl_ord_id, order)

    def note_unreadable(self, kind: str, entry: Entry, why: str) -> None:
        self.answered.append(Request(kind, entry, None, refusal=why))
        self._note_request()

    def _note_request(self) -> None:
        self._longest_gap = max(self._longest_gap, self.quiet_seconds) if self.requests else 0
        self.requests += 1
        self.restart_lull()

    def observe(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, OrderReport) and event.session == self._session:
                self._on_order_report(event)
            elif isinstance(event, AmendmentRejected) and event.session == self._session:
                self._answer(self._take(event.request), event.text)
            elif isinstance(event, TradeBroken | TradeCorrected) and event.fill.order_id in self._by_id:
                self._by_id[event.fill.order_id].told.revise(event)
            elif isinstance(event, WasReset):  # by the operator, and perhaps with no reports
                for kept in (self._held, self._by_id, self._by_name):
                    kept.clear()

    def _on_order_report(self, report: OrderReport) -> None:
        request = None
        if isinstance(report, Accepted | Rejected):
            request = self._take(report.order)
            if request and request.order:
                request.order.told.order_id = report.order_id
                _keep(self._by_id, report.order_id, request.order)
        elif isinstance(report, Replaced):
            request = self._unanswered.pop(report.order.seq, None)
        elif isinstance(report, Cancelled):
            request = self._unanswered.pop(report.request_id, None)
        if order := self._by_id.get(report.order_id):
            order.told.record(report)
            order.told_at = monotonic()
            if report.leaves and order.is_held:
                self._held[report.order_id] = order
            else:
                self._held.pop(report.order_id, None)
        self._answer(request, report.text if isinstance(report, Rejected) else "")

    def _take(self, command: Asked) -> Request | None:
        """One that the gateway has refused is first heard of in its answer."""
        if _key(command) not in self._unanswered:
            self.begin(command)
        return self._unanswered.pop(_key(command), None)

    def _answer(self, request: Request | None, refusal: str) -> None:
        if not request:
            return
        request.refusal = refusal
        self.answered.append(request)
        if (order := request.order) and request.kind != "order":
            self._name(order, request.name)
            self.orders_amended[request.kind] += not order.amendments
            order.amendments.append(request)
            order.told_at = monotonic()
            self.amendments.append(request)

    # What the cases ask

    def held_orders(self) -> list[Order]:
        """The latest that are open, oldest first."""
        return list(islice(reversed(self._held.values()), _ORDERS_LOOKED_AT))[::-1]

    def let_go(self, order: Order) -> None:
        order.is_held = False
        del self._held[order.told.order_id]

    def evidence(self, requests: Sequence[Request], culprit: Entry | None = None, tag: str = "") -> list[Line]:
        """Every message of these requests' orders."""
        entries: dict[Entry, None] = {}
        for request in requests:
            first = request.order.entered if request.order else request
            names = {each.name for each in (first, request, *(request.order.amendments if request.order else ()))}
            entries |= dict.fromkeys(self.tape.about(names, first.entry))
        return lines_of(sorted(entries, key=lambda entry: entry.event.time), (), culprit, tag)

    def restart_lull(self) -> None:
        self._quiet_since = monotonic()
        self.wake()

    @property
    def quiet_seconds(self) -> float:
        return monotonic() - self._quiet_since

    @property
    def has_paused(self) -> bool:
        """Whether the client has been quiet for much longer than it ever was between requests."""
        return self.quiet_seconds >= min(3 * self._longest_gap, _LONGEST_LULL)

    def seems_done(self, share: float = 1) -> bool:
        least = self.lull * _LULLS[min(self.requests, len(_LULLS) - 1)]
        return self.has_paused and self.quiet_seconds >= share * least

    def wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def until(self, condition: Callable[[], Found | None]) -> Found:
        """It is looked at after each message, and as time passes."""
        while not (found := condition()):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._changed.wait()
        return found


def _key(command: Asked) -> int | str:
    """By which its answer knows it."""
    return command.cl_ord_id if isinstance(command, CancelOrder) else command.seq


def _keep(index: dict[Found, Order], key: Found, order: Order) -> None:
    index[key] = order
    if len(index) > MESSAGES_KEPT:
        del index[next(iter(index))]
