"""Everything that can change the exchange.

The journal stores commands by class and field name. Add fields with defaults; never rename or remove one.
"""

from enum import StrEnum

from msgspec import Struct

from matching.calendar import Time
from matching.instructions import Instructions, OrderType, ShortSale, Side
from matching.prices import Price
from matching.setup import Listing, Port, Rules

# The session of a market source's orders. They trade like any other, but get no reports and keep no history.
BACKGROUND = ""


class Refused(Exception):
    """A control command that cannot be carried out. It changed nothing; the message names the cause."""


class NotFound(Refused):
    """It names a symbol, order or execution that the exchange does not know."""


class Conflict(Refused):
    """It does not fit the present state, such as resuming what is not halted."""


class Deed(StrEnum):
    ACK = "ack"
    QUEUE = "queue"  # an acknowledgement that says that the order waits, as in a halt
    REJECT = "reject"
    DELAY = "delay"
    FILL = "fill"
    RESTATE = "restate"
    CANCEL = "cancel"
    BUST = "bust"
    CORRECT = "correct"


class Act(Struct, frozen=True, omit_defaults=True, gc=False):
    """One step of an outcome on demand. A fill with no size is of all that is left."""

    deed: Deed
    qty: int = 0
    percent: int = 0  # of the order's size
    better: Price = 0  # than the order's own price
    liquidity: str = ""  # the letter of a routed or an auction fill
    time: Time = 0
    reason: str = "A"
    text: str = ""


Outcome = tuple[Act, ...]


class BaseCommand(Struct, frozen=True, omit_defaults=True, gc=False, tag=True, tag_field="command"):
    pass


# Requests from a session. They are never refused by exception: each is answered by a report.
# `seq` is the FIX sequence number of the request, or 0 if it came another way.


class NewOrder(BaseCommand, frozen=True):
    session: str
    cl_ord_id: str
    symbol: str
    side: Side
    qty: int
    price: Price | None = None
    instructions: Instructions = Instructions()
    seq: int = 0
    row: str = ""  # of a recorded order: where its file has it, such as "orders.csv, line 7"
    outcome: Outcome = ()  # with one, the order is held off the book, and only this happens to it


class CancelOrder(BaseCommand, frozen=True):
    """Names its order by `orig_cl_ord_id` or, without one, by `order_id`."""

    session: str
    cl_ord_id: str
    orig_cl_ord_id: str = ""
    order_id: int = 0
    seq: int = 0


class ReplaceOrder(BaseCommand, frozen=True):
    """None leaves a term as it is. `short` is read only together with `side`."""

    session: str
    cl_ord_id: str
    orig_cl_ord_id: str
    qty: int | None = None
    price: Price | None = None
    side: Side | None = None
    short: ShortSale | None = None
    type: OrderType | None = None
    stop_price: Price | None = None
    max_floor: int | None = None
    cancel_on_reject: bool | None = None  # None takes the port's setting
    order_id: int = 0
    seq: int = 0


class RejectOrder(BaseCommand, frozen=True):
    """An order that the gateway could not accept. It takes its turn, so that answers keep the order of their causes."""

    order: NewOrder  # as much of it as could be read
    reason: str  # Cboe's reason letter
    text: str


class RejectAmendment(BaseCommand, frozen=True):
    """A cancel or replace that the gateway could not accept."""

    request: CancelOrder | ReplaceOrder
    reason: str
    text: str


class Purge(BaseCommand, frozen=True):
    """Cancel the orders of the session's whole firm that pass every filter given."""

    session: str
    purge_id: str = ""
    mpid: str = ""
    symbol: str = ""
    risk_groups: tuple[int, ...] = ()
    report_orders: bool = True
    report_summary: bool = False  # `Purged` comes either way; this tells the gateway to pass it on
    lock_out: bool = False
    seq: int = 0


class Relay(BaseCommand, frozen=True):
    """Any other answer of the gateway's own that must take its turn. It comes back as `Relayed`."""

    session: str
    payload: str
    seq: int = 0


# Orders acted on by the exchange or its operator.


class CancelSession(BaseCommand, frozen=True):
    """Cancel on disconnect. Orders waiting for a listing market's auction stay, unless `auction_orders`."""

    session: str
    text: str = "cancel on disconnect"
    auction_orders: bool = False


class ForceCancel(BaseCommand, frozen=True):
    """An unsolicited cancel."""

    order_id: int
    reason: str = "A"
    text: str = "cancelled by the exchange"


class ForceFill(BaseCommand, frozen=True):
    """Fill a resting order at its ranked price, out of turn, against the background. None fills all that is left."""

    order_id: int
    qty: int | None = None


class SetOutcome(BaseCommand, frozen=True):
    """More for an order that is held, after any steps that it still has."""

    order_id: int
    outcome: Outcome


class EndHold(BaseCommand, frozen=True):
    """An order that is held drops any steps that it still has, and is handled as if it had just come."""

    order_id: int


class BreakTrade(BaseCommand, frozen=True):
    """Either side's execution id breaks the whole trade."""

    exec_id: int


class CorrectTrade(BaseCommand, frozen=True):
    exec_id: int
    price: Price


# The market around the exchange.


