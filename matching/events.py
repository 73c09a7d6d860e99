"""Everything that the exchange says: private reports, the public book feed, and news of the market."""

from enum import StrEnum

from msgspec import Struct

from matching.calendar import Phase, Time, TradingDay
from matching.commands import CancelOrder, NewOrder, Purge, Relay, ReplaceOrder
from matching.instructions import Side
from matching.prices import Fee, Price


class Liquidity(StrEnum):
    ADDED = "A"
    REMOVED = "R"
    ROUTED = "X"
    AUCTION = "C"
    WAITING = "W"  # on acknowledgements only


class Basis(StrEnum):
    """What a recording has to show for a fill."""

    EXECUTED = "executed"  # an execution on this exchange, which reached the order
    INFERRED = "inferred"  # a quote, an order or another venue's trade, whose sender would have met it
    TAKEN = "taken"  # a quote or an order that it took


class Restatement(StrEnum):
    PEG = "peg"  # a pegged order moved
    STATE = "state"  # an order that was queued or away now rests
    SIZE = "size"  # self-trade prevention cut it
    PRICE = "price"  # sliding, Price Adjust, a band or Rule 201 moved it
    REFILL = "refill"


class Status(StrEnum):
    CLOSED = "closed"
    QUEUING = "queuing"
    TRADING = "trading"
    HALTED = "halted"  # from a halt or pause until the re-opening


class RetailLiquidity(StrEnum):
    """The sides on which an RPI order betters the NBBO."""

    NONE = "none"
    BUY = "buy"
    SELL = "sell"
    BOTH = "both"


class BaseEvent(Struct, frozen=True, gc=False, omit_defaults=True, tag=True, tag_field="event"):
    time: Time


# Reports, each for one session. `reason` is Cboe's reason letter and `rule` the paragraph behind it.


class Report(BaseEvent, frozen=True):
    session: str
    exec_id: int  # unique to this report; `ids.report_number` of it rises through a session's reports


class OrderReport(Report, frozen=True):
    """The order as it stands after the event."""

    order_id: int
    order: NewOrder  # as last replaced
    leaves: int
    filled: int
    value: int  # the sum of quantity times price over its fills


class Accepted(OrderReport, frozen=True):
    outlook: Liquidity  # will rest, will end, will route or must wait
    ranked: Price | None = None
    shown: Price | None = None


class Rejected(OrderReport, frozen=True):
    reason: str
    text: str
    rule: str = ""


class Filled(OrderReport, frozen=True):
    qty: int
    price: Price
    liquidity: Liquidity
    detail: str  # Cboe's sub-liquidity letter, or empty
    contra: str  # the venue's name
    fee_code: str
    fee: Fee
    basis: Basis | None = None  # None unless the other side is a recording's


class Cancelled(OrderReport, frozen=True):
    reason: str
    text: str
    rule: str = ""
    request_id: str = ""  # the ClOrdID of the cancel; empty if unsolicited
    other_id: int = 0  # after self-trade prevention: the other order, and the trade that was prevented
    prevented_qty: int = 0
    prevented_price: Price = 0


class Replaced(OrderReport, frozen=True):
    """With no leaves, the order has ended."""

    orig_cl_ord_id: str
    outlook: Liquidity
    ranked: Price | None = None
    shown: Price | None = None
    other_id: int = 0  # a reserve order's new id on the feed


class Restated(OrderReport, frozen=True):
    """The engine reports every restatement of price or size, and the others where the port asks for them."""

    why: Restatement
    rule: str
    ranked: Price | None = None
    shown: Price | None = None
    other_id: int = 0  # a refill's id on the feed, or the other order of a prevented self-trade
    prevented_qty: int = 0
    prevented_price: Price = 0


class AmendmentPending(OrderReport, frozen=True):
    """A cancel or replace is on its way to the venue where the order is posted."""

    request: CancelOrder | ReplaceOrder


