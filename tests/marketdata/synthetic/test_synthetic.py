from statistics import median

import pytest

from matching.calendar import MINUTE, SECOND
from matching.commands import (
    BACKGROUND,
)
from matching.events import Added, Executed, NbboChanged, Printed, Traded
from matching.instructions import Handling, OrderType, Peg, TimeInForce
from matching.prices import ONE_CENT, ONE_DOLLAR
from tests.support.made_up import VARIED, made_up, midpoint


@pytest.mark.parametrize("condition", ["normal", "calm", "volatile", "illiquid"])
def test_the_market_stays_orderly_and_bounded(condition):
    lab = made_up(f"synthetic:{condition}", listings=VARIED).run_to("09:32")
    assert all(event.bid < event.ask for event in lab.of(NbboChanged) if event.bid and event.ask)
    for listing in VARIED:
        depth = lab.engine.depth(listing.symbol, levels=100)
        assert 5 < len(depth.bids) + len(depth.asks) <= 26
        shown = [event.price for event in lab.of(Added) if event.symbol == listing.symbol]
        assert all(price < ONE_DOLLAR or not price % listing.tick for price in shown)


def test_the_flow_has_every_kind_of_order_and_trade():
    lab = made_up().run_to("09:40")
    kinds = set()
    for _ in range(60):
        depth = lab.run_for(5).engine.depth("ONE")
        for interest in depth.bids + depth.asks:
            instructions = lab.engine.live_order(BACKGROUND, interest.cl_ord_id).order.instructions
            kinds.add(instructions.peg or ("priority" if interest.retail_priority else bool(interest.shown)))
    assert kinds == {True, False, "priority", Peg.MIDPOINT}
    assert lab.of(Executed) and lab.of(Traded)
    assert {"EDGX", "NYSE", "NASDAQ", "TRF"} <= {event.venue for event in lab.of(Printed)}


def test_an_order_at_the_touch_waits_its_turn_and_fills():
    waits = []
    for seed in range(15):
        lab = made_up(start="11:00", seed=seed).run_for(20)
        best, entered = lab.engine.displayed("ONE").bids[0].price, lab.engine.now
        ahead = {order.order_id for order in lab.engine.displayed("ONE").bids if order.price == best}
        order = lab.order("ONE", "buy", 100, best)
        while not lab.fills(order) and lab.engine.now < entered + 5 * MINUTE:
            lab.run_for(1)
        if lab.fills(order):
            assert not ahead & {order.order_id for order in lab.engine.displayed("ONE").bids}
        waits.append(lab.engine.now - entered)
    assert 2 * SECOND < median(waits) < MINUTE


def test_the_open_and_the_close_are_busier_than_midday():
    first, noon, last = (len(made_up(start=start).run_for(600).of(Printed)) for start in ("09:30", "12:45", "15:45"))
    assert min(first, last) > 1.7 * noon


@pytest.mark.parametrize(("side", "sign"), [("buy", 1), ("sell", -1)])
def test_a_users_trades_move_the_price(side, sign):
    def price_after_taking(impact_percent):
        lab = made_up(settings={"impact_percent": impact_percent})
        for _ in range(20):
            lab.order("ONE", side, 1_000, type=OrderType.MARKET, handling=Handling.ROUTE, time_in_force=TimeInForce.IOC)
            lab.run_for(1)
        return midpoint(lab.run_for(5))

    assert sign * (price_after_taking(100) - price_after_taking(0)) >= 5 * ONE_CENT


def test_the_conditions_differ_as_their_names_say():
    def measure(condition):
        lab = made_up(f"synthetic:{condition}").run_to("09:40")
        quotes = [event for event in lab.of(NbboChanged) if event.bid and event.ask]
        bids = [quote.bid for quote in quotes]
        return max(bids) - min(bids), median(quote.ask - quote.bid for quote in quotes), len(lab.of(Printed))

    calm, normal, volatile, illiquid = map(measure, ("calm", "normal", "volatile", "illiquid"))
    assert 2 * calm[0] < normal[0] < volatile[0] / 2
    assert illiquid[1] > 5 * normal[1] and illiquid[2] < normal[2] / 3


def test_a_restart_takes_up_at_the_same_price():
    lab = made_up("synthetic:volatile").run_to("09:35")
    price = midpoint(lab)
    lab.restart()
    assert abs(midpoint(lab.run_for(1)) - price) <= 5 * ONE_CENT
    assert 10 <= len(lab.run_for(120).book("ONE")) <= 22


def test_next_to_nothing_happens_between_the_close_and_the_open():
    lab = made_up(start="16:00")
    lab.run_to("2026-03-03T09:30")
    assert len(lab.commands) < 400
    assert not lab.engine.symbol("ONE").awaiting_price and len(lab.book("ONE")) > 10
