"""Distributions as short tables of values and weights, and draws from them.

The market does only the arithmetic that IEEE 754 rounds exactly, so a seed gives the same run on any machine.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import fsum, sqrt

Table = Sequence[tuple[float, float]]


def mean_of(table: Table) -> float:
    return fsum(value * weight for value, weight in table) / fsum(weight for _, weight in table)


def root_mean_square(table: Table) -> float:
    return sqrt(mean_of([(value * value, weight) for value, weight in table]))


def scaled(table: Table, factor: float) -> Table:
    return [(value * factor, weight) for value, weight in table]


class Draws:
    """Each method turns one uniform draw into a value."""

    def __init__(self, table: Table) -> None:
        rows = [row for row in table if row[1]]
        totals = list(accumulate(weight for _, weight in rows))
        self._values = [value for value, _ in rows]
        self._edges = [0.0, *(total / totals[-1] for total in totals)]

    def exact(self, draw: float) -> float:
        return self._values[bisect_right(self._edges, draw, hi=len(self._values)) - 1]

    def about(self, draw: float) -> float:
        """A row stands for all the values within a third of its own."""
        row = bisect_right(self._edges, draw) - 1
        low = self._edges[row]
        return self._values[row] * (1 + (draw - low) / (self._edges[row + 1] - low)) * (2 / 3)
