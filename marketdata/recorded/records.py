"""What every format is read into."""

from collections.abc import Iterator

from msgspec import Struct

from matching.calendar import Time
from matching.commands import Quote
from matching.instructions import Side
from matching.prices import Price


class BaseRecord(Struct, frozen=True, array_like=True, gc=False, tag=True):
    symbol: str


class Quoted(BaseRecord, frozen=True):
    quotes: tuple[Quote, ...]
    in_lots: bool = False  # sizes are in the symbol's round lots
    whole_market: bool = False  # no other venue is quoting


class Sale(BaseRecord, frozen=True):
    """A trade on the consolidated tape."""

    venue: str
    price: Price
    qty: int
    last_sale: bool = True


class Add(BaseRecord, frozen=True):
    order: str
    side: Side
    qty: int
    price: Price
    participant: str = ""  # an MPID, or RTAL
    retail_priority: bool = False


class Reduce(BaseRecord, frozen=True):
    order: str
    qty: int | None  # None deletes it


class Execute(BaseRecord, frozen=True):
    order: str  # empty for hidden interest
    side: Side | None  # of the resting order
    qty: int
    price: Price


class Trading(BaseRecord, frozen=True):
    halted: bool


class PriceTest(BaseRecord, frozen=True):
    """Rule 201."""

    active: bool


Record = Quoted | Sale | Add | Reduce | Execute | Trading | PriceTest
Records = Iterator[tuple[Time, Record]]
