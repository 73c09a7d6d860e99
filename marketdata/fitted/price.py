"""One symbol's price: news and other traders' taking move it, and users' orders push it aside from that path.

Its touch is one tick wide. No other trader bids above it or offers below it, and the real spread forms around it.
"""

from random import Random

from marketdata.fitted.impact import Push
from marketdata.fitted.profile import Profile
from marketdata.fitted.rhythm import Rhythm
from marketdata.fitted.tables import Draws
from marketdata.synthetic.price import FINE, REVERSION, FairPrice
from matching.calendar import SECOND
from matching.prices import Price
from matching.views import SymbolView

_FURTHEST = 2_000  # basis points, of one move and of users' whole push


class FittedPrice(FairPrice):
    """Its random draws are its own, so two algos on one seed meet the same news."""

    def __init__(self, view: SymbolView, profile: Profile, rhythm: Rhythm, random: Random) -> None:
        super().__init__(view)
        self.push = Push(profile, rhythm.impact)
        self._rhythm, self._random = rhythm, random
        self._moves = Draws(profile.moves.news)
        self._view = view  # for the bands, as of the last step
        self.touch = self._centred()

    def jump_to(self, price: Price) -> None:
        self._fair = price * FINE - self._passing_impact

    def step(self, view: SymbolView) -> None:
        size, is_up = self._moves.about(self._random.random()), self._random.random() < 0.5
        self._view = view
        self._fair += (self._home - self._fair) * SECOND // REVERSION
        self.move((size if is_up else -size) * self._rhythm.news_bps)

    def move(self, bps: float = 0) -> None:
        """The push is brought up to date too."""
        self._fair += self._part(bps)
        self._passing_impact = self._part(self.push.bps)
        self._follow(self._view, slack=self.tick // 4)  # so that a queue does not come and go with every tremor

    def take_as_pushed(self, shown: float) -> None:
        """A restart finds a price that users' displayed shares have pushed already."""
        fair, self.push.shown = self.fair, shown
        self._passing_impact = self._part(self.push.bps)
        self.jump_to(fair)

    def _part(self, bps: float) -> int:
        return int(self._fair * min(max(bps, -_FURTHEST), _FURTHEST) / 10_000)

    def _spread(self) -> Price:
        return self.tick
