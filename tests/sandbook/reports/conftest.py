"""A real engine, whose commands the report reads in place of a journal."""

import json
from datetime import date

import pytest

from config.rules import load_rules
from matching import commands as c
from matching.calendar import at
from matching.engine import Engine
from matching.events import Filled
from matching.instructions import Instructions, Side
from matching.prices import parse_price
from matching.setup import Listing, Port, Setup
from sandbook.reports import formats, run

START = at(date(2026, 3, 2), 10)
SETUP = Setup(
    rules=load_rules("EDGX"),
    start=START,
    listings=(Listing("IBM"), Listing("KO")),
    ports=(Port("A", "A"), Port("B", "B")),
)


class Day:
    """Commands as a journal would hold them."""

    def __init__(self):
        self.engine, self.commands, self.now = Engine(SETUP), [], START

    def do(self, command):
        self.commands.append((self.now, command))
        return [event for event in self.engine.apply(self.now, command) if isinstance(event, Filled)]

    def wait(self, time):
        self.now += time
        self.do(c.Tick())

    def quote(self, bid, ask, symbol="IBM"):
        self.do(c.SetQuotes(symbol, (c.Quote("NYSE", parse_price(bid), 1_000, parse_price(ask), 1_000),)))

    def order(self, session, side, qty, price, name=None, symbol="IBM", **terms):
        name = name or f"O{len(self.commands)}"
        return self.do(c.NewOrder(session, name, symbol, side, qty, parse_price(price), Instructions(**terms)))

    def trade(self, qty, price, **terms):
        """A rests a buy, and B sells to it."""
        self.order("A", Side.BUY, qty, price, **terms)
        return self.order("B", Side.SELL, qty, price)

    def row(self, session, *keys):
        (row,) = (row for row in self.json()["rows"] if row["session"] == session)
        return tuple(row[key] for key in keys)

    def reset(self):
        self.do(c.Reset(START, report=True))
        self.now = START

    def report(self, **options):
        return run.measure("unused", **options)

    def json(self, **options):
        return json.loads(formats.to_json(self.report(**options)))


@pytest.fixture
def day(monkeypatch):
    day = Day()

    def read_events(_):
        engine = Engine(SETUP)
        return engine, ((time, engine.apply(time, command)) for time, command in day.commands)

    monkeypatch.setattr(run, "read_events", read_events)
    day.quote("9.90", "10.10")
    return day
