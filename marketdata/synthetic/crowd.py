"""The other traders on this book.

Each has one seat, named by its ClOrdID, and at most one order. That bounds the book, and lets a restart find them all
in the engine.
"""

from random import Random
from typing import NamedTuple

from msgspec import structs

from marketdata.synthetic.conditions import Condition
from marketdata.synthetic.price import Touch, on_tick
from matching.commands import BACKGROUND, Command, NewOrder, ReduceRecorded
from matching.engine import Engine
from matching.instructions import (
    Attribution,
    Handling,
    Instructions,
    OrderType,
    Peg,
    Repricing,
    Retail,
    Side,
    TimeInForce,
)
from matching.prices import Price
from matching.setup import Listing
from matching.views import OrderView

_ALL_DAY = Instructions(time_in_force=TimeInForce.GTX, handling=Handling.BOOK_ONLY)
_DISPLAYED = structs.replace(_ALL_DAY, repricing=Repricing.CANCEL_BACK)
_HIDDEN = structs.replace(_ALL_DAY, displayed=False)
_MIDPOINT = structs.replace(_ALL_DAY, type=OrderType.PEGGED, peg=Peg.MIDPOINT)
_RETAIL = structs.replace(_DISPLAYED, retail=Retail.RETAIL, attribution=Attribution.RETAIL)
_RETAIL_PRIORITY = structs.replace(_DISPLAYED, retail=Retail.PRIORITY)
_TAKER = Instructions(time_in_force=TimeInForce.IOC, handling=Handling.BOOK_ONLY)
_SWEEPER = structs.replace(_TAKER, iso=True)
_FOR_THE_OPENING = structs.replace(_DISPLAYED, time_in_force=TimeInForce.RHO)

# Each side's seats: how many half spreads behind the touch, and with what instructions.
_SEATS = (
    *((depth, _DISPLAYED) for depth in (0, 0, 1, 1, 2, 3, 4, 6, 9)),
    (1, _RETAIL),
    (0, _RETAIL_PRIORITY),
    (0, _HIDDEN),
    (0, _MIDPOINT),
)


class Seat(NamedTuple):
    name: str
    side: Side
    depth: int
    instructions: Instructions


class Crowd:
    def __init__(self, engine: Engine, listing: Listing, condition: Condition, random: Random) -> None:
        self._engine = engine
        self._listing = listing
        self._lots = condition.lots
        self._random = random
        priority = engine.rules.rulebook.accepts_retail_priority
        self._seats = [
            Seat(f"{listing.symbol}:{side.name}{number}", side, depth, instructions)
            for number, (depth, instructions) in enumerate(_SEATS)
            for side in Side
            if priority or instructions is not _RETAIL_PRIORITY
        ]

    def fill_seats(self, touch: Touch, percent: int) -> list[Command]:
        """Each empty seat enters a limit order with this chance."""
        return [
            self._enter(seat, touch)
            for seat in self._seats
            if not seat.instructions.peg and self._random.randrange(100) < percent and not self._order(seat)
        ]

    def leave_stale(self, touch: Touch) -> list[Command]:
        """Cancel what is priced better than the touch, or has been left far behind it."""
        leaving: list[Command] = []
        for seat in self._seats:
            order = self._order(seat)
            if order and order.order.price:
                behind = seat.side * (touch.own(seat.side) - order.order.price)
                if not 0 <= behind <= (seat.depth + 4) * (touch.ask - touch.bid):
                    leaving.append(ReduceRecorded(seat.name))
        return leaving

    def stir(self, touch: Touch) -> list[Command]:
        """One trader enters, reduces or cancels an order."""
        seat = self._random.choice(self._seats)
        order = self._order(seat)
        if not order:
            return [self._enter(seat, touch)]
        lot = self._listing.round_lot
        if order.leaves > lot and self._random.randrange(2):
            return [ReduceRecorded(seat.name, lot)]
        if self._random.randrange(2):
            return [ReduceRecorded(seat.name), self._enter(seat, touch)]
        return [ReduceRecorded(seat.name)]

    def take(self, touch: Touch) -> list[Command]:
        """One trader crosses the spread."""
        side = self._random.choice(list(Side))
        return [self._new("take", side, self._size() + self._size(), touch.far(side), _TAKER)]

    def sweep(self, side: Side, price: Price) -> list[Command]:
        """The market is moving through orders here, and they trade on the way."""
        return [self._new("take", side, 4 * self._size(), price, _SWEEPER)]

    def join_cross(self, touch: Touch, *, opening: bool) -> list[Command]:
        """A buyer and a seller queue behind users' orders, so that those have someone to cross with."""
        instructions = _FOR_THE_OPENING if opening else _DISPLAYED
        return [self._new(side.name, side, 4 * self._size(), touch.far(side), instructions) for side in Side]

    def leave_cross(self) -> list[Command]:
        return [ReduceRecorded(f"{self._listing.symbol}:{side.name}") for side in Side]

    def _order(self, seat: Seat) -> OrderView | None:
        return self._engine.live_order(BACKGROUND, seat.name)

    def _enter(self, seat: Seat, touch: Touch) -> Command:
        price = None
        if not seat.instructions.peg:
            stride = max(touch.ask - touch.bid, 2) // 2
            price = touch.own(seat.side)
            for _ in range(seat.depth):
                price = on_tick(self._listing, seat.side, price - seat.side * stride)
        qty = self._random.randint(1, 2 * self._listing.round_lot) if seat.instructions.retail else self._size()
        return NewOrder(BACKGROUND, seat.name, self._listing.symbol, seat.side, qty, price, seat.instructions)

    def _new(self, name: str, side: Side, qty: int, price: Price, instructions: Instructions) -> Command:
        symbol = self._listing.symbol
        return NewOrder(BACKGROUND, f"{symbol}:{name}", symbol, side, qty, price, instructions)

    def _size(self) -> int:
        return self._random.randint(1, self._lots) * self._listing.round_lot
