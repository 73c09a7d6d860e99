"""One session's position in one symbol, and its profit, by average cost. Each run starts flat."""

from dataclasses import dataclass

from matching.instructions import Side
from matching.prices import FEE_UNITS_PER_PRICE_UNIT, Fee, Price
from sandbook.reports.measures import FEE_UNITS_PER_HALF_PRICE_UNIT, Totals


@dataclass(slots=True)
class Holding:
    shares: int = 0  # below 0 when short, as is `cost`
    cost: Fee = 0
    realized: Fee = 0

    def fill(self, side: Side, qty: int, price: Price) -> None:
        each = side * price * FEE_UNITS_PER_PRICE_UNIT
        if closing := min(qty, max(0, -side * self.shares)):
            released = self.cost * closing // abs(self.shares)  # what this rounds off stays in the cost of the rest
            self.realized -= closing * each + released
            self.cost -= released
        self.cost += (qty - closing) * each
        self.shares += side * qty

    def close(self, totals: Totals, mark: int) -> None:
        """`mark` is twice a price."""
        totals.realized += self.realized
        if self.shares:
            totals.unrealized += self.shares * mark * FEE_UNITS_PER_HALF_PRICE_UNIT - self.cost
            totals.marks[mark] += 1
