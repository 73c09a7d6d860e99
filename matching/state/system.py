"""The System, as the rulebook calls it: the state that all symbols share. The rule modules act on it."""

from collections import OrderedDict, deque
from enum import StrEnum
from hashlib import blake2b
from heapq import heapify, heappush
from typing import Any

from msgspec import Struct

from matching.calendar import Phase, Time, TradingDay
from matching.commands import BACKGROUND, NotFound
from matching.events import Event, Filled, TradeBroken, TradeCorrected
from matching.ids import FIRST_ORDER_ID
from matching.instructions import Instructions, Side
from matching.setup import FeeSchedule, Port, Rules
from matching.state.book import Book
from matching.state.order import Order, Overtaking, Period, Traits

FINISHED_ORDERS_KEPT = 20_000
TRADES_KEPT = 20_000  # how far back a trade can be broken or corrected
TRADE_CHANGES_KEPT = 10_000
OVERTAKINGS_KEPT = 50_000
_FREED_AT_ONCE = 200

_BACKGROUND_PORT = Port(BACKGROUND, firm="", retail_member=True, max_order_qty=2**31 - 1, max_open_orders=2**31)


class Alarm(StrEnum):
    PHASE = "phase"
    CONTINGENT_OPEN = "contingent_open"
    PERCENTAGES_CHANGE = "percentages_change"
    CLOSING_AUCTION_CUTOFF = "closing_auction_cutoff"
    BREAKER_ENDS = "breaker_ends"
    OPENING_SECOND = "opening_second"
    LIMIT_STATE_LASTS = "limit_state_lasts"
    PAUSE_ENDS = "pause_ends"
    QDP_ENDS = "qdp_ends"
    EXPIRY = "expiry"
    ROUTE = "route"
    OUTCOME = "outcome"


# Time, ticket, alarm, symbol and order id. A timer is never removed: whoever waits for it holds its ticket.
Timer = tuple[Time, int, Alarm, str, int]


class Trade(Struct, array_like=True, gc=False):
    symbol: str
    exec_id: int  # as on the feed
    qty: int
    fills: tuple[Filled, ...]


class Counters(Struct):
    order_id: int = FIRST_ORDER_ID
    report: int = 0
    stamp: int = 0
    ticket: int = 0
    draws: int = 0


