"""Where a plot's axis is marked."""

import math
from decimal import Decimal

_MOST_TICKS = 6


def round_ticks(low: Decimal, high: Decimal) -> list[Decimal]:
    least = (high - low) / _MOST_TICKS
    steps = (Decimal(digit).scaleb(least.adjusted()).normalize() for digit in (1, 2, 5, 10))
    step = next(step for step in steps if step >= least)
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
