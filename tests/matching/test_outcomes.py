"""Outcomes on demand: an order that is held off the book, and the steps that are played on it."""

from random import Random

import pytest
from msgspec import structs

from config.outcomes import parse_outcome
from matching import commands, events
from matching.instructions import OrderType, Side
from tests.support.market import SYMBOL, Market, instructions
from tests.support.restoring import differences, restored


def demand(market, name, qty, price, *steps, **given):
    given.setdefault("type", "limit" if price else "market")
    side, outcome = Side.SELL if market.mirrored else Side.BUY, parse_outcome(steps)
    terms = (side, qty, market.price(price), instructions(**given))
    return market.apply(commands.NewOrder("BUYER", name, SYMBOL, *terms, outcome=outcome))


def kinds(outcome):
    return [kind for kind, _ in outcome.reports]


def test_it_fills_at_its_limit_and_touches_no_other_order(edgx):
    edgx.quote("9.90", "10.10")
    edgx.buy("earlier", 100, "10.00")
    edgx.sell("offer", 100, "10.02")
    edgx.buy("stop", 100, type="stop", stop_price="10.20")
    done = demand(edgx, "a", 500, "10.50", "fill 40%", "fill 100 0.02 better")
    assert done.fills == [("a", 200, "10.50", "A"), ("a", 100, "10.48", "A")]
    assert not done.of(events.Printed)
    assert edgx.sell("taker", 100, "10.00").trades == [("earlier", 100, "10.00")]
    assert edgx.state("a", "offer", "stop") == ["held", "resting", "queued"]


def test_a_market_order_fills_at_the_far_side_and_its_rest_is_cancelled(edgx):
    edgx.quote("9.90", "10.10")
    done = demand(edgx, "a", 500, None, "fill 100")
    assert (done.fills, done.cancels) == ([("a", 100, "10.10", "R")], [("a", "N")])


@pytest.mark.parametrize(
    ("steps", "filled"), [(["fill 100"], 0), (["fill 100", "delay 1s", "fill"], 200), (["fill 100", "fill 100"], 200)]
)
def test_a_fok_order_fills_whole_or_not_at_all(edgx, steps, filled):
    first = demand(edgx, "a", 200, "10.00", *steps, time_in_force="fok")
    edgx.wait(1)
    assert sum(fill[1] for fill in first.fills) in (0, 200)
    assert (edgx.order("a").filled, edgx.order("a").leaves) == (filled, 0)


def test_no_fill_is_under_its_minimum(edgx):
    done = demand(edgx, "a", 500, "10.00", "fill 100", min_qty=300, displayed=False, handling="book_only")
    assert done.fills == [("a", 300, "10.00", "A")]


def test_an_order_that_is_not_valid_gets_its_own_reject(edgx):
    assert demand(edgx, "a", 100, "10.00", "reject K: too fast").rejection == "K: too fast"
    assert "not a multiple" in demand(edgx, "b", 100, "10.001", "reject").rejection


def test_a_delayed_acknowledgement_comes_at_its_time_or_ahead_of_another_report(edgx):
    assert kinds(demand(edgx, "a", 100, "10.00", "delay 2s", "fill")) == []
    demand(edgx, "b", 100, "10.00", "delay 2s", "fill")
    assert kinds(edgx.apply(commands.CancelOrder("BUYER", "x", "b"))) == ["Accepted", "Cancelled"]
    assert kinds(edgx.wait(1.999)) == []
    assert edgx.wait(0.001).reports == [("Accepted", "a"), ("Filled", "a")]


def test_a_replace_keeps_it_off_the_book_and_a_bust_follows_its_end(edgx):
    edgx.sell("offer", 100, "10.02")
    demand(edgx, "a", 100, "10.00", "ack", "delay 1s", "fill", "delay 1s", "bust")
    assert kinds(edgx.replace("a", 300, "10.05")) == ["Replaced"]
    assert edgx.wait(1).fills == [("a", 300, "10.05", "A")]
    assert kinds(edgx.wait(1)) == ["TradeBroken"]


def test_a_replace_to_a_market_order_fills_it(edgx):
    edgx.quote("9.90", "10.10")
    demand(edgx, "a", 100, "10.00", "ack")
    done = edgx.apply(commands.ReplaceOrder("BUYER", "b", "a", type=OrderType.MARKET))
    assert (kinds(done), done.fills) == (["Replaced", "Filled"], [("a", 100, "10.10", "R")])


def test_at_the_end_of_its_hold_it_trades_and_rests_behind_those_that_came_meanwhile(edgx):
    edgx.sell("offer", 100, "10.00")
    demand(edgx, "a", 300, "10.00", "delay 1s", "cancel")
    done = edgx.apply(commands.EndHold(edgx.engine.live_order("BUYER", "a").order_id))
    assert (kinds(done)[0], done.trades) == ("Accepted", [("offer", 100, "10.00")])
    demand(edgx, "b", 100, "10.00", "ack")
    edgx.buy("later", 100, "10.00")
    edgx.apply(commands.EndHold(edgx.order("b").order_id))
    assert kinds(edgx.wait(2)) == []
    assert [name for name, *_ in edgx.sell("taker", 400, "10.00").trades] == ["a", "later", "b"]


def test_a_fill_waits_for_the_end_of_a_halt(edgx):
    edgx.halt()
    assert kinds(demand(edgx, "a", 100, "10.00", "fill")) == ["Accepted"]
    assert edgx.wait(5).fills == []
    edgx.open()
    assert edgx.wait(1).fills == [("a", 100, "10.00", "A")]


@pytest.mark.parametrize("seed", range(10))
def test_random_outcomes_keep_the_books_whole_and_survive_a_snapshot(seed):
    rng, market = Random(seed), Market(mirrored=bool(seed % 2))
    words = ["ack", "queue", "delay 1s", "fill 30%", "fill 7 routed", "fill", "cancel", "restate 0.01 better"]
    styles = [{}, {"time_in_force": "ioc"}, {"max_floor": 100}, {"type": "pegged", "peg": "midpoint"}]
    market.quote("9.90", "10.10")
    for number in range(60):
        steps = [*rng.choices(words, k=3), *rng.choice([[], ["fill 1", "delay 2s", "bust"]])]
        demand(market, f"o{number}", 300, rng.choice(["9.95", "10.20"]), *steps, **rng.choice(styles))
        name = f"o{rng.randint(0, number)}"
        (order,) = market.engine.find(name)
        request = commands.ReplaceOrder("BUYER", f"r{number}", order.order.cl_ord_id, rng.choice([100, 400]))
        more = commands.SetOutcome(order.order_id, parse_outcome(rng.choice(words)))
        market.apply(rng.choice([request, structs.replace(request, price=1), more if order.leaves else request]))
        market.wait(rng.choice([0, 0.7]))
        assert market.engine.violations() == []
    assert differences(market.engine, restored(market.engine)) == []
    first = {}
    for report in (event for event in market.events if isinstance(event, events.OrderReport)):
        assert type(first.setdefault(report.order_id, report)) is events.Accepted
        if isinstance(report, events.Filled):
            assert report.order.side * (report.order.price - report.price) >= 0
            assert report.filled + report.leaves == report.order.qty
