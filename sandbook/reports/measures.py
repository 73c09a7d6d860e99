"""The running totals of one session in one symbol. All are integers, so rows add up exactly."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from fractions import Fraction

from matching.calendar import SECOND, Time
from matching.prices import FEE_UNITS_PER_PRICE_UNIT, Fee

HORIZONS: dict[str, Time] = {"1s": SECOND, "10s": 10 * SECOND, "60s": 60 * SECOND}
ARRIVAL, VWAP = "arrival", "vwap"
FEE_UNITS_PER_HALF_PRICE_UNIT = FEE_UNITS_PER_PRICE_UNIT // 2

RowKey = tuple[str, str]  # session and symbol


@dataclass(frozen=True, slots=True)
class Shortfall:
    """What parent orders cost beyond trading all their shares at the arrival price, for nothing."""

    price: Fee = 0
    fees: Fee = 0
    unfilled: Fee = 0  # how far the price moved away from the shares that never traded
    paper_value: Fee = 0  # of all the shares at the arrival price; 0 if there was none

    def __add__(self, other: "Shortfall") -> "Shortfall":
        return Shortfall(*(getattr(self, item.name) + getattr(other, item.name) for item in fields(self)))

    @property
    def whole(self) -> Fee:
        return self.price + self.fees + self.unfilled


@dataclass
class Totals:
    orders: int = 0
    orders_filled: int = 0  # in part or in full
    ordered_shares: int = 0
    bought_shares: int = 0
    sold_shares: int = 0
    value: int = 0  # of the fills, in price units
    waited: Time = 0  # summed over the `timed_shares`
    timed_shares: int = 0
    busts: int = 0
    corrections: int = 0
    liquidity: Counter[str] = field(default_factory=Counter)  # shares, by the letter of tag 9730
    bases: Counter[str] = field(default_factory=Counter)  # shares, by what a recording has to show for them
    fills: Counter[str] = field(default_factory=Counter)  # these three by fee code
    fee_shares: Counter[str] = field(default_factory=Counter)
    fees: Counter[str] = field(default_factory=Counter)
    rejects: Counter[str] = field(default_factory=Counter)  # by reason letter
    reject_texts: dict[str, str] = field(default_factory=dict)  # the first of each reason
    first_fill_waits: Counter[Time] = field(default_factory=Counter)
    full_fill_waits: Counter[Time] = field(default_factory=Counter)
    # By benchmark (arrival, VWAP or a horizon), in half price units, since a midpoint may fall between two.
    paid_over: Counter[str] = field(default_factory=Counter)
    benchmark_value: Counter[str] = field(default_factory=Counter)
    parent_orders: int = 0
    parent_shares: int = 0
    shortfall: Shortfall = field(default_factory=Shortfall)
    realized: Fee = 0  # these two are before fees
    unrealized: Fee = 0
    marks: Counter[int] = field(default_factory=Counter)  # twice each price at which an open position was valued

    def compare(self, benchmark: str, paid_over: int, benchmark_value: int) -> None:
        self.paid_over[benchmark] += paid_over
        self.benchmark_value[benchmark] += benchmark_value

    def cost(self, benchmark: str) -> Fraction | None:
        """How much worse than the benchmark the fills were, as a share of it. None if no fill had one."""
        base = self.benchmark_value[benchmark]
        return Fraction(self.paid_over[benchmark], base) if base else None

    def include(self, other: "Totals") -> None:
        for name in (item.name for item in fields(self)):
            mine, theirs = getattr(self, name), getattr(other, name)
            if isinstance(mine, Counter):
                mine.update(theirs)  # its `+` would drop rebates, which are negative
            else:
                setattr(self, name, theirs | mine if isinstance(mine, dict) else mine + theirs)


def total_of(rows: Iterable[Totals]) -> Totals:
    total = Totals()
    for row in rows:
        total.include(row)
    return total


def three_figures(wait: Time) -> Time:
    """Waits are counted at three significant figures, which bounds how many different ones there are."""
    return round(wait, 3 - len(str(wait)))


def median(waits: Counter[Time]) -> Time | None:
    """By nearest rank."""
    left = (waits.total() + 1) // 2
    for wait in sorted(waits):
        if (left := left - waits[wait]) <= 0:
            return wait
    return None
