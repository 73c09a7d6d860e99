"""What an engine shows of itself, as plain values. Reading changes nothing."""

from msgspec import Struct

from matching.calendar import Time
from matching.commands import NewOrder, Quote
from matching.events import RetailLiquidity, Status
from matching.instructions import Side
from matching.prices import Price
from matching.setup import Listing


class Top(Struct, frozen=True):
    """A missing side has no price and a size of 0."""

    bid: Price | None
    bid_size: int
    ask: Price | None
    ask_size: int


class SymbolView(Struct, frozen=True):
    listing: Listing
    status: Status
    halt_reason: str  # empty, "halt", "pause", or "level 1" to "level 3"
    awaiting_price: bool  # the opening or re-opening is armed, and waits for the listing market
    nbbo: Top
    best: Top  # this exchange's best displayed prices, odd lots included
    quotes: tuple[Quote, ...]
    lower_band: Price | None
    upper_band: Price | None
    limit_state: bool
    short_sale_restricted: bool
    previous_close: Price | None
    last_sale: Price | None
    seq: int
    retail_liquidity: RetailLiquidity


class Level(Struct, frozen=True, gc=False):
    """The shares that are displayed at one price."""

    side: Side
    price: Price
    size: int
    venue: str


class ShownOrder(Struct, frozen=True, gc=False):
    order_id: int  # as on the feed
    side: Side
    qty: int
    price: Price
    participant: str | None
    retail_priority: bool


class BookView(Struct, frozen=True):
    """The book as the feed has told it up to `seq`: by price, then Retail Priority, then time."""

    seq: int
    bids: list[ShownOrder]
    asks: list[ShownOrder]
    retail_liquidity: RetailLiquidity = RetailLiquidity.NONE


class Interest(Struct, frozen=True):
    """One place in a queue. A reserve order has two."""

    order_id: int
    session: str
    cl_ord_id: str
    qty: int
    ranked: Price
    shown: Price | None  # None if this interest is hidden
    kind: str  # the lower-case name of its `priority.Kind`, or "rpi"
    range_to: Price | None  # how far its discretion now reaches
    participant: str | None
    retail_priority: bool


class DepthView(Struct, frozen=True):
    """All ranked interest in the order that it would trade, hidden or not."""

    bids: list[Interest]
    asks: list[Interest]


class OrderView(Struct, frozen=True):
    order_id: int
    order: NewOrder  # as last replaced
    entered: Time
    state: str  # the value of its `order.State`
    leaves: int
    filled: int
    value: int
    ranked: Price | None
    shown: Price | None
    shown_qty: int
    replaces: int


class Replacement(Struct, frozen=True):
    """What a replace would make of a live order."""

    order_id: int
    order: NewOrder
    keeps_priority: bool
    only_lowers_size: bool


class Step(Struct, frozen=True):
    """One step of an order's history, and the NBBO at that moment."""

    time: Time
    kind: str
    text: str
    rule: str
    bid: Price | None
    ask: Price | None
