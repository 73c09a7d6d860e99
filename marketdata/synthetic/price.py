"""One symbol's price: a random walk, pushed by users' trades, and the best bid and offer that it implies."""

from math import isqrt
from random import Random
from typing import NamedTuple

from marketdata.synthetic.conditions import Condition
from matching.calendar import HOUR, MINUTE, SECOND
from matching.instructions import Side
from matching.prices import MAX_PRICE, ONE_CENT, ONE_DOLLAR, Price
from matching.setup import Listing
from matching.views import SymbolView

_FINE = 10_000  # the walk moves in fractions of the smallest price step
_REGULAR_HOURS = 6 * HOUR + 30 * MINUTE
_REVERSION = 3 * _REGULAR_HOURS  # a weak pull home keeps a lab that runs for weeks near its symbols' prices
_IMPACT_DECAY = 30 * SECOND
_ORDERS_A_SPREAD = 4  # taking this many of the largest ordinary orders moves the price by one spread


class Touch(NamedTuple):
    """The market's best bid and offer."""

    bid: Price
    ask: Price

    def own(self, side: Side) -> Price:
        return self.bid if side is Side.BUY else self.ask

    def far(self, side: Side) -> Price:
        return self.ask if side is Side.BUY else self.bid

    @property
    def midpoint(self) -> Price:
        return (self.bid + self.ask) // 2


def on_tick(listing: Listing, side: Side, price: Price) -> Price:
    """The nearest valid price that is no more aggressive."""
    tick = listing.tick if price >= ONE_DOLLAR else 1
    return max(1, side * (side * price // tick) * tick)


class PriceWalk:
    """Its random draws are its own, so users' orders change the path only by their impact."""

    def __init__(self, view: SymbolView, condition: Condition, random: Random) -> None:
        self._listing = view.listing
        self._condition = condition
        self._random = random
        self._home = (view.listing.previous_close or _invented_price(view.listing.symbol)) * _FINE
        self._fair = _present_price(view) * _FINE or self._home
        self._passing_impact = 0
        self.may_break_bands = False
        self.touch = self._centred()

    @property
    def fair(self) -> Price:
        return (self._fair + self._passing_impact) // _FINE

    def jump_to(self, price: Price) -> None:
        self._fair, self._passing_impact = price * _FINE, 0

    def push(self, side: Side, qty: int) -> None:
        """A user took liquidity. Half of the impact stays, and half passes."""
        depth = _ORDERS_A_SPREAD * self._condition.lots * self._listing.round_lot
        half = self._spread() * _FINE * min(qty, 10 * depth) * self._condition.impact_percent // (200 * depth)
        self._fair += side * half
        self._passing_impact += side * half

    def step(self, view: SymbolView) -> None:
        """Each step is as large as any other, so the price moves most when the market is busiest."""
        pace = self._condition.pace
        # A draw from -1 to 1 has a variance of a third.
        reach = self._fair * self._condition.volatility_bps * isqrt(3 * pace * 10**12 // _REGULAR_HOURS) // 10**10
        self._fair += reach * self._random.randint(-_FINE, _FINE) // _FINE
        self._fair += (self._home - self._fair) * pace // _REVERSION
        self._passing_impact = self._passing_impact * _IMPACT_DECAY // (_IMPACT_DECAY + pace)
        self._confine(view)
        if not self.touch.bid <= self.fair <= self.touch.ask:
            self.touch = self._centred()
        self.touch = self._banded(view)

    def _confine(self, view: SymbolView) -> None:
        lowest, highest = ONE_CENT // 10, MAX_PRICE * 9 // 10
        if view.lower_band and view.upper_band and not self.may_break_bands:
            margin = min(2 * self._spread(), (view.upper_band - view.lower_band) // 2)
            lowest, highest = view.lower_band + margin, view.upper_band - margin
        if not lowest <= self.fair <= highest:
            self.jump_to(min(max(self.fair, lowest), highest))

    def _spread(self) -> Price:
        tick = self._listing.tick if self.fair >= ONE_DOLLAR else 1
        return max(1, self.fair * self._condition.spread_bps // (10_000 * tick)) * tick

    def _centred(self) -> Touch:
        spread = self._spread()
        bid = on_tick(self._listing, Side.SELL, self.fair - spread // 2)
        if bid > self.fair:
            bid = on_tick(self._listing, Side.BUY, self.fair)
        return Touch(bid, on_tick(self._listing, Side.SELL, bid + spread))

    def _banded(self, view: SymbolView) -> Touch:
        """No offer goes below the lower band, nor a bid above the upper. One that sits on it is a limit state."""
        bid, ask = self.touch
        if view.lower_band and ask < view.lower_band:
            ask = on_tick(self._listing, Side.SELL, view.lower_band)
            bid = on_tick(self._listing, Side.BUY, ask - self._spread())
        if view.upper_band and bid > view.upper_band:
            bid = on_tick(self._listing, Side.BUY, view.upper_band)
            ask = on_tick(self._listing, Side.SELL, bid + self._spread())
        return Touch(bid, ask)


def _present_price(view: SymbolView) -> Price:
    """Where a restart finds the market, or 0."""
    quote = next((quote for quote in view.quotes if quote.bid and quote.ask), None)
    if quote and quote.bid and quote.ask:
        return (quote.bid + quote.ask) // 2
    return view.last_sale or view.previous_close or 0


def _invented_price(symbol: str) -> Price:
    """From $10 to $150, and the same for a symbol whatever the seed."""
    return Random(symbol).randrange(10 * ONE_DOLLAR, 150 * ONE_DOLLAR, ONE_CENT)
