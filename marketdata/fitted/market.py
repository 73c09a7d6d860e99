"""The fitted market as a source. Sessions, auctions and halts are the synthetic market's; the stocks are its own."""

from collections.abc import Sequence

from config.market import SyntheticSettings
from marketdata.fitted.files import shipped_for
from marketdata.fitted.profile import Profile
from marketdata.fitted.stock import FittedStock
from marketdata.synthetic.market import SyntheticMarket
from marketdata.synthetic.stock import Stock


class FittedMarket(SyntheticMarket):
    """A symbol trades on its `own` profile, else on the `common` one, else on the shipped one that suits it."""

    def __init__(self, settings: SyntheticSettings, own: Sequence[Profile] = (), common: Profile | None = None) -> None:
        super().__init__(settings)
        self._own = {profile.symbol: profile for profile in own}
        self._common = common

    def _new_stock(self, symbol: str, seed: str) -> Stock:
        profile = self._own.get(symbol) or self._common or shipped_for(self._engine.symbol(symbol).listing)
        return FittedStock(self._engine, symbol, profile, self._condition, seed)

    def _busy(self) -> Sequence[str]:
        """Whoever gives profiles has said which symbols matter."""
        return list(self._own) or super()._busy()
