"""The parts of a profile that prices and trades give: the day's curves, the news, the takers and the impact."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from math import copysign, sqrt
from statistics import fmean

from marketdata.fitted.profile import MAX_BURST, SHORTEST_MEAN_GAP_MS, Day, Moves, Takers
from marketdata.fitted.tables import Table, mean_of, root_mean_square, scaled
from marketdata.fitted.takers import TREND_WEIGHT
from marketdata.synthetic.conditions import VOLUME_CURVE
from matching.calendar import MILLISECOND
from matching.instructions import MAX_QTY
from sandbook.realism.histogram import Histogram, as_table, short, size_table
from sandbook.realism.measures import WINDOW, autocorrelation, excess_kurtosis, net_taken, typical
from sandbook.realism.sample import Sample, Taking

# For the half hours that a recording lacks. Smoothed from whole days of three stocks, in LOBSTER's and TAQ's samples.
USUAL_DAY = Day(
    activity=VOLUME_CURVE,
    spread=(190, 140, 110, 100, 95, 90, 85, 85, 85, 85, 85, 75, 65),
    volatility=(180, 135, 110, 95, 95, 80, 75, 65, 75, 70, 75, 75, 85),
)
_ENOUGH_OF_A_HALF_HOUR = 600  # seconds
_TELLING_EVENTS = 1_000
_LONG = 300  # seconds: over this, the flicker of a thin stock's quotes has evened out
_SPELL = 20  # seconds, at the least
_BURST_MS = 100  # the longest gap within one


def fit_day(sample: Sample) -> tuple[Day, int]:
    """With how many half hours are fitted."""
    places = defaultdict(list)
    for place, second in enumerate(sample.seconds):
        places[second.half_hour].append(place)
    seconds, squares = sample.seconds, {first: move * move for first, move in sample.moves(WINDOW)}

    def curve(usual: Sequence[int], figure: Callable[[Iterable[int]], float | None], power: int = 1) -> tuple[int, ...]:
        """The others keep their usual shape, and join on to those that are fitted."""
        own = {slot: figure(some) for slot, some in places.items() if len(some) >= _ENOUGH_OF_A_HALF_HOUR}
        fitted = {slot: value for slot, value in own.items() if value}
        level = sum(fitted.values()) / sum(usual[slot] for slot in fitted) if fitted else 1
        whole = [level * figure for figure in usual]
        for slot, value in fitted.items():  # a few events are mostly chance
            events = sum(seconds[place].activity for place in places[slot])
            whole[slot] += (value - whole[slot]) * events / (events + _TELLING_EVENTS)
        mean = fmean(whole[second.half_hour] ** power for second in seconds) ** (1 / power)
        return tuple(min(max(round(100 * value / mean), 10), 1_000) for value in whole)

    def spread(some: Iterable[int]) -> float | None:
        spreads = (seconds[place].spread if sample.has_orders else seconds[place].national_spread for place in some)
        return typical(filter(None, spreads))

    day = Day(
        activity=curve(USUAL_DAY.activity, lambda some: fmean(seconds[place].activity for place in some)),
        spread=curve(USUAL_DAY.spread, spread),
        volatility=curve(USUAL_DAY.volatility, lambda some: sqrt(fmean(squares.get(place, 0) for place in some)), 2),
    )
    return day, sum(len(some) >= _ENOUGH_OF_A_HALF_HOUR for some in places.values())


def variance_a_second(sample: Sample) -> float:
    """Of the price itself, in square basis points. Quotes that flicker and come back are the book's doing."""
    over = {span: [move * move / span for _, move in sample.moves(span)] for span in (WINDOW, _LONG)}
    quick = fmean(over[WINDOW] or [0])
    slow = fmean(over[_LONG]) if len(over[_LONG]) > 10 * _LONG else quick
    return min(quick, 1.5 * slow)


