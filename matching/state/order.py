"""An order inside the engine. Snapshots store these by field name: add fields with defaults, and rename none."""

from enum import IntEnum, StrEnum

from msgspec import Struct

from matching.calendar import Time
from matching.commands import CancelOrder, NewOrder, Outcome, ReplaceOrder
from matching.instructions import Peg, Repricing, Retail, SelfTradeAction
from matching.prices import Price
from matching.state.priority import DISCRETION, RESERVE_KINDS, Kind

Overtaking = tuple[int | str | None, ...]  # a note that is shared by all the orders that a trade passed over


class State(StrEnum):
    INCOMING = "incoming"  # only while a command is being applied
    QUEUED = "queued"
    RESTING = "resting"
    AWAY = "away"
    FILLED = "filled"
    CANCELLED = "cancelled"
    REJECTED = "rejected"
    HELD = "held"  # off the book, for an outcome on demand


# The order path names enum members like this, since Python 3.11 is slow to look them up on their class.
INCOMING, QUEUED, RESTING, AWAY, FILLED = State.INCOMING, State.QUEUED, State.RESTING, State.AWAY, State.FILLED


class Period(IntEnum):
    """When an order may trade."""

    EARLY_TO_CLOSE = 0
    EARLY_TO_END = 1
    PRE_OPENING_TO_CLOSE = 2
    PRE_OPENING_TO_END = 3
    REGULAR_HOURS = 4
    REGULAR_TO_END = 5


FROM_THE_OPENING = (Period.REGULAR_HOURS, Period.REGULAR_TO_END)


class Reason(Struct, frozen=True, array_like=True, gc=False):
    """Why an order was rejected or cancelled."""

    letter: str  # Cboe's
    rule: str
    text: str


class Traits(Struct, frozen=True, omit_defaults=True, cache_hash=True, kw_only=True, gc=False):
    """What an order's instructions come to on its port and venue, once defaults are filled in."""

    reports: bool = True  # false for the background
    kind: Kind = Kind.DISPLAYED
    reserve_kind: Kind = Kind.RESERVE
    period: Period = Period.EARLY_TO_CLOSE
    displayed: bool = True
    market: bool = False
    stop: bool = False
    immediate: bool = False  # IOC or FOK
    fill_or_kill: bool = False
    iso: bool = False
    short: bool = False  # and not exempt
    peg: Peg | None = None
    offset: Price = 0
    mdo: bool = False
    qdp: bool = False
    provider_only: bool = False  # an MDO that may not remove
    discretion: Price = 0
    post_only: bool = False
    post_only_mdo: bool = False  # it trades as `provider_only`, but a halt treats it as any Post Only order
    swaps: bool = False  # Non-Displayed Swap
    repricing: Repricing = Repricing.SLIDE
    min_qty: int = 0
    min_qty_each_fill: bool = False
    strategy: str = ""  # empty unless it routes
    reroutes: bool = False  # Aggressive or Super Aggressive
    super_aggressive: bool = False
    odd_lot_only: bool = False  # the last two hold only once it is an odd lot
    retail: Retail = Retail.NO
    retail_priority: bool = False
    participant: str | None = None
    mpid: str = ""
    self_trade: SelfTradeAction | None = None
    self_trade_party: str = ""
    self_trade_group: str = ""
    decrement_override: bool = False
    rpi: bool = False


class Child(Struct, frozen=True, array_like=True, gc=False):
    venue: str
    qty: int
    price: Price
    probes: bool = False  # for the midpoint liquidity of a venue on the table's dark list


class Route(Struct, omit_defaults=True, gc=False):
    """A routable order's progress. While any of it is away, all of it is off this book."""

    ticket: int = 0  # of the timer that it waits for
    children: tuple[Child, ...] = ()  # in flight
    tried_dark: bool = False
    tried_destinations: int = 0
    posted_at: str = ""
    posted_price: Price = 0
    arrived: bool = False
    auction: str = ""  # the listing market's auction that holds it: "opening", "re-opening" or "closing"
    request: CancelOrder | ReplaceOrder | None = None  # waiting for it to come back
    cancel: Reason | None = None  # likewise, unsolicited
    iso: bool = False  # it left as a directed ISO


class Order(Struct, omit_defaults=True, eq=False, gc=False):
    id: int
    terms: NewOrder  # as last replaced
    traits: Traits
    sign: int
    entered: Time
    leaves: int
    limit: Price | None  # of a market order, its collar
    feed_id: int
    state: State = INCOMING
    filled: int = 0
    value: int = 0
    stamp: int = 0  # its timestamp: a count, since many orders share one instant
    arrival: int = 0  # its timestamp when it was last entered or replaced
    reserve_stamp: int = 0  # nonzero while it has a place in a reserve queue
    ranked: Price | None = None
    shown: Price | None = None
    shown_qty: int = 0
    ceiling: Price | None = None  # the furthest that re-pricing may still take it
    locked_at: Price | None = None  # the away price that it was slid from
    shown_above_nbb: bool = False  # Rule 201(b)(1)(iii)(A)
    shortened_by: tuple[int, ...] = ()  # orders that posted inside its discretionary range
    triggered: bool = False
    route: Route | None = None
    former_ids: tuple[str, ...] = ()  # one ClOrdID for each replace
    notes: bytes = b""  # its history, as `history_notes` packs it
    note_count: int = 0
    shortens: bool = False  # some order's `shortened_by` may name it
    acts: Outcome = ()  # what is left of its outcome
    unacknowledged: bool = False  # its outcome begins with a delay

    @property
    def placed(self) -> int:
        """When it came to its price. A refill gives a new timestamp, but does not make it an incoming order."""
        return self.reserve_stamp or self.stamp

    @property
    def minimum(self) -> int:
        """Rule 11.6(h): a minimum quantity shrinks to what is left."""
        return min(self.traits.min_qty, self.leaves)

    def size(self, kind: Kind) -> int:
        """The shares that it offers as this kind of interest."""
        if not self.reserve_stamp or kind is DISCRETION:
            return self.leaves
        return self.leaves - self.shown_qty if kind in RESERVE_KINDS else self.shown_qty

    def is_super_aggressive(self, round_lot: int) -> bool:
        return self.traits.super_aggressive and (self.leaves < round_lot or not self.traits.odd_lot_only)


def by_stamp(order: Order) -> int:
    return order.stamp
