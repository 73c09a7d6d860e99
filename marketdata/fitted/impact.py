"""How far users' orders have pushed one symbol's price.

The push is the square root of one signed sum of shares: those that users have traded, of which most fade, and those
that they display near the best price. So slicing an order finely hides nothing, and only time does.
"""

from math import sqrt

from marketdata.fitted.profile import Profile
from matching.calendar import SECOND, Time

_NOTICED_AT_TOUCHES = 10  # passive size counts in full only beyond this many times the usual size at the best price
_SHOWN_SINKS_IN = 2 * SECOND


class Push:
    def __init__(self, profile: Profile, scale: float) -> None:
        impact = profile.impact
        self._per_root_share = impact.bps_for_100_shares / 10 * scale
        self._lasts, self._shown_counts = impact.lasting_percent / 100, impact.shown_percent / 100
        self._fade = impact.fade_seconds * SECOND
        self._noticed_at = _NOTICED_AT_TOUCHES * profile.book.touch_shares
        self._taken, self._provided = _Fading(), _Fading()
        self.shown = 0.0

    @property
    def bps(self) -> float:
        passive = self._provided.shares + self._shown_counts * self.shown
        shares = self._taken.shares + passive * abs(passive) / (abs(passive) + self._noticed_at)
        return self._per_root_share * (sqrt(shares) if shares > 0 else -sqrt(-shares))

    def trade(self, shares: int, *, took: bool) -> None:
        """Negative shares were sold."""
        traded = self._taken if took else self._provided
        traded.lasting += shares * self._lasts
        traded.passing += shares * (1 - self._lasts)

    def pass_time(self, elapsed: Time, shown: float) -> None:
        for traded in (self._taken, self._provided):
            traded.passing *= self._fade / (self._fade + elapsed)
        self.shown += (shown - self.shown) * elapsed / (elapsed + _SHOWN_SINKS_IN)


class _Fading:
    lasting = passing = 0.0

    @property
    def shares(self) -> float:
        return self.lasting + self.passing