def fit_takers(sample: Sample, takings: Sequence[Taking]) -> Takers:
    seconds, between, within = sample.seconds, Histogram(), Histogram()
    sides, lengths = [takings[0].side], [1]
    for before, taking in pairwise(takings):
        gap = (taking.time - before.time) / MILLISECOND
        if gap < _BURST_MS and taking.side == before.side and lengths[-1] < MAX_BURST:
            lengths[-1] += 1
            within.add(gap)
        else:
            sides.append(taking.side)
            lengths.append(1)
            if seconds[before.second].stretch == seconds[taking.second].stretch:
                between.add(gap)
    trends = list(accumulate(sides, lambda trend, side: trend + (side - trend) * TREND_WEIGHT, initial=0.0))[1:]
    last, trend = _two_slopes(sides[:-1], trends[:-1], sides[1:])
    return Takers(
        gaps_ms=gaps_for(between.rows(), len(sides) / len(seconds)),
        in_a_burst=size_table(Counter(lengths), 1, MAX_BURST),
        gaps_in_a_burst_ms=as_table(within.rows() or [(1, 1)]),
        sizes=size_table(Counter(taking.shares for taking in takings), sample.listing.round_lot, MAX_QTY),
        follow_last=short(last, 2),
        follow_trend=short(trend, 2),
        variance_percent=70,
    )


def fit_moves(sample: Sample, day: Day, variance: float) -> Moves:
    """As moves of one size, which spells make larger or smaller."""
    spells = defaultdict(list)
    for first, move in sample.moves(1):
        spells[first // _SPELL].append(100 * move / day.volatility[sample.seconds[first].half_hour])
    levels = {spell: sqrt(fmean(move * move for move in moves)) for spell, moves in spells.items()}
    if not (mean_level := sqrt(fmean([level * level for level in levels.values()] or [0]))):
        return Moves(bps_a_second=0, news=[(0, 100)], levels=[(1, 100)], spell_seconds=_SPELL)
    news = Histogram(abs(move) / levels[key] for key, some in spells.items() if levels[key] for move in some).rows()
    squares = Histogram((level / mean_level) ** 2 for level in levels.values()).rows()
    # Spells give returns an excess kurtosis of three times the variance of their squared levels. A sample shows less
    # than the true kurtosis, as it lacks the rarest moves.
    steady = [move / day.volatility[sample.seconds[first].half_hour] for first, move in sample.moves(WINDOW)]
    wanted = 1 + (excess_kurtosis(steady) or 0) * 1.25 / 3
    tables = ([(square ** (power / 20), weight) for square, weight in squares] for power in range(5, 21))
    table = min(tables, key=lambda table: abs(_fourth_moment(table) - wanted))
    lasts = autocorrelation(list(levels.values()), pairwise(levels.values())) or 0
    return Moves(
        bps_a_second=short(min(sqrt(variance), 1_000)),
        news=as_table(news),
        levels=as_table(scaled(table, 1 / root_mean_square(table))),
        spell_seconds=round(_SPELL / (1 - min(max(lasts, 0), 0.9))),
    )


def fit_impact(sample: Sample, takings: Sequence[Taking]) -> float:
    """In basis points for 100 shares: how the price has moved with the square root of the net shares taken."""
    return 10 * _slope([(copysign(sqrt(abs(net)), net), move) for net, move in net_taken(sample, takings)])


def gaps_for(gaps: Table, a_second: float) -> Table:
    """Gaps of the same shape, at this rate."""
    wanted = max(1_000 / a_second, 2 * SHORTEST_MEAN_GAP_MS)
    return as_table(scaled(gaps, wanted / mean_of(gaps))) if gaps and mean_of(gaps) else [(short(wanted), 100)]


def _fourth_moment(table: Table) -> float:
    return mean_of([(value**4, weight) for value, weight in table]) / root_mean_square(table) ** 4


def _slope(points: Sequence[tuple[float, float]]) -> float:
    """Of the best line through the origin."""
    return sum(x * y for x, y in points) / (sum(x * x for x, _ in points) or 1)


def _two_slopes(first: Sequence[float], second: Sequence[float], target: Sequence[float]) -> tuple[float, float]:
    """Least squares, kept to where neither side becomes certain."""

    def dot(one: Sequence[float], other: Sequence[float]) -> float:
        return sum(a * b for a, b in zip(one, other, strict=True))

    aa, ab, bb, at, bt = (
        dot(*pair) for pair in ((first, first), (first, second), (second, second), (first, target), (second, target))
    )
    determinant = aa * bb - ab * ab or 1
    a, b = (at * bb - bt * ab) / determinant, (bt * aa - at * ab) / determinant
    shrink = max(1, (abs(a) + abs(b)) / 0.95)
    return a / shrink, b / shrink
