"""What a subscription shows of one symbol's prices, and how that changes with each command. Nothing here knows FIX.

A view holds displayed interest only, and has changed only if what it holds has. So a hidden order causes no message.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from functools import partial
from itertools import count
from typing import NamedTuple

from msgspec import structs

from matching.engine import Engine
from matching.events import Added, Cleared, Deleted, Event, Executed, Modified, Reduced
from matching.instructions import Side
from matching.prices import MAX_PRICE, Price
from matching.views import Level, ShownOrder

MAX_ORDERS = 50_000  # in a book that is to be copied, and in one snapshot. Reading them keeps every session waiting
SHALLOW = 100  # prices a side, which are few enough to read afresh from the engine after each command


class Scope(NamedTuple):
    venue: str  # empty for the whole market
    depth: int  # prices a side; 0 for all
    by_order: bool
    sides: tuple[Side, ...]

    @property
    def needs_copy(self) -> bool:
        return bool(self.sides) and (self.by_order or not 0 < self.depth <= SHALLOW)


class Order(Level, frozen=True, gc=False):
    order_id: int  # as on the feed
    participant: str | None
    retail_priority: bool
    arrival: int  # rises each time that an order goes to the back of a queue


class Action(Enum):
    NEW = "new"
    CHANGE = "change"
    DELETE = "delete"


Change = tuple[Action, Level]
_NEW, _CHANGE, _DELETE = Action


def _place(entry: Level) -> int:
    """An entry that keeps this can change. One that loses it is deleted, and comes anew."""
    return entry.arrival if type(entry) is Order else entry.side * entry.price


def differences(before: Iterable[Level], after: Iterable[Level]) -> list[Change]:
    """Deletions come first, so that a client's book is never deeper than it asked for."""
    old = {}
    changes: list[Change] = []
    for entry in before:
        old[_place(entry)] = entry
    for entry in after:
        was = old.pop(_place(entry), None)
        if was != entry:
            changes.append((_CHANGE if was else _NEW, entry))
    return [(_DELETE, entry) for entry in old.values()] + changes if old else changes


class BookCopy:
    """This exchange's displayed orders, kept up from the feed, whose events do not all say where their order stood."""

    def __init__(self, engine: Engine, symbol: str) -> None:
        self.venue = engine.rules.rulebook.venue
        self.orders: dict[int, Order] = {}
        self.touched: list[Order] = []  # by the latest command, as they were and as they became
        self.queues: dict[tuple[Side, Price], dict[int, Order]] = {}
        self.sizes: dict[tuple[Side, Price], int] = {}
        self.ranks: dict[Side, list[int]] = {Side.BUY: [], Side.SELL: []}  # -side * price, so the best is first
        self._arrivals = count()
        view = engine.displayed(symbol)
        for order in view.bids + view.asks:
            self._add(order)

    def follow(self, events: Sequence[Event]) -> None:
        self.touched = []
        for event in events:
            match event:
                case Added():
                    self._add(event)
                case Deleted():
                    self._resize(self.orders[event.order_id], 0)
                case Executed() | Reduced():
                    order = self.orders[event.order_id]
                    self._resize(order, order.size - event.qty)
                case Modified():
                    self._modify(self.orders[event.order_id], event)
                case Cleared():
                    for order in list(self.orders.values()):
                        self._resize(order, 0)

    def _add(self, new: Added | ShownOrder) -> None:
        terms = (new.order_id, new.participant, new.retail_priority, next(self._arrivals))
        self._join(Order(new.side, new.price, new.qty, self.venue, *terms))

    def _modify(self, order: Order, event: Modified) -> None:
        if event.keeps_priority and event.price == order.price:
            self._resize(order, event.qty)
        else:
            self._resize(order, 0)
            self._join(structs.replace(order, price=event.price, size=event.qty, arrival=next(self._arrivals)))

    def _join(self, order: Order) -> None:
        at = (order.side, order.price)
        if at not in self.queues:
            self.queues[at], self.sizes[at] = {}, 0
            insort(self.ranks[order.side], -order.side * order.price)
        self.orders[order.order_id] = self.queues[at][order.order_id] = order
        self.sizes[at] += order.size
        self.touched.append(order)

    def _resize(self, order: Order, size: int) -> None:
        at = (order.side, order.price)
        self.touched.append(order)
        self.sizes[at] += size - order.size
        if size:
            self.orders[order.order_id] = self.queues[at][order.order_id] = structs.replace(order, size=size)
            return
        del self.orders[order.order_id], self.queues[at][order.order_id]
        if not self.queues[at]:
            ranks = self.ranks[order.side]
            del self.queues[at], self.sizes[at], ranks[bisect_left(ranks, -order.side * order.price)]


