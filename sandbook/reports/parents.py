"""Parent orders, pieced together from their children, and what each cost against the price at which it began.

The exchange never sees a parent. Children that share a ClOrdLinkID are one, and so are a day's orders without one on
one side of a symbol. Its size is the most that it ever had filled and working at once.
"""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from matching.calendar import Time
from matching.commands import NewOrder
from matching.instructions import Side
from matching.prices import Fee, Price
from sandbook.reports.benchmarks import Market, Window
from sandbook.reports.measures import FEE_UNITS_PER_HALF_PRICE_UNIT, Shortfall

MAX_PARENTS = 100_000

_Key = tuple[str, str, str, Side]  # session, symbol, ClOrdLinkID


@dataclass(slots=True)
class Parent:
    run: int
    session: str
    symbol: str
    link_id: str
    side: Side
    start: Time
    end: Time  # of its last child, or of the day or the run if one was still working
    window: Window
    arrival: int | None = None  # twice the midpoint, as is `last_mark`
    last_mark: int | None = None
    orders: int = 0
    shares: int = 0
    committed: int = 0  # filled and working, as its sender knows them: a fill counts until its bust is reported
    working: int = 0
    filled: int = 0
    passive: int = 0
    value: int = 0
    fees: Fee = 0
    is_open: bool = True

    def follow(self, time: Time, working: int, executed: int) -> None:
        """A child's report, which changed its open shares by `working`."""
        if self.is_open:
            self.working += working
            self.committed += working + executed
            self.shares = max(self.shares, self.committed)
            self.end, self.last_mark = time, self.window.market.mark

    def fill(self, qty: int, price: Price, fee: Fee, *, passive: bool) -> None:
        self.filled += qty
        self.passive += qty * passive
        self.value += qty * price
        self.fees += fee

    @property
    def shortfall(self) -> Shortfall:
        if self.arrival is None:
            return Shortfall()
        sign, drift = self.side * FEE_UNITS_PER_HALF_PRICE_UNIT, (self.last_mark or self.arrival) - self.arrival
        return Shortfall(
            price=sign * (2 * self.value - self.filled * self.arrival),
            fees=self.fees,
            unfilled=sign * (self.shares - self.filled) * drift,
            paper_value=FEE_UNITS_PER_HALF_PRICE_UNIT * self.shares * self.arrival,
        )

    @property
    def arrival_cost(self) -> Fraction | None:
        return self._cost(Fraction(self.arrival, 2) if self.arrival else None)

    @property
    def vwap_cost(self) -> Fraction | None:
        return self._cost(self.window.vwap)

    def _cost(self, benchmark: Fraction | None) -> Fraction | None:
        return self.side * (Fraction(self.value, self.filled) / benchmark - 1) if benchmark and self.filled else None


class Parents:
    """One day's. Each is passed to `closed` when the day ends, or when it has lain idle behind too many others."""

    def __init__(self, run: int, closed: Callable[[Parent], None]) -> None:
        self._run, self._closed = run, closed
        self._open: OrderedDict[_Key, Parent] = OrderedDict()

    def adopt(self, time: Time, child: NewOrder, market: Market) -> Parent:
        key = _key(child)
        if parent := self._open.get(key):
            self._open.move_to_end(key)
        else:
            self._make_room()
            parent = self._open[key] = Parent(self._run, *key, time, time, Window(market))
        parent.orders += 1
        return parent

    def linked_arrival(self, child: NewOrder) -> int | None:
        """Twice the midpoint at which the first order with this one's ClOrdLinkID arrived, on either side."""
        if not child.instructions.link_id:
            return None
        parents = (self._open.get((*_key(child)[:3], side)) for side in Side)
        return next((parent.arrival for parent in parents if parent and parent.arrival), None)

    def bust(self, filled_at: Time, child: NewOrder, qty: int) -> None:
        """The shares may be bought again without the parent's growing."""
        if (parent := self._open.get(_key(child))) and parent.start <= filled_at:
            parent.committed -= qty

    def close_all(self, time: Time) -> None:
        for parent in self._open.values():
            if parent.working:
                parent.follow(time, 0, 0)
            self._close(parent)
        self._open.clear()

    def _make_room(self) -> None:
        if len(self._open) >= MAX_PARENTS:
            key, oldest = next(iter(self._open.items()))
            if oldest.working:
                self._open.move_to_end(key)
            else:
                self._close(self._open.pop(key))

    def _close(self, parent: Parent) -> None:
        parent.is_open = False
        self._closed(parent)


def _key(child: NewOrder) -> _Key:
    return child.session, child.symbol, child.instructions.link_id, child.side
