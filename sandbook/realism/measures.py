"""The measures of a market. Each is one function of a `Sample`, and gives None where that cannot show it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from math import log10, sqrt
from statistics import fmean, linear_regression
from typing import NamedTuple

from sandbook.realism.histogram import bin_of
from sandbook.realism.sample import BPS, Sample, Second, Taking

WINDOW = 10  # seconds, of a return
_FEW = 10  # cases show nothing
_OPEN, _MIDDAY = (0,), (5, 6, 7)  # half hours: from 09:30 to 10:00, and from 12:00 to 13:30

Figures = dict[str, float | None]
Points = list[tuple[float, float]]


class Measure(NamedTuple):
    key: str
    title: str
    unit: str
    of: Callable[[Sample], float | None]
    needs_orders: bool = False


def typical(values: Iterable[float]) -> float | None:
    """The mean without the lowest and the highest tenth. A median would jump by whole ticks."""
    ranked = sorted(values)
    return fmean(ranked[len(ranked) // 10 : len(ranked) - len(ranked) // 10]) if len(ranked) >= _FEW else None


def mean_known(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if len(known) >= _FEW else None


def autocorrelation(values: Sequence[float], pairs: Iterable[tuple[float, float]]) -> float | None:
    if len(values) < _FEW or not (variance := fmean(each * each for each in values) - (mean := fmean(values)) ** 2) > 0:
        return None
    products = [(first - mean) * (second - mean) for first, second in pairs]
    return fmean(products) / variance if products else None


def excess_kurtosis(moves: Sequence[float]) -> float | None:
    return (_moment(moves, 4) or 0) / variance**2 - 3 if (variance := _moment(moves, 2)) else None


def _moment(moves: Sequence[float], power: int) -> float | None:
    mean = fmean(moves) if len(moves) >= _FEW * WINDOW else None
    return None if mean is None else fmean((move - mean) ** power for move in moves)


def side_memory(takings: Sequence[Taking], lag: int = 1) -> float | None:
    sides = [taking.side for taking in takings if taking.displayed]
    return autocorrelation(sides, zip(sides, sides[lag:], strict=False))


def net_taken(sample: Sample, takings: Sequence[Taking]) -> list[tuple[int, float]]:
    """For each window, the shares bought less those sold by takers, and the price's move."""
    shares = [0] * (len(sample.seconds) + 1)
    for taking in takings:
        shares[taking.second + 1] += taking.side * taking.shares
    so_far = list(accumulate(shares))
    return [(so_far[first + WINDOW] - so_far[first], move) for first, move in sample.moves(WINDOW)]