def _reader(engine: Engine, symbol: str, scope: Scope) -> Callable[[], list[Level]]:
    levels = partial(engine.levels, symbol, scope.venue, scope.depth)
    if len(scope.sides) == 1:
        return lambda: [level for level in levels() if level.side in scope.sides]
    return levels if scope.sides else list


class ShallowView:
    """The NBBO, an away venue's top, or this book's best few prices."""

    def __init__(self, engine: Engine, symbol: str, scope: Scope) -> None:
        self._read = _reader(engine, symbol, scope)
        self._before = self._now = self._read()

    def entries(self) -> Sequence[Level]:
        return self._now

    def update(self) -> bool:
        """Whether the latest command has changed it."""
        self._before, self._now = self._now, self._read()
        return self._before != self._now

    def changes(self) -> list[Change]:
        return differences(self._before, self._now)


class DeepView:
    """This book by order, or by price to any depth. An update costs as much as it changes, however large the book."""

    def __init__(self, book: BookCopy, scope: Scope) -> None:
        self._book, self._scope = book, scope
        self._worst = {side: self._worst_rank(side) for side in scope.sides}
        self._shown = {self._name(entry): entry for entry in self.entries()}
        self._changes: list[Change] = []

    def entries(self) -> Sequence[Level]:
        """Bids and then offers, in order of priority."""
        return [entry for side, worst in self._worst.items() for entry in self._between(side, -MAX_PRICE, worst)]

    def update(self) -> bool:
        """Whether the latest command has changed it."""
        suspects: list[Level] = [order for order in self._book.touched if order.side in self._worst]
        for side, was in self._worst.items():
            self._worst[side] = worst = self._worst_rank(side)
            if worst != was:  # these prices have come into view, or gone out of it
                suspects += self._between(side, min(was, worst), max(was, worst))
        by_name = {self._name(entry): entry for entry in suspects}
        before = [self._shown.pop(name) for name in by_name if name in self._shown]
        after = [entry for entry in map(self._as_it_is, by_name.values()) if entry]
        if self._scope.by_order:
            after.sort(key=_place)
        self._shown |= {self._name(entry): entry for entry in after}
        self._changes = differences(before, after)
        return bool(self._changes)

    def changes(self) -> list[Change]:
        return self._changes

    def _name(self, entry: Level) -> int:
        return entry.order_id if self._scope.by_order and type(entry) is Order else entry.side * entry.price

    def _worst_rank(self, side: Side) -> int:
        ranks, depth = self._book.ranks[side], self._scope.depth
        return ranks[depth - 1] if 0 < depth <= len(ranks) else MAX_PRICE

    def _between(self, side: Side, after: int, through: int) -> Iterator[Level]:
        book, ranks = self._book, self._book.ranks[side]
        for price in map(abs, ranks[bisect_right(ranks, after) : bisect_right(ranks, through)]):
            if self._scope.by_order:
                yield from sorted(book.queues[side, price].values(), key=lambda order: not order.retail_priority)
            else:
                yield Level(side, price, book.sizes[side, price], book.venue)

    def _as_it_is(self, entry: Level) -> Level | None:
        """None if it has gone, or is out of view."""
        book = self._book
        now: Level | None = None
        if self._scope.by_order:
            now = book.orders.get(self._name(entry))
        elif size := book.sizes.get((entry.side, entry.price)):
            now = Level(entry.side, entry.price, size, book.venue)
        return now if now and -now.side * now.price <= self._worst[now.side] else None


View = ShallowView | DeepView
