"""Which of the report's figures are compared, and which way is better."""

from dataclasses import dataclass

from sandbook.reports.columns import COLUMNS

HIGHER, LOWER, NEITHER = 1, -1, 0


@dataclass(frozen=True)
class Measure:
    key: str
    title: str
    better: int = NEITHER


# These are printed and plotted.
LEADING = (
    Measure("shortfall_bps", "Shortfall with fees, bps", LOWER),
    Measure("arrival_slippage_bps", "Slippage against arrival, bps", LOWER),
    Measure("vwap_slippage_bps", "Slippage against VWAP, bps", LOWER),
    Measure("markout_10s_bps", "Mark-out after 10 s, bps", HIGHER),
    Measure("fees", "Net fees, $", LOWER),
    Measure("profit", "Profit after fees, $", HIGHER),
    Measure("bought_shares", "Shares bought"),
    Measure("sold_shares", "Shares sold"),
    Measure("completion_percent", "Parent orders filled, %", HIGHER),
    Measure("passive_percent", "Passive fills, %"),
    Measure("orders", "Orders"),
    Measure("rejects", "Rejects", LOWER),
)
_OTHERS_BETTER = {
    **dict.fromkeys(("shortfall", "shortfall_price", "shortfall_fees", "shortfall_unfilled"), LOWER),
    **dict.fromkeys(("mean_fill_seconds", "first_fill_seconds", "full_fill_seconds"), LOWER),
    **dict.fromkeys(("markout_1s_bps", "markout_60s_bps", "realized_profit", "unrealized_profit"), HIGHER),
    "fill_rate_percent": HIGHER,
}
MEASURES = {measure.key: measure for measure in LEADING}
MEASURES |= {
    column.key: Measure(column.key, column.key, _OTHERS_BETTER.get(column.key, NEITHER))
    for column in COLUMNS
    if column.adds_up and column.key not in MEASURES
}
