"""What the other traders on this book have in common, in the synthetic market and the fitted one."""

from abc import ABC, abstractmethod

from msgspec import structs

from marketdata.synthetic.price import Touch
from matching.commands import BACKGROUND, Command, NewOrder, ReduceRecorded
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

_ALL_DAY = Instructions(time_in_force=TimeInForce.GTX, handling=Handling.BOOK_ONLY)
DISPLAYED = structs.replace(_ALL_DAY, repricing=Repricing.CANCEL_BACK)
HIDDEN = structs.replace(_ALL_DAY, displayed=False)
MIDPOINT = structs.replace(_ALL_DAY, type=OrderType.PEGGED, peg=Peg.MIDPOINT)
RETAIL = structs.replace(DISPLAYED, retail=Retail.RETAIL, attribution=Attribution.RETAIL)
RETAIL_PRIORITY = structs.replace(DISPLAYED, retail=Retail.PRIORITY)
TAKER = Instructions(time_in_force=TimeInForce.IOC, handling=Handling.BOOK_ONLY)
_SWEEPER = structs.replace(TAKER, iso=True)
_FOR_THE_OPENING = structs.replace(DISPLAYED, time_in_force=TimeInForce.RHO)


class Traders(ABC):
    def __init__(self, listing: Listing) -> None:
        self._listing = listing

    @abstractmethod
    def make_way(self, touch: Touch) -> list[Command]:
        """Cancel what should not stay for an auction around this touch."""

    @abstractmethod
    def fill_book(self, touch: Touch) -> list[Command]:
        """Enter the orders that an ordinary book has."""

    @abstractmethod
    def _large_size(self) -> int: ...

    def sweep(self, side: Side, price: Price) -> list[Command]:
        """The market is moving through orders here, and they trade on the way."""
        return [self._new("take", side, self._large_size(), price, _SWEEPER)]

    def join_cross(self, touch: Touch, *, opening: bool) -> list[Command]:
        """A buyer and a seller queue behind users' orders, so that those have someone to cross with."""
        instructions = _FOR_THE_OPENING if opening else DISPLAYED
        return [self._new(side.name, side, self._large_size(), touch.far(side), instructions) for side in Side]

    def leave_cross(self) -> list[Command]:
        return [ReduceRecorded(f"{self._listing.symbol}:{side.name}") for side in Side]

    def _new(self, name: str, side: Side, qty: int, price: Price, instructions: Instructions) -> NewOrder:
        symbol = self._listing.symbol
        return NewOrder(BACKGROUND, f"{symbol}:{name}", symbol, side, qty, price, instructions)