class Quote(Struct, frozen=True, array_like=True, gc=False):
    """One away venue's quote. A side without a price is withdrawn."""

    venue: str
    bid: Price | None = None
    bid_size: int = 0
    ask: Price | None = None
    ask_size: int = 0


class SetQuotes(BaseCommand, frozen=True):
    """Replace these venues' quotes in one step. Other venues keep theirs."""

    symbol: str
    quotes: tuple[Quote, ...]


class SetDarkLiquidity(BaseCommand, frozen=True):
    """The shares that a dark venue will buy and sell at the midpoint."""

    symbol: str
    venue: str
    bid_size: int = 0
    ask_size: int = 0


class AwayTrade(BaseCommand, frozen=True):
    symbol: str
    venue: str
    price: Price
    qty: int
    last_sale: bool = True  # False for a sale condition that sets no last price; an odd lot never sets one


class QuoteRecorded(BaseCommand, frozen=True):
    """A row of a quote file. This exchange's own quote becomes orders on its book, and the rest the away market."""

    symbol: str
    quotes: tuple[Quote, ...]
    row: str
    whole_market: bool = False  # it is the NBBO, and says nothing of the venues that it does not name
    keep_stale: bool = False  # the older quotes that it locks or crosses stand


class TradeRecorded(BaseCommand, frozen=True):
    """A row of a trade file, from any venue."""

    symbol: str
    venue: str
    price: Price
    qty: int
    row: str
    last_sale: bool = True
    continuous: bool = True  # it was matched just now, and is no auction, late report or special deal
    regular: bool = True  # and it was bound to respect protected quotes


class RevealRecorded(BaseCommand, frozen=True):
    """A recorded order that was there before its file showed it, and so is ahead of users' orders at its price."""

    order: NewOrder
    unseen_since: Time = 0  # it came no earlier, so users' orders from before then stay ahead


class EndRecorded(BaseCommand, frozen=True):
    """The recording has no more of this symbol today."""

    symbol: str
    trades_go_on: bool = False  # only its quotes and orders end


class AdoptRecorded(BaseCommand, frozen=True):
    """The quotes and background orders that stand are a recording's, which release 1 played without saying so."""


class ReduceRecorded(BaseCommand, frozen=True):
    """Take shares off a background order, keeping its place. None deletes it; one that has gone is ignored."""

    cl_ord_id: str
    qty: int | None = None


class ExecuteRecorded(BaseCommand, frozen=True):
    """A recorded execution, replayed as an aggressor against `side`.

    Users' orders with priority fill first. Among background orders only the named one fills, and it loses `qty`
    shares either way, so the background stays as recorded. Shares that find no order print as a hidden trade.
    """

    symbol: str
    side: Side | None  # of the resting order; None if the record does not say
    qty: int
    price: Price
    cl_ord_id: str = ""  # empty for hidden interest
    row: str = ""  # with one, it also fills every user's order that it trades through, on either side
    older: bool = False  # the order is older than the file, and so ahead of all users' orders at its price


class SetBands(BaseCommand, frozen=True):
    """Bands set by hand replace computed ones until the day ends, or until both are set to None."""

    symbol: str
    lower: Price | None
    upper: Price | None


class SetShortSaleRestriction(BaseCommand, frozen=True):
    symbol: str
    active: bool


class Halt(BaseCommand, frozen=True):
    symbol: str


class Resume(BaseCommand, frozen=True):
    """The listing exchange's resumption, which arms the re-opening."""

    symbol: str


class Open(BaseCommand, frozen=True):
    """The operator's open, under Rule 11.7(e)(2)."""

    symbol: str


class TripBreaker(BaseCommand, frozen=True):
    """A Level 1, 2 or 3 Market Decline."""

    level: int


# The exchange itself.


class Tick(BaseCommand, frozen=True):
    """Only time passes."""


class Bookmark(BaseCommand, frozen=True):
    """How far a source has got, so that it can take up from there after a restart."""

    source: str
    position: int


class Configure(BaseCommand, frozen=True):
    """Add symbols that are not yet listed, add or change ports, and change the rules if given."""

    listings: tuple[Listing, ...] = ()
    ports: tuple[Port, ...] = ()
    rules: Rules | None = None


class Reset(BaseCommand, frozen=True):
    """Empty the exchange and set its clock. Ids and feed sequence numbers carry on, so none is ever used twice."""

    to: Time
    report: bool = False  # send a cancel for each live order
    seed: int | None = None  # takes the place of the present one


class SkipIds(BaseCommand, frozen=True):
    """Leave this many ids and feed sequence numbers unused, since a lost part of the journal may have used them."""

    count: int


Command = (
    NewOrder
    | CancelOrder
    | ReplaceOrder
    | RejectOrder
    | RejectAmendment
    | Purge
    | Relay
    | CancelSession
    | ForceCancel
    | ForceFill
    | SetOutcome
    | EndHold
    | BreakTrade
    | CorrectTrade
    | SetQuotes
    | SetDarkLiquidity
    | AwayTrade
    | QuoteRecorded
    | TradeRecorded
    | RevealRecorded
    | EndRecorded
    | AdoptRecorded
    | ReduceRecorded
    | ExecuteRecorded
    | SetBands
    | SetShortSaleRestriction
    | Halt
    | Resume
    | Open
    | TripBreaker
    | Tick
    | Bookmark
    | Configure
    | Reset
    | SkipIds
)
