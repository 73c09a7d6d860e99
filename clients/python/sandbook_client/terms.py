"""What a caller gives: prices, and the terms of an order."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Literal, NotRequired, TypedDict

Price = Decimal | str | int  # dollars
Side = Literal["buy", "sell", "short", "exempt"]


class SelfTrade(TypedDict):
    action: str
    level: NotRequired[str]
    group: NotRequired[str]


class OrderTerms(TypedDict, total=False):
    """What is left out takes the session's or the order type's default."""

    cl_ord_id: str
    type: Literal["limit", "market", "stop", "stop_limit", "pegged"]
    time_in_force: Literal["day", "gtc", "ioc", "fok", "gtx", "gtd", "rho", "pre", "ptx", "ptd", "rtx"]
    expire_time: datetime | str
    stop_price: Price
    peg: Literal[
        "primary",
        "market",
        "midpoint",
        "midpoint_no_lock",
        "midpoint_alternative",
        "market_maker",
        "supplemental",
        "mdo",
        "mdo_qdp",
    ]
    peg_offset: Price
    discretion: Price
    displayed: bool
    iso: bool
    lit_only: bool
    no_last_sweep: bool
    max_floor: int
    display_range: int
    min_qty: int
    handling: Literal[
        "route",
        "book_only",
        "post_only",
        "non_displayed_swap",
        "aggressive",
        "super_aggressive",
        "super_aggressive_odd_lot",
        "post_to_away",
    ]
    repricing: Literal[
        "slide", "slide_multiple", "slide_lock_only", "adjust", "adjust_multiple", "cancel_back", "hidden_multiple"
    ]
    strategy: str
    delivery: Literal["rti", "rtf"]
    destinations: Sequence[str]
    auctions: Literal["open", "close", "both"]
    retail: Literal["no", "retail", "priority", "improvement_only", "rpi"]
    attribution: Literal["none", "mpid", "retail"]
    self_trade: SelfTrade
    mpid: str
    account: str
    link_id: str
    risk_group: int
    risk_reset: Sequence[Literal["symbol", "mpid", "risk_group"]]
