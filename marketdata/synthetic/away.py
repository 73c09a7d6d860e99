"""One symbol on the other venues: their quotes, their dark liquidity and their trades."""

from random import Random

from marketdata.synthetic.conditions import Condition
from marketdata.synthetic.price import Touch, on_tick
from matching.commands import AwayTrade, Command, Quote, SetDarkLiquidity, SetQuotes
from matching.instructions import Side
from matching.prices import Price
from matching.setup import Listing
from matching.venues import DARK_VENUES, OFF_EXCHANGE
from matching.views import SymbolView

_QUOTING_VENUES = ("NASDAQ", "NYSE", "ARCA", "BZX", "IEX", "MEMX", "BYX")
_AUCTION_LOTS = (20, 200)


class AwayMarket:
    def __init__(self, listing: Listing, venue: str, condition: Condition, random: Random) -> None:
        self._listing = listing
        self._lots = condition.lots
        self._random = random
        # The first always quotes at the touch. The others are there or a tick or two behind.
        self._venues = [name for name in dict.fromkeys((listing.exchange, *_QUOTING_VENUES)) if name != venue]
        del self._venues[condition.venues :]

    def is_quoting(self, view: SymbolView, touch: Touch) -> bool:
        """False once the touch has moved, a routed order has emptied it, or a halt has withdrawn the quotes."""
        return self.touch_in(view) == touch

    def touch_in(self, view: SymbolView) -> Touch | None:
        quotes = (quote for quote in view.quotes if quote.venue == self._venues[0])
        return next((Touch(quote.bid, quote.ask) for quote in quotes if quote.bid and quote.ask), None)

    def quote_all(self, touch: Touch) -> Command:
        return SetQuotes(self._listing.symbol, tuple(self._quote(venue, touch) for venue in self._venues))

    def quote_one(self, touch: Touch) -> Command:
        return SetQuotes(self._listing.symbol, (self._quote(self._random.choice(self._venues), touch),))

    def dark_liquidity(self) -> list[Command]:
        symbol = self._listing.symbol
        return [SetDarkLiquidity(symbol, venue, self._size(), self._size()) for venue in sorted(DARK_VENUES)]

    def trade(self, view: SymbolView, bid: Price | None, ask: Price | None) -> list[Command]:
        """On an exchange at this NBBO, or off exchange at its midpoint."""
        if bid is None or ask is None:
            return []
        prints = [(OFF_EXCHANGE, (bid + ask) // 2)]
        prints += [(quote.venue, bid) for quote in view.quotes if quote.bid == bid][:2]
        prints += [(quote.venue, ask) for quote in view.quotes if quote.ask == ask][:2]
        venue, price = self._random.choice(prints)
        qty = self._trade_size()
        return [AwayTrade(self._listing.symbol, venue, price, qty)] if _within_bands(view, price) else []

    def auction(self, view: SymbolView, touch: Touch) -> Command:
        """The listing exchange's opening, re-opening or closing print."""
        price = on_tick(self._listing, Side.BUY, touch.midpoint)
        price = min(max(price, view.lower_band or price), view.upper_band or price)
        lots = self._random.randint(*_AUCTION_LOTS)
        return AwayTrade(self._listing.symbol, self._venues[0], price, lots * self._listing.round_lot)

    def _quote(self, venue: str, touch: Touch) -> Quote:
        bid, ask = touch
        if venue != self._venues[0]:
            bid, ask = self._behind(Side.BUY, bid), self._behind(Side.SELL, ask)
        return Quote(venue, bid, self._size(), ask, self._size())

    def _behind(self, side: Side, price: Price) -> Price:
        for _ in range(self._random.choice((0, 0, 1, 2))):
            price = on_tick(self._listing, side, price - side)
        return price

    def _size(self) -> int:
        return self._random.randint(1, self._lots) * self._listing.round_lot

    def _trade_size(self) -> int:
        return self._size() if self._random.randrange(4) else self._random.randint(1, self._listing.round_lot)


def _within_bands(view: SymbolView, price: Price) -> bool:
    return (view.lower_band or price) <= price <= (view.upper_band or price)