def impact_curve(sample: Sample) -> Points:
    """The price's mean move their way, for net shares taken on this book of about each size."""
    groups = defaultdict(list)
    for net, move in net_taken(sample, sample.here):
        if abs(net) >= sample.listing.round_lot:
            groups[bin_of(abs(net))].append((abs(net), move if net > 0 else -move))
    enough = (group for _, group in sorted(groups.items()) if len(group) >= _FEW * WINDOW // 2)
    return [(fmean(net for net, _ in group), fmean(move for _, move in group)) for group in enough]


def _impact_growth(sample: Sample) -> float | None:
    points = [(log10(net), log10(move)) for net, move in impact_curve(sample) if move > 0]
    return 10 ** linear_regression(*zip(*points, strict=True)).slope if len(points) >= 3 else None


def _ratio(part: float, whole: float, scale: float = 1) -> float | None:
    return scale * part / whole if whole >= _FEW else None


def _joiners_filled(sample: Sample) -> float | None:
    return _ratio(sample.fates[0].traded, len(sample.fates[0]), 100) if 0 in sample.fates else None


def _cancels(sample: Sample) -> float | None:
    return sample.cancels / sample.executions if sample.executions else None


def _spread(sample: Sample) -> float | None:
    return typical(BPS * each.spread / each.price for each in sample.seconds if each.spread and each.price)


def national_spread(seconds: Iterable[Second]) -> float | None:
    return typical(BPS * each.national_spread / each.price for each in seconds if each.national_spread and each.price)


def _national_spread_in(half_hours: Sequence[int]) -> Callable[[Sample], float | None]:
    return lambda sample: national_spread(each for each in sample.seconds if each.half_hour in half_hours)


def median_life(sample: Sample) -> float | None:
    return lives.median() / 1_000 if len(lives := sample.cancelled_ms) >= _FEW else None


def _odd_lots(sample: Sample) -> float | None:
    sizes: Counter[int] = sample.sizes
    return _ratio(sum(count for size, count in sizes.items() if size < sample.listing.round_lot), sizes.total(), 100)


def returns(sample: Sample) -> list[float]:
    return [move for _, move in sample.moves(WINDOW)]


def _deviation(sample: Sample) -> float | None:
    return None if (variance := _moment(returns(sample), 2)) is None else sqrt(variance)


def _clustering(sample: Sample) -> float | None:
    sizes = {first: abs(move) for first, move in sample.moves(WINDOW)}
    pairs = ((size, sizes[first + WINDOW]) for first, size in sizes.items() if first + WINDOW in sizes)
    return autocorrelation(list(sizes.values()), pairs)


def _share(sample: Sample) -> float | None:
    has_both = sample.volume_here and sample.away_sizes
    return _ratio(sample.volume_here, sample.volume_here + sample.volume_away, 100) if has_both else None


def _adverse_move(sample: Sample) -> float | None:
    return mean_known(sample.move_after(taking, taking.midpoint, WINDOW) for taking in sample.here)


def _passive_loss(sample: Sample) -> float | None:
    return mean_known(sample.move_after(taking, taking.price, WINDOW) for taking in sample.here)


def _hidden(sample: Sample) -> float | None:
    return _ratio(sample.hidden_executions, sample.hidden_executions + sample.executions, 100)


def _orders_a_minute(sample: Sample) -> float | None:
    return _ratio(sample.sizes.total(), len(sample.seconds), 60) or None


def shares_a_minute(sample: Sample) -> float | None:
    return _ratio(sample.volume_here, len(sample.seconds), 60) or None


MEASURES = (
    Measure("touch_fill_percent", "Orders joining the best price that fill", "%", _joiners_filled, True),
    Measure("spread_bps", "Spread on this book", "bp", _spread),
    Measure("resting_orders", "Resting orders", "", lambda s: typical(each.resting for each in s.seconds), True),
    Measure("cancels_per_execution", "Cancels for each execution", "", _cancels, True),
    Measure("median_life_seconds", "Median life of a cancelled order", "s", median_life, True),
    Measure("odd_lot_percent", "Orders that are odd lots", "%", _odd_lots, True),
    Measure("largest_order", "The largest order", "shares", lambda s: max(s.sizes, default=None), True),
    Measure("side_autocorrelation", "Autocorrelation of the aggressors' sides", "", lambda s: side_memory(s.here)),
    Measure("return_deviation_bps", "10 s returns: deviation", "bp", _deviation),
    Measure("return_excess_kurtosis", "10 s returns: excess kurtosis", "", lambda s: excess_kurtosis(returns(s))),
    Measure("return_size_autocorrelation", "10 s returns: autocorrelation of sizes", "", _clustering),
    Measure("nbbo_spread_bps", "NBBO spread", "bp", lambda sample: national_spread(sample.seconds)),
    Measure("open_spread_bps", "NBBO spread, 09:30 to 10:00", "bp", _national_spread_in(_OPEN)),
    Measure("midday_spread_bps", "NBBO spread, 12:00 to 13:30", "bp", _national_spread_in(_MIDDAY)),
    Measure("venue_share_percent", "This venue's share of volume", "%", _share),
    Measure("adverse_move_bps", "The price's move a taker's way, in the next 10 s", "bp", _adverse_move),
    Measure("passive_loss_bps", "A resting order's loss, 10 s after it trades", "bp", _passive_loss),
    Measure("impact_ratio", "Ten times the net shares taken: times the move", "", _impact_growth),
    Measure("hidden_percent", "Executions of hidden orders", "%", _hidden, True),
    Measure("orders_a_minute", "Orders a minute", "", _orders_a_minute, True),
    Measure("shares_a_minute", "Shares traded here a minute", "", shares_a_minute),
)


def measure(sample: Sample) -> Figures:
    return {each.key: each.of(sample) if sample.has_orders or not each.needs_orders else None for each in MEASURES}
