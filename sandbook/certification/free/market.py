"""Makes a market for whatever the client sends: its symbols, its prices and its clock.

The quote is an away venue's, a tick either side of the client's first price. An order that reaches it finds its size
on this book at that price, so the engine makes the fill by its own rules.
"""

import time
from collections.abc import Sequence
from datetime import timedelta

from msgspec import structs

from config.symbols import parse_symbol
from gateway.fix.codec.describe import label
from gateway.rejects import Invalid
from matching.calendar import HOUR, at, format_time
from matching.commands import BACKGROUND, CancelOrder, Command, Configure, NewOrder, Quote, SetQuotes
from matching.engine import Engine
from matching.instructions import Handling, Instructions, OrderType, Side
from matching.prices import MAX_PRICE, ONE_CENT, ONE_DOLLAR, Price
from matching.setup import Listing

MAX_SYMBOLS = 5_000

_LISTING = "NASDAQ"
_PRICE_OF_THE_UNKNOWN = 10 * ONE_DOLLAR
_QUOTED_SHARES = 1_000
_LONGEST_DAY = 20 * HOUR
_OTHER_SIDE = "the other side"  # its ClOrdID
_BOOK_ONLY = Instructions(handling=Handling.BOOK_ONLY)


class Market:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._guessed: set[str] = set()  # quoted for an order that had no price

    def make_room(self, order: NewOrder) -> tuple[list[Command], NewOrder]:
        """The commands that must go ahead of the order, and the order as the engine is to have it. Raises `Invalid`."""
        engine, symbol = self._engine, order.symbol
        order, ahead = _on_our_clock(engine, order), list[Command]()
        if not engine.is_listed(symbol):
            ahead.append(Configure(listings=(_listing(engine, symbol),)))
        if quote := self._new_quote(order):
            ahead.append(SetQuotes(symbol, (quote,)))
            (self._guessed.discard if _own_price(order) else self._guessed.add)(symbol)
        return ahead, order

    def far_side(self, order: NewOrder) -> Price | None:
        """The quote that it will find, if it reaches that. Ask before `make_room`."""
        quotes = [quote] if (quote := self._new_quote(order)) else self._engine.symbol(order.symbol).quotes
        prices = [each.ask if order.side is Side.BUY else each.bid for each in quotes]
        best = min(filter(None, prices), key=lambda price: order.side * price, default=None)
        return best if best and reaches(order, best) else None

    def _new_quote(self, order: NewOrder) -> Quote | None:
        engine, price = self._engine, _own_price(order)
        quotes = engine.symbol(order.symbol).quotes if engine.is_listed(order.symbol) else ()
        bid, ask = (next(filter(None, (getattr(each, side) for each in quotes)), None) for side in ("bid", "ask"))
        if price and (order.symbol in self._guessed or not (bid or ask)):
            return _around(price)
        return None if bid and ask else _around(bid or ask or _PRICE_OF_THE_UNKNOWN)


def reaches(order: NewOrder, price: Price) -> bool:
    """Whether a market or limit order would take an order at that price."""
    kind = order.instructions.type
    if kind is not OrderType.LIMIT or order.instructions.handling is Handling.POST_ONLY:
        return kind is OrderType.MARKET
    return order.price is not None and order.side * (order.price - price) >= 0


def against(order: NewOrder, price: Price | None, commands: Sequence[Command]) -> list[Command]:
    """The commands, with the other side of the order on the book at that price for as long as they last."""
    if price is None:
        return list(commands)
    other = NewOrder(BACKGROUND, _OTHER_SIDE, order.symbol, Side(-order.side), order.qty, price, _BOOK_ONLY)
    return [other, *commands, CancelOrder(BACKGROUND, "", _OTHER_SIDE)]


def _own_price(order: NewOrder) -> Price | None:
    """A market order's Price (44) is ignored."""
    return None if order.instructions.type is OrderType.MARKET else order.price


def _listing(engine: Engine, symbol: str) -> Listing:
    try:
        if parse_symbol(symbol) != symbol:
            raise ValueError(f"{symbol!r} has a space in it")
    except ValueError as error:
        raise Invalid(f"{label('55')}: {error}", "Y") from None
    if len(engine.symbols()) >= MAX_SYMBOLS:
        raise Invalid(f"{label('55')}: certification lists no more than {MAX_SYMBOLS:,} symbols", "Y")
    return Listing(symbol, _LISTING)


def _around(price: Price) -> Quote:
    tick = ONE_CENT if price >= ONE_DOLLAR else 1
    middle = price // tick * tick
    return Quote(_LISTING, max(middle - tick, 1), _QUOTED_SHARES, min(middle + tick, MAX_PRICE - 1), _QUOTED_SHARES)


def _on_our_clock(engine: Engine, order: NewOrder) -> NewOrder:
    """An expire time may be by the simulated clock or by the real one. Reports give it back as it was sent."""
    expiry, midnight = order.instructions.expire_time, at(engine.day.date + timedelta(days=1), 0)
    if expiry is None or engine.now < expiry < midnight:
        return order
    if not 0 < (ahead := expiry - time.time_ns()) <= _LONGEST_DAY:
        raise Invalid(f"{label('126')} is {format_time(expiry)[:19]} in New York: expected a time later today, in UTC")
    expiry = min(engine.now + ahead, midnight - 1)
    return structs.replace(order, instructions=structs.replace(order.instructions, expire_time=expiry))
