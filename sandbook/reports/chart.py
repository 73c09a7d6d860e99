"""Lays a trace out as the shapes of an SVG chart. Floats here are pixels only."""

import math
from dataclasses import dataclass
from decimal import Decimal

from matching.calendar import HOUR, MILLISECOND, MINUTE, SECOND, Time, to_datetime
from matching.instructions import Side
from matching.prices import ONE_CENT, ONE_DOLLAR, Price, format_price
from sandbook.reports.trace import Mark, Trace

_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 970, 10, 300
_PRICE_STEPS = [digit * 10**power for power in range(11) for digit in (1, 2, 5)]
_TIME_STEPS = [
    *(count * MILLISECOND for count in (100, 200, 500)),
    *(count * unit for unit in (SECOND, MINUTE) for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 4)),
]
_MOST_TICKS = 8


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    size: float
    side: str
    style: str
    label: str


@dataclass(frozen=True)
class Chart:
    title: str
    bid: str  # SVG paths
    ask: str
    vwap: str
    dots: list[Dot]
    price_ticks: list[tuple[float, str]]
    time_ticks: list[tuple[float, str]]
    frame = (_LEFT, _RIGHT, _TOP, _BOTTOM)


@dataclass(frozen=True)
class _Scale:
    low: int
    high: int
    first_pixel: int
    last_pixel: int

    def __call__(self, value: int) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.first_pixel + share * (self.last_pixel - self.first_pixel), 1)

    def ticks(self, steps: list[int]) -> range:
        step = next((step for step in steps if self.high - self.low <= step * _MOST_TICKS), steps[-1])
        return range(-(-self.low // step) * step, self.high + 1, step)


def draw(trace: Trace, *, name_run: bool = False) -> Chart:
    marks, start = trace.marks, trace.opening[0]
    filled = [_average(mark) for mark in marks]
    near = range(min(filled) * 3 // 4, max(filled) * 5 // 4)  # a stub quote would flatten all the rest
    lines = [
        [(time, price if (price := prices[line]) and price in near else None) for time, *prices in trace.quotes]
        for line in range(3)
    ]
    end = max(trace.end, start + SECOND)
    prices = [price for line in lines for _, price in line if price] + filled
    margin = max((max(prices) - min(prices)) // 12, ONE_CENT if max(prices) >= ONE_DOLLAR else 1)
    x = _Scale(start - (end - start) // 60, end + (end - start) // 60, _LEFT, _RIGHT)
    y = _Scale(max(min(prices) - margin, 0), max(prices) + margin, _BOTTOM, _TOP)
    largest, times = max(mark.shares for mark in marks), x.ticks(_TIME_STEPS)
    levels = y.ticks(_PRICE_STEPS)
    places = 4 if levels.step % ONE_CENT else 2
    digits = 5 if times.step >= MINUTE else 8 if times.step >= SECOND else 10
    bid, ask, vwap = (_steps(line, end, x, y) for line in lines)
    return Chart(
        title=f"{trace.symbol}, {to_datetime(start):%Y-%m-%d}" + f", run {trace.run}" * name_run,
        bid=bid,
        ask=ask,
        vwap=vwap,
        dots=[_dot(mark, largest, x, y) for mark in sorted(marks, key=lambda mark: -mark.shares)],
        price_ticks=[(y(price), f"{Decimal(price) / ONE_DOLLAR:.{places}f}") for price in levels],
        time_ticks=[(x(time), _clock(time)[:digits]) for time in times],
    )


def _average(mark: Mark) -> Price:
    return mark.value // mark.shares


def _clock(time: Time) -> str:
    return f"{to_datetime(time):%H:%M:%S.%f}"[:12]


def _steps(points: list[tuple[Time, Price | None]], end: Time, x: _Scale, y: _Scale) -> str:
    """A quote holds until the next one. Where there is none, the line breaks."""
    path, last = [], None
    for time, price in [*points, (end, None)]:
        if price != last:
            if last:
                path.append(f"H{x(time)}")
            if price:
                path.append(f"V{y(price)}" if last else f"M{x(time)} {y(price)}")
            last = price
    return "".join(path)


def _dot(mark: Mark, largest: int, x: _Scale, y: _Scale) -> Dot:
    side, verb = ("buy", "bought") if mark.side is Side.BUY else ("sell", "sold")
    fills = f", the average of {mark.fills:,} fills" if mark.fills > 1 else ""
    label = f"{_clock(mark.time)} {verb} {mark.shares:,} at {format_price(_average(mark))}, {mark.style}{fills}"
    size = round(3 + 2.5 * math.sqrt(mark.shares / largest), 1)
    return Dot(x(mark.time), y(_average(mark)), size, side, mark.style, label)
