"""A recording's measures, with those of other markets beside them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from config.errors import BadInput
from config.market import parse_market
from config.settings import Settings
from marketdata.sources import open_market
from matching.prices import Price
from sandbook.realism import probes
from sandbook.realism.curves import CURVES, PUSH
from sandbook.realism.measures import MEASURES, Figures, Points, measure, shares_a_minute
from sandbook.realism.runs import Subject
from sandbook.realism.sample import Sample

NEAR = 1.5  # times


class Row(NamedTuple):
    key: str
    title: str
    unit: str


class Figure(NamedTuple):
    """The median over the seeds, and the ends."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Column:
    name: str
    figures: dict[str, Figure]  # without those that it cannot show
    curves: dict[str, Points]


@dataclass(frozen=True)
class Scorecard:
    subject: Subject
    seeds: int
    rows: list[Row]
    recording: Column
    markets: list[Column]

    def ratio(self, market: Column, key: str) -> float | None:
        """Negative if the two differ in sign."""
        real, figure = self.recording.figures.get(key), market.figures.get(key)
        return figure.value / real.value if real and figure and real.value else None

    def is_near(self, market: Column, key: str) -> bool | None:
        return None if (ratio := self.ratio(market, key)) is None else 1 / NEAR <= ratio <= NEAR


def score(
    recording: Subject, markets: Callable[[Price], Sequence[Subject]], seeds: int, tell: Callable[[str], object]
) -> Scorecard:
    """`markets` makes them, given the recording's price. Raises `BadInput`."""
    sample = recording.sample()
    if not (price := sample.price):
        raise BadInput(f"{recording.name}: {recording.symbol} never has both a bid and an offer in regular hours")
    sizes = probes.sizes_to_take(shares_a_minute(sample))
    columns = [_column(recording, [sample], sizes)]
    for market in markets(price):
        tell(f"Measuring {market.name}")
        columns.append(_column(market, map(market.sample, range(1, 2 if market.is_recorded else seeds + 1)), sizes))
    return Scorecard(recording, seeds, _rows(sizes), columns[0], columns[1:])


def made_up(spec: str, name: str, settings: Settings) -> Callable[[Subject, Price], Subject]:
    """A synthetic or fitted market, to go beside a recording. A user's profile keeps its symbol. Raises `BadInput`."""
    if parse_market(spec).kind == "manual":
        raise BadInput("--market manual: nothing happens in it by itself, so there is nothing to measure")
    venue, synthetic = settings.venue.upper(), settings.synthetic.model_copy(update={"busy_symbols": 1})
    market = open_market([spec], venue=venue, start=None, synthetic=synthetic, recorded=settings.recorded)
    symbol = market.listings[0].symbol if market.listings else ""
    return lambda recording, price: recording.beside(name, market.sources[0], price, symbol)


def _rows(sizes: Sequence[int]) -> list[Row]:
    return [
        *(Row(each.key, each.title, each.unit) for each in MEASURES),
        Row("own_fill_percent", "Our round lot at the best price: filled in 10 s", "%"),
        Row("own_loss_bps", "Its loss, 10 s after it trades", "bp"),
        Row("own_small_impact_bps", f"We take {sizes[0]:,} shares: the price's move", "bp"),
        Row("own_large_impact_bps", f"We take {sizes[-1]:,} shares: the price's move", "bp"),
        Row("own_impact_ratio", "Ten times the shares move it so many times as far", ""),
        Row("own_impact_left_percent", "Of the larger move, left after two minutes", "%"),
        Row("own_display_move_bps", f"We display {probes.SHOWN_SHARES:,} shares: the price's move away", "bp"),
    ]


def _column(subject: Subject, samples: Iterable[Sample], sizes: Sequence[int]) -> Column:
    """The curves are the first sample's."""
    found: list[Figures] = []
    curves: dict[str, Points] = {}
    for sample in samples:
        curves = curves or {curve.key: points(sample) for curve, points in CURVES.items()}
        found.append(measure(sample))
    joined = probes.join_the_touch(subject)
    found.append({"own_fill_percent": joined.filled_percent, "own_loss_bps": joined.loss_bps})
    if not subject.is_recorded:  # a recording does not react
        *taken, shown = probes.push(subject, sizes)
        small, large = taken[0], taken[-1]
        curves[PUSH.key] = [(each.shares, each.at_once) for each in taken if each.at_once > 0]
        found.append(
            {
                "own_small_impact_bps": small.at_once,
                "own_large_impact_bps": large.at_once,
                "own_impact_ratio": large.at_once / small.at_once if small.at_once > 0 else None,
                "own_impact_left_percent": 100 * large.later / large.at_once if large.at_once > 0 else None,
                "own_display_move_bps": shown.at_once,
            }
        )
    values = defaultdict(list)
    for key, value in (item for each in found for item in each.items()):
        if value is not None:
            values[key].append(value)
    figures = {key: Figure(median(some), min(some), max(some)) for key, some in values.items()}
    return Column(subject.name, figures, curves)