class System:
    day: TradingDay
    phase: Phase
    regular_hours: bool
    fees: FeeSchedule
    periods: dict[Period, tuple[Time, Time]]

    def __init__(self, rules: Rules, seed: int, start: Time) -> None:
        self.rules = rules
        self.first_seed = self.seed = seed  # a reset may bring another
        self.start = self.now = start
        self.last = Counters()
        self.last_seq: dict[str, int] = {}
        self.requests: dict[str, int] = {}
        self.bookmarks: dict[str, int] = {}
        self.events: list[Event] = []
        self.timers: list[Timer] = []
        self.books: dict[str, Book] = {}
        self.ports: dict[str, Port] = {BACKGROUND: _BACKGROUND_PORT}
        self.orders: dict[int, Order] = {}  # live, oldest first
        self.named: dict[str, dict[str, Order]] = {BACKGROUND: {}}  # live, by session and ClOrdID
        self.finished: OrderedDict[int, Order] = OrderedDict()
        self.trades: deque[Trade] = deque(maxlen=TRADES_KEPT)
        self.trade_changes: deque[TradeBroken | TradeCorrected] = deque(maxlen=TRADE_CHANGES_KEPT)
        self.overtakings: deque[Overtaking] = deque(maxlen=OVERTAKINGS_KEPT)
        self.lockouts: set[tuple[str, str, str, str]] = set()  # firm, MPID, kind and its symbol or group
        self.breaker_level = 0  # the highest today
        self.traits: dict[tuple[str, Side, Instructions], Traits] = {}  # a cache
        self.settled_stamp = 0  # an order with a later timestamp has just arrived or moved
        self._discarded: list[dict[Any, Any] | deque[Trade]] = []

    def empty(self, now: Time) -> None:
        """Forget all orders, trades and timers. The counts behind ids go on."""
        self.now, self.breaker_level, self.last.draws = now, 0, 0
        levels = [side.levels for book in self.books.values() for side in book.sides.values() if side.levels]
        self._discarded = [self.trades, self.finished, self.orders, *self.named.values(), *levels]
        self.orders, self.named = {}, {session: {} for session in self.named}
        self.finished, self.trades = OrderedDict(), deque(maxlen=TRADES_KEPT)
        for kept in (self.trade_changes, self.overtakings, self.timers, self.lockouts, self.bookmarks):
            kept.clear()

    def free_discarded(self) -> bool:
        """Free a little of what `empty` left, which all at once would be slow. Whether more is left."""
        if self._discarded:
            pile = self._discarded[-1]
            drop = pile.pop if isinstance(pile, deque) else pile.popitem
            for _ in range(min(len(pile), _FREED_AT_ONCE)):
                drop()
            if not pile:
                self._discarded.pop()
        return bool(self._discarded)

    def set_port(self, port: Port) -> None:
        self.ports[port.session] = port
        self.named.setdefault(port.session, {})

    def set_phase(self, phase: Phase) -> None:
        self.phase, self.regular_hours = phase, phase is Phase.REGULAR

    def set_day(self, day: TradingDay) -> None:
        self.day = day
        in_force = [schedule for schedule in self.rules.fees if schedule.effective <= day.date]
        self.fees = in_force[-1] if in_force else self.rules.fees[0]
        self.periods = {
            Period.EARLY_TO_CLOSE: (day.early, day.close),
            Period.EARLY_TO_END: (day.early, day.end),
            Period.PRE_OPENING_TO_CLOSE: (day.pre_opening, day.close),
            Period.PRE_OPENING_TO_END: (day.pre_opening, day.end),
            Period.REGULAR_HOURS: (day.open, day.close),
            Period.REGULAR_TO_END: (day.open, day.end),
        }
        self.traits.clear()  # some instructions have a first day

    def book(self, symbol: str) -> Book:
        if symbol not in self.books:
            raise NotFound(f"unknown symbol {symbol!r}")
        return self.books[symbol]

    def next_stamp(self) -> int:
        self.last.stamp = stamp = self.last.stamp + 1
        return stamp

    def next_order_id(self) -> int:
        self.last.order_id = order_id = self.last.order_id + 1
        return order_id

    def next_report(self) -> int:
        self.last.report = report = self.last.report + 1
        return report

    def draw(self, choices: int) -> int:
        """A number from 0 to `choices` - 1 that depends only on the seed and on how many came before."""
        self.last.draws += 1
        return int.from_bytes(blake2b(f"{self.seed}:{self.last.draws}".encode(), digest_size=8).digest()) % choices

    def set_timer(self, time: Time, alarm: Alarm, symbol: str = "", order_id: int = 0) -> int:
        self.last.ticket += 1
        heappush(self.timers, (time, self.last.ticket, alarm, symbol, order_id))
        return self.last.ticket

    def due_timers(self) -> list[Timer]:
        """In no order. It walks only the top of the heap."""
        due, places = [], [0]
        for place in places:
            if place < len(self.timers) and self.timers[place][0] <= self.now:
                due.append(self.timers[place])
                places += (2 * place + 1, 2 * place + 2)
        return due

    def set_expiry(self, order: Order, time: Time) -> None:
        self.set_timer(time, Alarm.EXPIRY, order.terms.symbol, order.id)
        if len(self.timers) > 2 * (len(self.orders) + len(self.books)) + 10_000:  # mostly of orders long gone
            self.timers[:] = [t for t in self.timers if t[2] is not Alarm.EXPIRY or t[4] in self.orders]
            heapify(self.timers)

    def retire(self, order: Order) -> None:
        """Forget a dead order, all but its history."""
        if self.orders.pop(order.id, None):  # a recording's aggressor was never among them
            del self.named[order.terms.session][order.terms.cl_ord_id]
        if order.traits.reports:
            self.remember(order)

    def remember(self, order: Order) -> None:
        self.finished[order.id] = order
        if len(self.finished) > FINISHED_ORDERS_KEPT:
            self.finished.popitem(last=False)
