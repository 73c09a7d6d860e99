"""The traders who cross the spread. They come in bursts of one side, and foresee the move that follows each."""

from math import sqrt
from random import Random
from typing import NamedTuple

from marketdata.fitted.profile import Takers
from marketdata.fitted.rhythm import Rhythm
from marketdata.fitted.tables import Draws
from matching.instructions import Side

TREND_WEIGHT = 0.1  # of the latest burst's side


class Taker(NamedTuple):
    side: Side
    qty: int
    retail: bool
    move_bps: float  # of the price once its burst is over, which it foresees
    haste: float  # from 1, for one who will pay well beyond that price, to -1 for one who must gain as much
    ends_burst: bool


class TakerFlow:
    """Its random draws are its own, so two algos on one seed meet the same takers."""

    def __init__(self, takers: Takers, rhythm: Rhythm, random: Random) -> None:
        self._takers, self._rhythm, self._draw = takers, rhythm, random.random
        self._between, self._within = Draws(takers.gaps_ms), Draws(takers.gaps_in_a_burst_ms)
        self._lengths, self._sizes = Draws(takers.in_a_burst), Draws(takers.sizes)
        self._side, self._trend, self.due = Side.BUY if random.random() < 0.5 else Side.SELL, 0.0, 0.0
        self._begin_burst()

    def next(self) -> Taker:
        self._left -= 1
        draw, move = self._draw, self._move * self._rhythm.taker_bps
        is_retail = 100 * draw() < self._takers.retail_percent
        taker = Taker(self._side, self.size(draw()), is_retail, move, self._haste, not self._left)
        if self._left:
            self.due += self._within.about(draw())
        else:
            self._begin_burst()
        return taker

    def size(self, draw: float) -> int:
        return self._rhythm.shares(self._sizes.exact(draw))

    def _begin_burst(self) -> None:
        """Only the part of its side that could not be foreseen moves the price, so a trend is no free forecast."""
        takers, draw = self._takers, self._draw
        foreseen = min(max(takers.follow_last * self._side + takers.follow_trend * self._trend, -0.9), 0.9)
        self._side = Side.BUY if 2 * draw() < 1 + foreseen else Side.SELL
        self._trend += (self._side - self._trend) * TREND_WEIGHT
        self._left = max(round(self._lengths.exact(draw())), 1)
        self._haste = 2 * draw() - 1
        self._move = self._left * (self._side - foreseen) / sqrt(1 - foreseen * foreseen)
        self.due += self._between.about(draw())
