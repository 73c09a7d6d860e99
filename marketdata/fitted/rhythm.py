"""How busy, wide and volatile a stock is just now: its profile, bent by the condition, the hour and the spell."""

from math import sqrt
from random import Random

from marketdata.fitted.profile import Profile
from marketdata.fitted.tables import Draws, mean_of, root_mean_square
from marketdata.synthetic.conditions import CONDITIONS, Condition, half_hour
from marketdata.synthetic.price import home_price, tick_at
from matching.calendar import Time, TradingDay
from matching.prices import Price
from matching.setup import Listing

_DECK = 64
_HELD_BY_THE_TICK = 1.5  # a spread of fewer ticks would be narrower if it could, whatever the price
_WIDEST = 0.2  # of the price. No condition widens a spread beyond this


class Rhythm:
    """`pace`, `spread` and `impact` multiply the profile's. Its random draws are its own."""

    def __init__(self, profile: Profile, listing: Listing, condition: Condition, random: Random) -> None:
        normal = CONDITIONS["normal"]
        self._curves, self._random = profile.day, random
        self._levels, self._mean_level = Draws(profile.moves.levels), mean_of(profile.moves.levels) or 1
        self._spell_steps, self._deck = profile.moves.spell_seconds, list[int]()
        self._begin_spell()
        self._pace = normal.pace / condition.pace
        self._volatility = condition.volatility_bps / normal.volatility_bps
        home, spread_ticks = home_price(listing), profile.book.spread_ticks
        self.tick = self._home_tick = tick_at(listing, home)
        price_ticks = profile.price / tick_at(profile.as_listing(), profile.price)
        self._spread = min(condition.spread_bps / normal.spread_bps, max(_WIDEST * price_ticks / spread_ticks, 1))
        self._follows_price = spread_ticks >= _HELD_BY_THE_TICK
        if self._follows_price:
            self._spread *= home / self.tick / price_ticks
        # The news and the takers share the price's variance between them.
        moves, takers = profile.moves, profile.takers
        variance = moves.bps_a_second * moves.bps_a_second / 100
        self._news = sqrt(variance * (100 - takers.variance_percent)) / (root_mean_square(moves.news) or 1)
        self._taker_move = sqrt(variance * takers.variance_percent / takers.bursts_a_second)
        self._taker_move /= root_mean_square(takers.in_a_burst)
        self._size = condition.lots / normal.lots
        self.impact = condition.impact_percent / 100 / sqrt(self._pace * self._size)
        self.impact *= self._volatility or 1
        # Taking all that the venues quote moves the price by a spread at most, or selling it back would pay.
        quoted = self._size * (profile.book.touch_shares + condition.venues * mean_of(profile.away.quote_sizes))
        most_bps = 10_000 * max(spread_ticks * self._spread, 1) * self.tick / home / sqrt(quoted / 100)
        if bps := profile.impact.bps_for_100_shares:
            self.impact = min(self.impact, condition.impact_percent / 100 * most_bps / bps)
        self._set(100, 100, 100)

    def beat(self, day: TradingDay, now: Time) -> None:
        """Once a step. Outside regular hours a step is longer, and the nearest half hour stands in."""
        self._steps_left -= 1
        if self._steps_left <= 0:
            self._begin_spell()
        slot, curves = half_hour(day, min(max(now, day.open), day.close - 1)), self._curves
        self._set(curves.activity[slot], curves.spread[slot], curves.volatility[slot])

    def use_tick(self, tick: Price) -> None:
        """The tick changes at $1.00, and the spread does not: it is just another number of ticks."""
        self.tick = tick
        self.spread = self._spread_at_home * (self._home_tick / tick if self._follows_price else 1)

    def shares(self, size: float) -> int:
        return int(size * self._size) or 1

    def _begin_spell(self) -> None:
        """Levels are dealt from a deck, so that every hour has its share of the rare ones."""
        if not self._deck:
            self._deck = self._random.sample(range(_DECK), _DECK)
        self._level = self._levels.exact((self._deck.pop() + self._random.random()) / _DECK)
        self._steps_left = self._spell_steps * (0.5 + self._random.random())

    def _set(self, activity: int, spread: int, volatility: int) -> None:
        level = self._volatility * volatility / 100 * self._level
        self.pace = self._pace * activity / 100 * (1 + self._level / self._mean_level) / 2
        self._spread_at_home = self._spread * spread / 100
        self.use_tick(self.tick)
        self.news_bps = self._news * level
        self.taker_bps = self._taker_move * level / sqrt(self.pace)
