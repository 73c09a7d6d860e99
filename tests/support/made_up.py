"""The synthetic and fitted markets, in this process."""

from itertools import pairwise

from matching.commands import (
    Tick,
)
from matching.events import Status, StatusChanged
from matching.prices import ONE_CENT, ONE_DOLLAR
from matching.setup import Listing
from tests.support.markets import Lab

ONE = Listing("ONE", "NYSE", 50 * ONE_DOLLAR)
VARIED = (
    ONE,
    Listing("DEAR", "NASDAQ", 900 * ONE_DOLLAR),
    Listing("PENNY", "AMEX", 40 * ONE_CENT),
    Listing("DOLLAR", "NASDAQ", ONE_DOLLAR),
    Listing("NICKEL", "ARCA", 20 * ONE_DOLLAR, round_lot=10, tick=5 * ONE_CENT),
    Listing("NEW", "BZX"),
)


def made_up(spec="synthetic", start="09:30", listings=(ONE,), settings=None, **options):
    return Lab(spec, start=f"2026-03-02T{start}", listings=listings, synthetic=settings, **options).run_for(0)


def own_commands(lab, until=None):
    return [(time, c) for time, c in lab.commands if not isinstance(c, Tick) and (until is None or time <= until)]


def midpoint(lab, symbol="ONE"):
    return sum(lab.engine.nbbo(symbol)) // 2


def statuses(lab):
    changes = [(event.time, event.status) for event in lab.of(StatusChanged)]
    return [change for before, change in pairwise([(0, Status.TRADING), *changes]) if change[1] != before[1]]
