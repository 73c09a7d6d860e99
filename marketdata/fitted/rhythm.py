"""How busy, wide and volatile a stock is just now: its profile, bent by the condition, the hour and the spell."""

from math import sqrt
from random import Random

from marketdata.fitted.profile import Profile
from marketdata.fitted.tables import Draws, mean_of, root_mean_square
from marketdata.synthetic.conditions import CONDITIONS, Condition, half_hour
from marketdata.synthetic.price import home_price, tick_at
from matching.calendar import Time, TradingDay
from matching.setup import Listing

_DECK = 64
_HELD_BY_THE_TICK = 1.5  # a spread of fewer ticks would be narrower if it could, whatever the price


class Rhythm:
    """`pace` and `spread` multiply the profile's. Its random draws are its own."""

    def __init__(self, profile: Profile, listing: Listing, condition: Condition, random: Random) -> None:
        normal = CONDITIONS["normal"]
        self._curves, self._random = profile.day, random
        self._levels, self._mean_level = Draws(profile.moves.levels), mean_of(profile.moves.levels) or 1
        self._spell_steps, self._deck = profile.moves.spell_seconds, list[int]()
        self._begin_spell()
        self._pace = normal.pace / condition.pace
        self._volatility = condition.volatility_bps / normal.volatility_bps
        self._spread = condition.spread_bps / normal.spread_bps
        if profile.book.spread_ticks >= _HELD_BY_THE_TICK:
            home = home_price(listing)
            self._spread *= (
                home / tick_at(listing, home) / (profile.price / tick_at(profile.as_listing(), profile.price))
            )
        # The news and the takers share the price's variance between them.
        moves, takers = profile.moves, profile.takers
        variance = moves.bps_a_second * moves.bps_a_second / 100
        self._news = sqrt(variance * (100 - takers.variance_percent)) / (root_mean_square(moves.news) or 1)
        self._taker_move = sqrt(variance * takers.variance_percent / takers.bursts_a_second)
        self._taker_move /= root_mean_square(takers.in_a_burst)
        self._size = condition.lots / normal.lots
        self.impact = condition.impact_percent / 100 / sqrt(self._pace * self._size)
        self.impact *= self._volatility or 1
        self._set(100, 100, 100)

    def beat(self, day: TradingDay, now: Time) -> None:
        """Once a step. Outside regular hours a step is longer, and the nearest half hour stands in."""
        self._steps_left -= 1
        if self._steps_left <= 0:
            self._begin_spell()
        slot, curves = half_hour(day, min(max(now, day.open), day.close - 1)), self._curves
        self._set(curves.activity[slot], curves.spread[slot], curves.volatility[slot])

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
        self.spread = self._spread * spread / 100
        self.news_bps = self._news * level
        self.taker_bps = self._taker_move * level / sqrt(self.pace)
