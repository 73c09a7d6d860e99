"""A mean and its 95% interval, by Student's t."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    mean: Decimal
    low: Decimal | None  # None with one value
    high: Decimal | None


def estimate(values: Sequence[Decimal]) -> Estimate:
    mean, count = statistics.mean(values), len(values)
    if count < 2:
        return Estimate(mean, None, None)
    margin = Decimal(critical_t(count - 1)) * statistics.stdev(values) / Decimal(count).sqrt()
    return Estimate(mean, mean - margin, mean + margin)


@cache
def critical_t(freedom: int) -> float:
    """Found by halving, on the angle whose tangent is t over the root of the degrees of freedom."""
    low, high = 0.0, math.pi / 2
    while low < (angle := (low + high) / 2) < high:
        low, high = (angle, high) if _within(angle, freedom) < CONFIDENCE else (low, angle)
    return math.sqrt(freedom) * math.tan(angle)


def _within(angle: float, freedom: int) -> float:
    """The chance that a value lies between -t and t. For whole degrees of freedom, this finite series is exact."""
    odd, cosine = freedom % 2, math.cos(angle)
    term, series = cosine**odd, 0.0
    for power in range(odd, freedom - 1, 2):
        series += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * series) * 2 / math.pi if odd else math.sin(angle) * series
