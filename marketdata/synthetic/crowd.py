"""The synthetic market's traders on this book.

Each has one seat, named by its ClOrdID, and at most one order. That bounds the book, and lets a restart find them all
in the engine.
"""

from random import Random
from typing import NamedTuple

from marketdata.synthetic.conditions import Condition
from marketdata.synthetic.price import Touch, on_tick
from marketdata.synthetic.traders import DISPLAYED, HIDDEN, MIDPOINT, RETAIL, RETAIL_PRIORITY, TAKER, Traders
from matching.commands import BACKGROUND, Command, NewOrder, ReduceRecorded
from matching.engine import Engine
from matching.instructions import Instructions, Side
from matching.setup import Listing
from matching.views import OrderView

# Each side's seats: how many half spreads behind the touch, and with what instructions.
_SEATS = (
    *((depth, DISPLAYED) for depth in (0, 0, 1, 1, 2, 3, 4, 6, 9)),
    (1, RETAIL),
    (0, RETAIL_PRIORITY),
    (0, HIDDEN),
    (0, MIDPOINT),
)


class Seat(NamedTuple):
    name: str
    side: Side
    depth: int
    instructions: Instructions


class Crowd(Traders):
    def __init__(self, engine: Engine, listing: Listing, condition: Condition, random: Random) -> None:
        super().__init__(listing)
        self._engine = engine
        self._lots = condition.lots
        self._random = random
        priority = engine.rules.rulebook.accepts_retail_priority
        self._seats = [
            Seat(f"{listing.symbol}:{side.name}{number}", side, depth, instructions)
            for number, (depth, instructions) in enumerate(_SEATS)
            for side in Side
            if priority or instructions is not RETAIL_PRIORITY
        ]

    def fill_book(self, touch: Touch, percent: int = 100) -> list[Command]:
        """Each empty seat enters a limit order with this chance."""
        return [
            self._enter(seat, touch)
            for seat in self._seats
            if not seat.instructions.peg and self._random.randrange(100) < percent and not self._order(seat)
        ]

    def make_way(self, touch: Touch) -> list[Command]:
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
        return [self._new("take", side, self._size() + self._size(), touch.far(side), TAKER)]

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

    def _large_size(self) -> int:
        return 4 * self._size()

    def _size(self) -> int:
        return self._random.randint(1, self._lots) * self._listing.round_lot
