"""The other venues, with the profile's spread, sizes and pace of trading."""

from random import Random

from marketdata.fitted.profile import Away
from marketdata.fitted.rhythm import Rhythm
from marketdata.fitted.tables import Draws
from marketdata.synthetic.away import AwayMarket
from marketdata.synthetic.conditions import Condition
from marketdata.synthetic.price import Touch, on_tick, tick_at
from matching.commands import Command
from matching.instructions import Side
from matching.prices import Price
from matching.setup import Listing
from matching.views import SymbolView

_JOINS = 0.3  # of the time, they match a better price on this book


class FittedAway(AwayMarket):
    def __init__(
        self, listing: Listing, venue: str, condition: Condition, away: Away, rhythm: Rhythm, random: Random
    ) -> None:
        super().__init__(listing, venue, condition, random)
        self._rhythm = rhythm
        self._spreads, self._gaps = Draws(away.spread_ticks), Draws(away.gaps_ms)
        self._quote_sizes, self._trade_sizes = Draws(away.quote_sizes), Draws(away.sizes)
        self._timing = Random(random.random())  # apart, so that two algos on one seed see the same times and spreads
        self.due = self._gaps.about(self._timing.random())
        self.redraw_spread()

    def redraw_spread(self) -> None:
        draw = self._timing.random
        spare = max(int(self._spreads.exact(draw()) * self._rhythm.spread + draw()) - 1, 0)
        below = int(spare / 2 + draw())
        self._ticks_below, self._ticks_above = below, spare - below
        self._joins_bid, self._joins_ask = draw() < _JOINS, draw() < _JOINS

    def around(self, centre: Touch, view: SymbolView) -> Touch:
        """A side that has come to its band stays on it, which is a limit state."""
        listing, tick = self._listing, tick_at(self._listing, centre.ask)
        bid = centre.bid - tick * self._ticks_below * (not view.upper_band or centre.ask <= view.upper_band)
        ask = centre.ask + tick * self._ticks_above * (not view.lower_band or centre.bid >= view.lower_band)
        if self._joins_bid and view.best.bid:
            bid = max(bid, min(view.best.bid, centre.bid))
        if self._joins_ask and view.best.ask:
            ask = min(ask, max(view.best.ask, centre.ask))
        return Touch(on_tick(listing, Side.BUY, max(bid, centre.bid // 2)), on_tick(listing, Side.SELL, ask))

    def trade(self, view: SymbolView, bid: Price | None, ask: Price | None) -> list[Command]:
        self.due += self._gaps.about(self._timing.random())
        return super().trade(view, bid, ask)

    def _size(self) -> int:
        lot = self._listing.round_lot
        return max(self._rhythm.shares(self._quote_sizes.exact(self._random.random())) // lot, 1) * lot

    def _trade_size(self) -> int:
        return self._rhythm.shares(self._trade_sizes.exact(self._random.random()))
