"""What the control API answers. The names are those of its JSON; prices are `Decimal` and times are aware."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal

from sandbook_client.terms import Side

Status = Literal["closed", "queuing", "trading", "halted"]
RetailLiquidity = Literal["none", "buy", "sell", "both"]


# The exchange


@dataclass(frozen=True)
class Exchange:
    venue: str
    version: str
    seed: int
    first_seed: int  # before any reset gave another
    market: list[str]
    without: list[str]
    sessions: list[str]
    ports: dict[str, Any]


@dataclass(frozen=True)
class Clock:
    time: datetime
    speed: float
    phase: Literal["closed", "order_entry", "early", "pre_opening", "regular", "post_closing"]


@dataclass(frozen=True)
class Health:
    status: str
    feed_connected: bool


# Symbols


@dataclass(frozen=True)
class Prices:
    bid: Decimal | None
    ask: Decimal | None


@dataclass(frozen=True)
class SymbolRow(Prices):
    symbol: str
    status: Status


@dataclass(frozen=True)
class Top(Prices):
    bid_size: int | None
    ask_size: int | None


@dataclass(frozen=True)
class Quote(Top):
    venue: str


@dataclass(frozen=True)
class Bands:
    lower: Decimal | None
    upper: Decimal | None


@dataclass(frozen=True)
class Symbol:
    symbol: str
    listing: str
    tape: str
    round_lot: int
    status: Status
    halt_reason: str | None
    awaiting_price: bool
    nbbo: Top
    best: Top  # this exchange's own
    quotes: list[Quote]
    bands: Bands | None
    limit_state: bool
    short_sale_restricted: bool
    retail_liquidity: RetailLiquidity
    previous_close: Decimal | None
    last_sale: Decimal | None
    seq: int


@dataclass(frozen=True)
class DisplayedOrder:
    order_id: str
    side: Literal["buy", "sell"]
    qty: int
    price: Decimal
    participant: str | None
    retail_priority: bool


@dataclass(frozen=True)
class Book:
    seq: int
    bids: list[DisplayedOrder]
    asks: list[DisplayedOrder]
    retail_liquidity: RetailLiquidity = "none"


# Orders


@dataclass(frozen=True)
class Order:
    order_id: str
    cl_ord_id: str
    session: str
    symbol: str
    side: Side
    qty: int
    price: Decimal | None
    type: str
    time_in_force: str
    instructions: dict[str, Any]
    entered: datetime
    state: Literal["queued", "resting", "away", "held", "filled", "cancelled", "rejected"]
    leaves: int
    filled: int
    average_price: Decimal | None
    ranked_price: Decimal | None
    shown_price: Decimal | None
    shown_qty: int


@dataclass(frozen=True)
class Step:
    time: datetime
    kind: str
    text: str
    rule: str
    nbbo: Prices


@dataclass(frozen=True)
class OrderWithHistory(Order):
    history: list[Step]


# FIX sessions. Their times are real, not simulated.


@dataclass(frozen=True)
class Session:
    comp_id: str
    firm: str
    mpid: str
    kind: str
    strict: bool
    fix_version: str
    logged_on: bool
    ready: bool
    address: str | None
    next_in: int
    next_out: int
    messages_in: int
    messages_out: int
    orders: int
    open_orders: int
    rejects: dict[str, int]
    faults: list[dict[str, Any]]


@dataclass(frozen=True)
class RefusedLogon:
    time: datetime
    address: str
    comp_id: str
    reason: str


@dataclass(frozen=True)
class Message:
    time: datetime
    kind: Literal["in", "out", "connect", "disconnect", "refused"]
    note: str
    type: str
    text: str
    fields: list[dict[str, Any]]


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Literal["refused", "frowned_on"]
    text: str
    count: int
    example: str


@dataclass(frozen=True)
class Review:
    messages: int
    findings: list[Finding]
