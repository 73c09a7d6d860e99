"""One symbol's price: a random walk, pushed by users' trades, and the best bid and offer that it implies."""

from abc import ABC, abstractmethod
from math import isqrt
from random import Random
from typing import NamedTuple

from marketdata.synthetic.conditions import Condition
from matching.calendar import HOUR, MINUTE, SECOND
from matching.instructions import Side
from matching.prices import MAX_PRICE, ONE_CENT, ONE_DOLLAR, Price
from matching.setup import Listing
from matching.views import SymbolView

FINE = 10_000  # the walk moves in fractions of the smallest price step
_REGULAR_HOURS = 6 * HOUR + 30 * MINUTE
REVERSION = 3 * _REGULAR_HOURS  # a weak pull home keeps a lab that runs for weeks near its symbols' prices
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


def tick_at(listing: Listing, price: Price) -> Price:
    return listing.tick if price >= ONE_DOLLAR else 1


def on_tick(listing: Listing, side: Side, price: Price) -> Price:
    """The nearest valid price that is no more aggressive."""
    tick = tick_at(listing, price)
    return max(1, side * (side * price // tick) * tick)


class FairPrice(ABC):
    """Where a symbol is worth trading, and the touch around that. Both keep inside the bands."""

    touch: Touch

    def __init__(self, view: SymbolView) -> None:
        self._listing = view.listing
        self._home = home_price(view.listing) * FINE
        self._fair = _present_price(view) * FINE or self._home
        self._passing_impact = 0
        self.may_break_bands = False

    @property
    def fair(self) -> Price:
        return (self._fair + self._passing_impact) // FINE

    @property
    def tick(self) -> Price:
        return tick_at(self._listing, self.fair)

    def jump_to(self, price: Price) -> None:
        self._fair, self._passing_impact = price * FINE, 0

    @abstractmethod
    def step(self, view: SymbolView) -> None: ...

    @abstractmethod
    def _spread(self) -> Price:
        """The width of the touch."""

    def _follow(self, view: SymbolView, slack: Price = 0) -> None:
        """The touch stays until the price is more than `slack` outside it."""
        self._confine(view)
        if not self.touch.bid - slack <= self.fair <= self.touch.ask + slack:
            self.touch = self._centred()
        self.touch = self._banded(view)

    def _confine(self, view: SymbolView) -> None:
        lowest, highest = ONE_CENT // 10, MAX_PRICE * 9 // 10
        if view.lower_band and view.upper_band and not self.may_break_bands:
            margin = min(2 * self._spread(), (view.upper_band - view.lower_band) // 2)
            lowest, highest = view.lower_band + margin, view.upper_band - margin
        if not lowest <= self.fair <= highest:
            self.jump_to(min(max(self.fair, lowest), highest))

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


class PriceWalk(FairPrice):
    """Its random draws are its own, so users' orders change the path only by their impact."""

    def __init__(self, view: SymbolView, condition: Condition, random: Random) -> None:
        super().__init__(view)
        self._condition = condition
        self._random = random
        self.touch = self._centred()

    def push(self, side: Side, qty: int) -> None:
        """A user took liquidity. Half of the impact stays, and half passes."""
        depth = _ORDERS_A_SPREAD * self._condition.lots * self._listing.round_lot
        half = self._spread() * FINE * min(qty, 10 * depth) * self._condition.impact_percent // (200 * depth)
        self._fair += side * half
        self._passing_impact += side * half

    def step(self, view: SymbolView) -> None:
        """Each step is as large as any other, so the price moves most when the market is busiest."""
        pace = self._condition.pace
        # A draw from -1 to 1 has a variance of a third.
        reach = self._fair * self._condition.volatility_bps * isqrt(3 * pace * 10**12 // _REGULAR_HOURS) // 10**10
        self._fair += reach * self._random.randint(-FINE, FINE) // FINE
        self._fair += (self._home - self._fair) * pace // REVERSION
        self._passing_impact = self._passing_impact * _IMPACT_DECAY // (_IMPACT_DECAY + pace)
        self._follow(view)

    def _spread(self) -> Price:
        return max(1, self.fair * self._condition.spread_bps // (10_000 * self.tick)) * self.tick


def _present_price(view: SymbolView) -> Price:
    """Where a restart finds the market, or 0."""
    quote = next((quote for quote in view.quotes if quote.bid and quote.ask), None)
    if quote and quote.bid and quote.ask:
        return (quote.bid + quote.ask) // 2
    return view.last_sale or view.previous_close or 0


def home_price(listing: Listing) -> Price:
    """One with no previous close gets from $10 to $150, the same whatever the seed."""
    return listing.previous_close or Random(listing.symbol).randrange(10 * ONE_DOLLAR, 150 * ONE_DOLLAR, ONE_CENT)
