"""Makes room for whatever the client sends: its symbols, its prices and its clock.

Each order is held off the book, as for an outcome on demand. So no band, collar, quote or other order can touch it.
"""

import time
from datetime import timedelta

from msgspec import structs

from config.symbols import parse_symbol
from gateway.fix.codec.describe import label
from gateway.rejects import Invalid
from matching.calendar import HOUR, at, format_time
from matching.commands import Act, Command, Configure, Deed, NewOrder, Quote, SetQuotes
from matching.engine import Engine
from matching.instructions import OrderType
from matching.prices import MAX_PRICE, ONE_CENT, ONE_DOLLAR, Price
from matching.setup import Listing

MAX_SYMBOLS = 5_000

_LISTING = "NASDAQ"
_PRICE_OF_THE_UNKNOWN = 10 * ONE_DOLLAR
_QUOTED_SHARES = 1_000
_LONGEST_DAY = 20 * HOUR


def make_room(engine: Engine, order: NewOrder) -> tuple[list[Command], NewOrder]:
    """The commands that must go ahead of the order, and the order as the engine is to have it. Raises `Invalid`."""
    order, ahead = _on_our_clock(engine, order), list[Command]()
    is_new = not engine.is_listed(order.symbol)
    if is_new:
        ahead.append(Configure(listings=(_listing(engine, order.symbol),)))
    if order.price or is_new or not all(engine.nbbo(order.symbol)):
        ahead.append(SetQuotes(order.symbol, (_around(order.price or _PRICE_OF_THE_UNKNOWN),)))
    deed = Deed.FILL if order.instructions.type is OrderType.MARKET else Deed.ACK
    return ahead, structs.replace(order, outcome=(Act(deed),))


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
