"""Lays out a scorecard's plots. A series is known by its column's place, and the recording's is 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, floor, log10

from sandbook.output.axes import round_ticks
from sandbook.output.tables import show
from sandbook.realism.curves import Curve
from sandbook.realism.measures import Points
from sandbook.realism.scorecard import NEAR, Scorecard

_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 500, 10, 220
_ROW = 22
_FURTHEST = 10  # times. A ratio beyond it is drawn at the edge

Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    first_pixel: int
    last_pixel: int
    is_log: bool

    @classmethod
    def over(cls, values: Sequence[float], first_pixel: int, last_pixel: int, is_log: bool) -> "Axis":
        low, high = min(values), max(values)
        if is_log:
            return cls(low / 1.3, high * 1.3, first_pixel, last_pixel, True)
        margin = (high - low) / 20 or 1
        return cls(low - margin, high + margin, first_pixel, last_pixel, False)

    def __call__(self, value: float) -> float:
        low, high, value = (log10(each) if self.is_log else each for each in (self.low, self.high, value))
        return round(
            self.first_pixel + min(max((value - low) / (high - low), 0), 1) * (self.last_pixel - self.first_pixel), 1
        )

    def ticks(self) -> Ticks:
        if self.is_log:
            powers = range(floor(log10(self.low)), ceil(log10(self.high)) + 1)
            digits = (1, 2, 5) if self.high < 500 * self.low else (1,)
            values = [Decimal(digit).scaleb(power) for power in powers[:: 1 + len(powers) // 9] for digit in digits]
        else:
            values = round_ticks(Decimal(self.low), Decimal(self.high))
        return [(self(float(value)), show(value)) for value in values if self.low <= float(value) <= self.high]


@dataclass(frozen=True)
class Lines:
    curve: Curve
    series: list[Points]  # in pixels
    x_ticks: Ticks
    y_ticks: Ticks
    frame = (_LEFT, _RIGHT, _TOP, _BOTTOM)


@dataclass(frozen=True)
class Ratios:
    rows: list[tuple[int, str, list[tuple[int, float]]]]  # its height, its title, and each series' dot
    ticks: Ticks
    near: tuple[float, float]
    height: int


def lines(curve: Curve, series: Sequence[Points]) -> Lines | None:
    if not (points := [point for each in series for point in each]):
        return None
    x = Axis.over([x for x, _ in points], _LEFT, _RIGHT, curve.log_x)
    y = Axis.over([y for _, y in points] + [0] * (not curve.log_y), _BOTTOM, _TOP, curve.log_y)
    return Lines(curve, [[(x(a), y(b)) for a, b in each] for each in series], x.ticks(), y.ticks())


def ratios(card: Scorecard) -> Ratios:
    x, rows = Axis(1 / _FURTHEST, _FURTHEST, 380, 1_020, True), list[tuple[int, str, list[tuple[int, float]]]]()
    for row in card.rows:
        found = ((place, card.ratio(market, row.key)) for place, market in enumerate(card.markets, 1))
        if dots := [(place, x(max(ratio, x.low))) for place, ratio in found if ratio is not None]:
            rows.append((_ROW * len(rows) + _ROW // 2, row.title, dots))
    return Ratios(rows, x.ticks(), (x(1 / NEAR), x(NEAR)), _ROW * len(rows))
