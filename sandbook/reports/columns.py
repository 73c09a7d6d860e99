"""The published figures of a row and of a parent order. Every format takes its names and numbers from here."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Generic, TypeVar

from matching.calendar import SECOND, Time
from matching.events import Basis, Liquidity
from matching.prices import FEE_UNITS_PER_PRICE_UNIT, ONE_DOLLAR, Fee, format_fee
from sandbook.reports.measures import ARRIVAL, HORIZONS, VWAP, Totals, median
from sandbook.reports.parents import Parent

Figure = int | Decimal | None  # None where there is nothing to measure
Of = TypeVar("Of", Totals, Parent)


@dataclass(frozen=True)
class Column(Generic[Of]):
    key: str
    heading: str
    read: Callable[[Of], Figure]
    adds_up: bool = True  # whether it means anything over several symbols


def fee_dollars(fee: int) -> Decimal:
    return Decimal(format_fee(fee))


def _rounded(number: Fraction, places: int) -> Decimal:
    return Decimal(round(number * 10**places)).scaleb(-places)


def _ratio(part: int, whole: int, places: int) -> Decimal | None:
    return _rounded(Fraction(part, whole), places) if whole else None


def _seconds(wait: Time | None) -> Decimal | None:
    return None if wait is None else _ratio(wait, SECOND, 3 if wait >= SECOND // 10 or not wait else 6)


def _mean_wait(totals: Totals) -> Decimal | None:
    return _seconds(totals.waited // totals.timed_shares) if totals.timed_shares else None


def _cents(amount: Fee) -> Decimal:
    return _rounded(Fraction(amount, ONE_DOLLAR * FEE_UNITS_PER_PRICE_UNIT), 2)


def _midpoint(double: int | None) -> Decimal | None:
    return None if double is None else _ratio(double, 2 * ONE_DOLLAR, 4 + double % 2)


def _in_basis_points(share: Fraction | None, sign: int = 1) -> Decimal | None:
    return None if share is None else _rounded(sign * share * 10_000, 2)


def _basis_points(benchmark: str, sign: int) -> Callable[[Totals], Figure]:
    return lambda totals: _in_basis_points(totals.cost(benchmark), sign)


def _shortfall(_: type[Of]) -> tuple[Column[Of], ...]:
    def dollars(part: str) -> Callable[[Of], Figure]:
        return lambda row: _cents(getattr(row.shortfall, part)) if row.shortfall.paper_value else None

    def basis_points(row: Of) -> Figure:
        return _ratio(10_000 * row.shortfall.whole, row.shortfall.paper_value, 2)

    return (
        Column("shortfall_price", "Price $", dollars("price")),
        Column("shortfall_fees", "Fees $", dollars("fees")),
        Column("shortfall_unfilled", "Unfilled $", dollars("unfilled")),
        Column("shortfall", "Shortfall $", dollars("whole")),
        Column("shortfall_bps", "Shortfall bps", basis_points),
    )


def _shares(liquidity: Liquidity) -> Callable[[Totals], Figure]:
    return lambda totals: totals.liquidity[liquidity]


Groups = dict[str, tuple[Column[Totals], ...]]

GROUPS: Groups = {
    "Orders as sent, and their fills": (
        Column("orders", "Orders", lambda t: t.orders),
        Column("orders_filled", "With a fill", lambda t: t.orders_filled),
        Column("ordered_shares", "Shares ordered", lambda t: t.ordered_shares),
        Column("bought_shares", "Bought", lambda t: t.bought_shares),
        Column("sold_shares", "Sold", lambda t: t.sold_shares),
        Column("fill_rate_percent", "Fill rate %", lambda t: _ratio(100 * t.liquidity.total(), t.ordered_shares, 1)),
    ),
    "Price, and seconds to fill": (
        Column("average_price", "Average price", lambda t: _ratio(t.value, t.liquidity.total() * ONE_DOLLAR, 4), False),
        Column("mean_fill_seconds", "Mean seconds", _mean_wait),
        Column("first_fill_seconds", "Median to first", lambda t: _seconds(median(t.first_fill_waits))),
        Column("full_fill_seconds", "Median to full", lambda t: _seconds(median(t.full_fill_waits))),
        Column("busts", "Busts", lambda t: t.busts),
        Column("corrections", "Corrected", lambda t: t.corrections),
    ),
    "Slippage (above 0 is a cost) and mark-outs (above 0 is a gain), in basis points": (
        Column("arrival_slippage_bps", "Against arrival", _basis_points(ARRIVAL, 1)),
        Column("vwap_slippage_bps", "Against VWAP", _basis_points(VWAP, 1)),
        *(Column(f"markout_{name}_bps", f"Mark-out {name}", _basis_points(name, -1)) for name in HORIZONS),
    ),
    "Liquidity, in shares, and its cost": (
        Column("added_shares", "Added", _shares(Liquidity.ADDED)),
        Column("removed_shares", "Removed", _shares(Liquidity.REMOVED)),
        Column("routed_shares", "Routed", _shares(Liquidity.ROUTED)),
        Column("auction_shares", "Auction", _shares(Liquidity.AUCTION)),
        Column("fees", "Net fees $", lambda t: fee_dollars(t.fees.total())),
    ),
}
RECORDED_GROUP: Groups = {
    "What the recording has to show for the fills, in shares": (
        Column("recorded_shares", "Its own executions", lambda t: t.bases[Basis.EXECUTED]),
        Column("inferred_shares", "Inferred", lambda t: t.bases[Basis.INFERRED]),
        Column("taken_shares", "Taken from its quotes", lambda t: t.bases[Basis.TAKEN]),
    ),
}
DESK_GROUPS: Groups = {
    "Implementation shortfall (above 0 is a cost)": (
        Column("parent_orders", "Parent orders", lambda t: t.parent_orders),
        Column("parent_shares", "Their shares", lambda t: t.parent_shares),
        Column("completion_percent", "Filled %", lambda t: _ratio(100 * t.liquidity.total(), t.parent_shares, 1)),
        *_shortfall(Totals),
    ),
    "Position and profit": (
        Column("position", "Position", lambda t: t.bought_shares - t.sold_shares, False),
        Column("mark_price", "Marked at", lambda t: _midpoint(min(t.marks) if len(t.marks) == 1 else None), False),
        Column("realized_profit", "Realized $", lambda t: _cents(t.realized)),
        Column("unrealized_profit", "Unrealized $", lambda t: _cents(t.unrealized)),
        Column("profit", "Profit after fees $", lambda t: _cents(t.realized + t.unrealized - t.fees.total())),
    ),
}
COLUMNS: tuple[Column[Totals], ...] = (
    *(column for columns in GROUPS.values() for column in columns),
    Column("fills", "Fills", lambda t: t.fills.total()),
    Column("rejects", "Rejects", lambda t: t.rejects.total()),
    *(column for columns in (RECORDED_GROUP | DESK_GROUPS).values() for column in columns),
    Column(
        "passive_percent", "Passive %", lambda t: _ratio(100 * t.liquidity[Liquidity.ADDED], t.liquidity.total(), 1)
    ),
)
PARENT_COLUMNS: tuple[Column[Parent], ...] = (
    Column("orders", "Child orders", lambda p: p.orders),
    Column("shares", "Shares", lambda p: p.shares),
    Column("filled_shares", "Filled", lambda p: p.filled),
    Column("completion_percent", "Filled %", lambda p: _ratio(100 * p.filled, p.shares, 1)),
    Column("passive_percent", "Passive %", lambda p: _ratio(100 * p.passive, p.filled, 1)),
    Column("arrival_price", "Arrival price", lambda p: _midpoint(p.arrival)),
    Column("average_price", "Average price", lambda p: _ratio(p.value, p.filled * ONE_DOLLAR, 4)),
    Column("vwap", "VWAP", lambda p: _rounded(vwap / ONE_DOLLAR, 4) if (vwap := p.window.vwap) else None),
    Column("end_price", "End price", lambda p: _midpoint(p.last_mark)),
    Column("arrival_slippage_bps", "Against arrival bps", lambda p: _in_basis_points(p.arrival_cost)),
    Column("vwap_slippage_bps", "Against VWAP bps", lambda p: _in_basis_points(p.vwap_cost)),
    Column("fees", "Net fees $", lambda p: fee_dollars(p.fees)),
    *_shortfall(Parent),
)


def figures(totals: Totals, *, several_symbols: bool = False) -> dict[str, Figure]:
    return {c.key: None if several_symbols and not c.adds_up else c.read(totals) for c in COLUMNS}
