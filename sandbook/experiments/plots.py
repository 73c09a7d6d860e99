"""Lays out one measure's runs, or its paired differences, as strips of dots. Floats here are pixels only."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from sandbook.experiments.results import Comparison, Distribution
from sandbook.output.axes import round_ticks
from sandbook.output.tables import show

_LEFT, _RIGHT, _ROW = 14, 506, 50
_MOST_DOTS = 200
_LANES = (0, -6, 6, -3, 3, -9, 9)  # neighbours take different ones, so that equal values can be counted


@dataclass(frozen=True)
class Strip:
    label: str
    style: str
    y: int
    dots: list[tuple[float, int, str]]  # with what each stands for
    mean: float | None
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Plot:
    strips: list[Strip]
    ticks: list[tuple[float, str]]
    zero: float | None
    height: int


@dataclass(frozen=True)
class _Series:
    label: str
    style: str
    values: Mapping[str, Decimal]
    interval: tuple[Decimal, ...] = ()


def plot_runs(distributions: Sequence[Distribution]) -> Plot:
    return _plot([_Series(found.algo, "runs", found.values) for found in distributions], from_zero=False)


def plot_differences(comparisons: Sequence[Comparison]) -> Plot:
    series = []
    for found in comparisons:
        ends = (found.estimate.low, found.estimate.high) if found.estimate else ()
        interval = tuple(end for end in ends if end is not None)
        series.append(_Series(f"{found.b} less {found.a}", found.verdict.split()[0], found.differences, interval))
    return _plot(series, from_zero=True)


def _plot(series: Sequence[_Series], *, from_zero: bool) -> Plot:
    numbers = [number for one in series for number in (*one.values.values(), *one.interval)]
    numbers += [Decimal(0)] * (from_zero or not numbers)
    margin = (max(numbers) - min(numbers)) / 20 or Decimal(1)
    low, high = min(numbers) - margin, max(numbers) + margin

    def x(number: Decimal) -> float:
        return round(_LEFT + float((number - low) / (high - low)) * (_RIGHT - _LEFT), 1)

    strips = []
    for row, one in enumerate(series):
        y, ranked = row * _ROW + 32, sorted(one.values.items(), key=lambda item: item[1])
        dots = [
            (x(value), y + _LANES[index % len(_LANES)], f"{case}: {show(value)}")
            for index, (case, value) in enumerate(_thinned(ranked))
        ]
        mean = x(sum(one.values.values(), Decimal(0)) / len(ranked)) if ranked else None
        interval = (x(one.interval[0]), x(one.interval[1])) if one.interval else None
        strips.append(Strip(one.label, one.style, y, dots, mean, interval))
    ticks = [(x(tick), show(tick)) for tick in round_ticks(low, high)]
    return Plot(strips, ticks, x(Decimal(0)) if from_zero else None, len(series) * _ROW)


def _thinned(ranked: list[tuple[str, Decimal]]) -> list[tuple[str, Decimal]]:
    """Evenly by rank, with both ends."""
    if len(ranked) <= _MOST_DOTS:
        return ranked
    return [ranked[index * (len(ranked) - 1) // (_MOST_DOTS - 1)] for index in range(_MOST_DOTS)]
