"""The shapes behind the measures, as points to plot. Like those, each is one function of a `Sample`."""

from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from sandbook.realism.measures import Points, impact_curve, national_spread, returns, side_memory
from sandbook.realism.sample import Sample

_LAGS = (1, 2, 3, 5, 10, 20, 50)
_TAILS = (1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002)  # shares of all returns


class Curve(NamedTuple):
    key: str
    title: str
    x: str
    y: str
    log_x: bool = False
    log_y: bool = False


def _lives(sample: Sample) -> Points:
    lives = sample.cancelled_ms
    bins = sorted(lives.bins.items()) if sample.has_orders else []
    so_far = accumulate(count for _, (count, _) in bins)
    return [(2.0**key / 1_000, 100 * count / len(lives)) for (key, _), count in zip(bins, so_far, strict=True)]


def _tail(sample: Sample) -> Points:
    sizes = sorted(map(abs, returns(sample)), reverse=True)
    return [(sizes[int(share * len(sizes)) - 1], 100 * share) for share in _TAILS if share * len(sizes) >= 5]


def _sides(sample: Sample) -> Points:
    return [(lag, memory) for lag in _LAGS if (memory := side_memory(sample.here, lag)) is not None]


def _spreads(sample: Sample) -> Points:
    seconds = defaultdict(list)
    for second in sample.seconds:
        seconds[second.half_hour].append(second)
    return [(9.75 + slot / 2, spread) for slot, some in sorted(seconds.items()) if (spread := national_spread(some))]


PUSH = Curve("push", "Our own order's impact", "Shares taken in 10 s", "Move, bp", True, True)
CURVES: dict[Curve, Callable[[Sample], Points]] = {
    Curve("impact", "The price and the net shares taken", "Net shares in 10 s", "Move, bp", True): impact_curve,
    Curve("lives", "Lives of cancelled orders", "Seconds", "% cancelled by then", True): _lives,
    Curve("returns", "The tail of 10 s returns", "Size, bp", "% that are larger", log_y=True): _tail,
    Curve("sides", "Memory of the aggressors' sides", "Orders apart", "Autocorrelation", True): _sides,
    Curve("spreads", "The NBBO spread through the day", "Hour", "bp"): _spreads,
}
