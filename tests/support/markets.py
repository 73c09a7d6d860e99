"""An exchange in this process with a market on it, and plain models of what recorded files describe."""

from collections import defaultdict
from datetime import datetime
from itertools import count
from pathlib import Path

import msgspec
import pytest

from config.market import RecordedSettings, SyntheticSettings
from config.rules import load_rules
from marketdata.sources import open_market
from matching.calendar import SECOND, from_datetime
from matching.commands import EndRecorded, NewOrder, Tick
from matching.core import Core
from matching.engine import Engine
from matching.events import Filled
from matching.instructions import Handling, Instructions, Side, TimeInForce
from matching.prices import format_price, parse_price
from matching.setup import Port, Setup

REAL_DATA = Path(__file__).parents[3] / "shared" / "data"


def real_file(name):
    if not (REAL_DATA / name).exists():
        pytest.skip(f"the public sample {name} is not in {REAL_DATA}")
    return REAL_DATA / name


def moment(text):
    return from_datetime(datetime.fromisoformat(text))


class Lab:
    """`commands` and `events` hold all that happened, unless `keep` is false."""

    def __init__(self, *specs, start=None, venue="EDGX", listings=(), seed=1, keep=True, synthetic=None, **recorded):
        self.commands, self.events, self._keep = [], [], keep
        self._ids = count(1)
        start = start and moment(start)
        self._open = lambda: open_market(
            [str(spec) for spec in specs],
            venue=venue,
            start=start,
            synthetic=SyntheticSettings(**synthetic or {}),
            recorded=RecordedSettings(**recorded),
        )
        self.market = self._open()
        rules = load_rules(
            venue,
            computed_bands=self.market.computed_bands,
            computed_short_sale_restriction=self.market.computed_short_sale_restriction,
        )
        by_symbol = {listing.symbol: listing for listing in (*self.market.listings, *listings)}
        ports = (Port("USER", "USER", max_order_qty=999_999, retail_member=True),)
        start = start or self.market.first_time
        self._attach(
            Engine(Setup(rules=rules, start=start, seed=seed, listings=tuple(by_symbol.values()), ports=ports))
        )

    def _attach(self, engine):
        self.engine = engine
        self.core = Core(engine, journal=self, always_open=self.market.always_open)
        for source in self.market.sources:
            self.core.add_source(source)

    def write(self, commands, events):
        if self._keep:
            self.commands += commands
            self.events += events

    def restart(self):
        """All that survives is what a snapshot holds."""
        snapshot = self.engine.snapshot()
        self.market = self._open()
        self._attach(Engine.restore(msgspec.msgpack.decode(msgspec.msgpack.encode(snapshot), type=type(snapshot))))

    def run_to(self, time):
        """A date and time, or a time on the present trading day."""
        self.core.step(moment(time if "-" in time else f"{self.engine.day.date} {time}"))
        return self

    def run_for(self, seconds):
        self.core.step(self.engine.now + int(seconds * SECOND))
        return self

    def play_row(self):
        """Apply one batch of the source's commands, as the core would. False once there are no more rows."""
        (source,) = self.market.sources
        while (due := source.due()) is not None and self.engine.next_timer() <= due:
            source.observe(self.engine.apply(self.engine.next_timer(), Tick()))
        if due is None:
            return False
        for command in (commands := source.take()):
            events = self.engine.apply(max(due, self.engine.now), command)
            source.observe(events)
            self.write([(self.engine.now, command)], events)
        return self.play_row() if any(isinstance(command, EndRecorded) for command in commands) else True

    def order(self, symbol, side, qty, price=None, **instructions):
        instructions = {"time_in_force": TimeInForce.GTX, "handling": Handling.BOOK_ONLY} | instructions
        name = f"order{next(self._ids)}"
        price = parse_price(price) if isinstance(price, str) else price
        self.core.execute(NewOrder("USER", name, symbol, Side[side.upper()], qty, price, Instructions(**instructions)))
        return name

    def fills(self, name):
        fills = [event for event in self.of(Filled) if event.order.cl_ord_id == name]
        return [(fill.qty, format_price(fill.price)) for fill in fills]

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def book(self, symbol):
        """Bids, then offers, each in priority order."""
        view = self.engine.displayed(symbol)
        return [f"{order.side.name.lower()} {order.qty} {format_price(order.price)}" for order in view.bids + view.asks]

    def quotes(self, symbol):
        def side(price, size):
            return f"{size}@{format_price(price)}" if price else "-"

        quotes = (quote for quote in self.engine.symbol(symbol).quotes if quote.bid or quote.ask)
        return {quote.venue: f"{side(quote.bid, quote.bid_size)} {side(quote.ask, quote.ask_size)}" for quote in quotes}


class PlainBook:
    """Price levels of orders in arrival order. It knows nothing of matching."""

    def __init__(self):
        self.levels = defaultdict(dict)  # by (side, price)
        self._level_of = {}

    def __contains__(self, name):
        return name in self._level_of

    def add(self, name, side, qty, price):
        self._level_of[name] = (side, price)
        self.levels[side, price][name] = qty

    def take(self, name, qty=None):
        """Returns the level that changed."""
        key = self._level_of[name]
        level = self.levels[key]
        level[name] -= level[name] if qty is None else qty
        if level[name] <= 0:
            del level[name], self._level_of[name]
        if not level:
            del self.levels[key]
        return key

    def queue(self, key):
        return list(self.levels.get(key, {}).values())

    def orders(self):
        """As (side, price, qty): bids, then offers, each in priority order."""
        keys = sorted(self.levels, key=lambda key: (-key[0], -key[0] * key[1]))
        return [(*key, qty) for key in keys for qty in self.queue(key)]


def nbbo_after_each_row(rows):
    """From the rows of a TAQ quote file: (bid, size, ask, size), with stale quotes withdrawn and each day new."""
    day = None
    for row in rows:
        if row["DT"][:10] != day:
            day, bids, asks = row["DT"][:10], {}, {}
        venue, bid, ask = row["EX"], parse_price(row["BID"]), parse_price(row["OFR"])
        bids = {name: side for name, side in bids.items() if name != venue and not (ask and side[0] >= ask)}
        asks = {name: side for name, side in asks.items() if name != venue and not (bid and side[0] <= bid)}
        if bid:
            bids[venue] = (bid, 100 * int(row["BIDSIZ"]))
        if ask:
            asks[venue] = (ask, 100 * int(row["OFRSIZ"]))
        yield (*_best(max, bids), *_best(min, asks))


def _best(choose, sides):
    best = choose((price for price, _ in sides.values()), default=None)
    return best, sum(size for price, size in sides.values() if price == best)
