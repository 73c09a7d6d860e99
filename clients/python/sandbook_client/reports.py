"""A run's report. The names are the keys of `sandbook report --json`; None is a figure with nothing to measure."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal

from sandbook_client.errors import SandbookError


@dataclass(frozen=True)
class FeeTotal:
    fills: int
    shares: int
    fees: Decimal


@dataclass(frozen=True)
class Costs:
    """What is measured both for a parent order and for many. Above zero is a cost."""

    orders: int
    completion_percent: Decimal | None
    passive_percent: Decimal | None
    average_price: Decimal | None
    arrival_slippage_bps: Decimal | None
    vwap_slippage_bps: Decimal | None
    fees: Decimal
    shortfall: Decimal | None
    shortfall_bps: Decimal | None
    shortfall_price: Decimal | None
    shortfall_fees: Decimal | None
    shortfall_unfilled: Decimal | None


@dataclass(frozen=True)
class Figures(Costs):
    orders_filled: int
    ordered_shares: int
    bought_shares: int
    sold_shares: int
    fills: int
    fill_rate_percent: Decimal | None
    mean_fill_seconds: Decimal | None
    first_fill_seconds: Decimal | None
    full_fill_seconds: Decimal | None
    markout_1s_bps: Decimal | None
    markout_10s_bps: Decimal | None
    markout_60s_bps: Decimal | None
    added_shares: int
    removed_shares: int
    routed_shares: int
    auction_shares: int
    recorded_shares: int
    inferred_shares: int
    taken_shares: int
    fees_by_code: dict[str, FeeTotal]
    rejects: int
    rejects_by_reason: dict[str, int]
    busts: int
    corrections: int
    parent_orders: int
    parent_shares: int
    position: int | None
    mark_price: Decimal | None
    realized_profit: Decimal
    unrealized_profit: Decimal
    profit: Decimal


@dataclass(frozen=True)
class Row(Figures):
    session: str
    symbol: str


@dataclass(frozen=True)
class Parent(Costs):
    run: int
    session: str
    symbol: str
    parent: str | None  # its ClOrdLinkID
    side: Literal["buy", "sell"]
    start: datetime
    end: datetime
    shares: int
    filled_shares: int
    arrival_price: Decimal | None
    vwap: Decimal | None
    end_price: Decimal | None


@dataclass(frozen=True)
class Report:
    venue: str
    start: datetime
    end: datetime
    recording_ended: datetime | None
    total: Figures
    rows: list[Row]
    parents: list[Parent]

    def row(self, session: str, symbol: str) -> Row:
        for row in self.rows:
            if (row.session, row.symbol) == (session, symbol):
                return row
        held = ", ".join(f"{row.session} in {row.symbol}" for row in self.rows) or "none"
        raise SandbookError(f"the report has no orders of {session} in {symbol}; it has {held}")