class AmendmentRejected(Report, frozen=True):
    request: CancelOrder | ReplaceOrder
    reason: str  # O: unknown order; J: too late; P: an earlier request or a route is pending
    text: str
    order_id: int = 0  # 0 if the order is unknown
    order: NewOrder | None = None
    leaves: int = 0
    filled: int = 0


class TradeBroken(Report, frozen=True):
    fill: Filled


class TradeCorrected(Report, frozen=True):
    fill: Filled  # as first reported
    price: Price
    fee_code: str
    fee: Fee


class Purged(Report, frozen=True):
    request: Purge
    count: int


class Relayed(Report, frozen=True):
    request: Relay


# The book feed: displayed prices and sizes only. `seq` counts from 1 for each symbol, without gaps.


class FeedEvent(BaseEvent, frozen=True):
    symbol: str
    seq: int


class Added(FeedEvent, frozen=True):
    order_id: int
    side: Side
    qty: int
    price: Price
    participant: str | None
    retail_priority: bool


class Executed(FeedEvent, frozen=True):
    order_id: int
    qty: int
    price: Price
    exec_id: int
    remaining: int  # still displayed
    at_shown_price: bool


class Reduced(FeedEvent, frozen=True):
    order_id: int
    qty: int  # the shares taken off


class Modified(FeedEvent, frozen=True):
    order_id: int
    qty: int
    price: Price
    keeps_priority: bool


class Deleted(FeedEvent, frozen=True):
    order_id: int


class Traded(FeedEvent, frozen=True):
    """An execution of hidden interest, in a cross, or of a routed order on another venue."""

    qty: int
    price: Price
    exec_id: int


class Broken(FeedEvent, frozen=True):
    """A correction is a break followed by a trade at the new price."""

    exec_id: int


class StatusChanged(FeedEvent, frozen=True):
    status: Status
    short_sale_restricted: bool


class RetailLiquidityChanged(FeedEvent, frozen=True):
    """The Retail Liquidity Identifier. A symbol starts with none, and `Cleared` takes it back to none."""

    side: RetailLiquidity


class Cleared(FeedEvent, frozen=True):
    pass


# The market at large.


class MarketEvent(BaseEvent, frozen=True):
    symbol: str


class NbboChanged(MarketEvent, frozen=True):
    """A price of the NBBO moved."""

    bid: Price | None
    ask: Price | None


class QuotesChanged(MarketEvent, frozen=True):
    """An away venue's quote changed, which may have changed the NBBO's sizes."""


class BandsChanged(MarketEvent, frozen=True):
    lower: Price | None
    upper: Price | None


class Printed(MarketEvent, frozen=True):
    """The consolidated tape: one for each trade on any venue, this one included."""

    venue: str
    qty: int
    price: Price


class PhaseChanged(BaseEvent, frozen=True):
    """ORDER_ENTRY begins a day and CLOSED ends it. Each symbol's own changes follow."""

    phase: Phase
    day: TradingDay


class RecordingEnded(BaseEvent, frozen=True):
    """The recording has no more of this symbol today."""

    symbol: str


class WasReset(BaseEvent, frozen=True):
    """The exchange is empty, and its clock may have gone back."""


Event = (
    Accepted
    | Rejected
    | Filled
    | Cancelled
    | Replaced
    | Restated
    | AmendmentPending
    | AmendmentRejected
    | TradeBroken
    | TradeCorrected
    | Purged
    | Relayed
    | Added
    | Executed
    | Reduced
    | Modified
    | Deleted
    | Traded
    | Broken
    | StatusChanged
    | RetailLiquidityChanged
    | Cleared
    | NbboChanged
    | QuotesChanged
    | BandsChanged
    | Printed
    | PhaseChanged
    | RecordingEnded
    | WasReset
)

# The public events that each concern one symbol.
OF_A_SYMBOL = frozenset(FeedEvent.__subclasses__() + MarketEvent.__subclasses__())
