from datetime import date

import pytest

from config.errors import BadInput
from config.rules import load_rules
from matching.calendar import at
from matching.commands import BreakTrade, CancelOrder, CorrectTrade, NewOrder
from matching.engine import Engine
from matching.events import Accepted, Filled
from matching.instructions import Instructions, Retail, Side
from matching.setup import Listing, Port, Setup
from sandbook.journal.what_if import WhatIf

START = at(date(2026, 3, 2), 10)


def new_engine():
    ports = (Port("A", "A", retail_member=True),)
    return Engine(Setup(rules=load_rules("edgx"), start=START, listings=(Listing("IBM"), Listing("KO")), ports=ports))


class Both:
    """A run in which Retail Priority spares a reserve order its refills, so that the other outcome uses more ids."""

    def __init__(self):
        self.engine, self.what_if = new_engine(), WhatIf(new_engine(), ["retail-priority"])
        self.enter("reserve", "IBM", Side.BUY, 500, max_floor=100)
        self.enter("retail", "IBM", Side.BUY, 100, retail=Retail.PRIORITY)
        self.overtaking = self.enter("taker", "IBM", Side.SELL, 100)

    def apply(self, command):
        events = self.engine.apply(START, command)
        self.what_if.follow(START, command, events)
        return events

    def enter(self, name, symbol, side, qty, **terms):
        return self.apply(NewOrder("A", name, symbol, side, qty, 100_000, Instructions(**terms)))

    def differing(self):
        return [difference.order.cl_ord_id for difference in self.what_if.differences()]


def first(kind, events):
    return next(event for event in events if isinstance(event, kind))


def test_a_cancel_by_order_id_finds_the_same_order():
    both = Both()
    accepted = first(Accepted, both.enter("later", "KO", Side.BUY, 100))
    both.apply(CancelOrder("A", "cancel", order_id=accepted.order_id))
    both.enter("finds nothing", "KO", Side.SELL, 100)
    assert both.differing() == ["reserve", "retail"]


@pytest.mark.parametrize("put_right", [BreakTrade, lambda exec_id: CorrectTrade(exec_id, 99_900)])
def test_a_break_or_correction_finds_the_same_trade(put_right):
    both = Both()
    both.enter("only without priority", "IBM", Side.SELL, 150)
    both.enter("buy", "KO", Side.BUY, 100)
    both.apply(put_right(first(Filled, both.enter("sell", "KO", Side.SELL, 100)).exec_id))
    assert (both.what_if.impossible, {"buy", "sell"} & set(both.differing())) == (0, set())


def test_a_break_of_a_trade_that_would_not_have_happened_is_counted():
    both = Both()
    fill = next(event for event in both.overtaking if isinstance(event, Filled) and event.order.cl_ord_id == "retail")
    both.apply(BreakTrade(fill.exec_id))
    assert (both.what_if.impossible, both.differing()) == (1, ["reserve", "taker"])


def test_an_unknown_amendment_is_refused_with_the_choices():
    with pytest.raises(BadInput, match=r"unknown amendment 'retail'.*retail-priority"):
        WhatIf(new_engine(), ["retail"])
