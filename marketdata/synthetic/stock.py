"""One symbol's market, written as scripts. Here is what the synthetic and the fitted one share: the auctions."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from marketdata.synthetic.away import AwayMarket
from marketdata.synthetic.price import FairPrice, Touch, on_tick
from marketdata.synthetic.traders import Traders
from matching.calendar import Time
from matching.commands import Bookmark, Command
from matching.engine import Engine
from matching.events import Filled, Liquidity, Status
from matching.instructions import Side
from matching.views import SymbolView

TAKING = (Liquidity.REMOVED, Liquidity.ROUTED)

# Yields commands, and finds them applied when it goes on; or a time, and goes on then.
Script = Iterator[list[Command] | Time]


class Stock(ABC):
    price: FairPrice
    _away: AwayMarket
    _crowd: Traders | None = None  # until it first trades
    has_users = False  # one has sent an order in it

    def __init__(self, engine: Engine, symbol: str) -> None:
        self.symbol = symbol
        self._engine = engine

    @abstractmethod
    def trade(self, now: Time, off_hours_pace: Time, *, under_way: bool = False) -> Script:
        """Step after step, to the end of the present session. A restart finds it `under_way`."""

    @abstractmethod
    def feel(self, fill: Filled) -> None:
        """A user's order has traded."""

    def view(self) -> SymbolView:
        return self._engine.symbol(self.symbol)

    def note(self, what: str, time: Time) -> Command:
        """For an episode to find after a restart."""
        return Bookmark(f"{what} {self.symbol}", time)

    def has_noted(self, what: str, time: Time) -> bool:
        return self._engine.bookmarks.get(f"{what} {self.symbol}") == time

    def stand(self) -> Script:
        """Be quoted, if nothing else."""
        view = self.view()
        if view.status is Status.TRADING and not view.quotes:
            yield [self._away.quote_all(self._room(view))]

    def open(self) -> Script:
        """As the listing exchange, trade and then quote, which gives the opening or re-opening its price."""
        view = self.view()
        self.price.step(view)
        crowd = self._crowd if view.awaiting_price else None
        if crowd:
            yield crowd.make_way(self.price.touch)
            yield crowd.join_cross(self._room(self.view()), opening=view.status is Status.TRADING)
        touch = self._room(self.view())
        yield [self._away.auction(view, touch), self._away.quote_all(touch)]
        if crowd:
            yield crowd.leave_cross() + crowd.fill_book(touch)

    def close(self) -> Script:
        view = self.view()
        if view.status is Status.TRADING:
            yield [self._away.auction(view, self._room(view))]

    def _away_touch(self, view: SymbolView) -> Touch:
        return self.price.touch

    def _room(self, view: SymbolView) -> Touch:
        """The away venues' touch, held back so that no quote of theirs locks an order still displayed here."""
        bid, ask = self._away_touch(view)
        if view.best.ask is not None:
            bid = min(bid, on_tick(view.listing, Side.BUY, view.best.ask - 1))
        if view.best.bid is not None:
            ask = max(ask, on_tick(view.listing, Side.SELL, view.best.bid + 1))
        return Touch(bid, ask)
