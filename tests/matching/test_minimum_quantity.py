"""Rule 11.6(h): Minimum Execution Quantity."""

import pytest


@pytest.fixture
def offered(quoted):
    quoted.sell("small", 100, "10.03", displayed=False)
    quoted.sell("large", 200, "10.04", displayed=False)
    return quoted


@pytest.mark.parametrize("instructions", [{"time_in_force": "ioc"}, {"displayed": False}])
def test_on_entry_several_orders_may_add_up_to_it(offered, instructions):
    trades = offered.buy("minimum", 500, "10.04", min_qty=300, **instructions).trades
    assert trades == [("small", 100, "10.03"), ("large", 200, "10.04")]


def test_an_ioc_that_cannot_meet_it_is_cancelled_whole(offered):
    outcome = offered.buy("minimum", 500, "10.04", min_qty=301, time_in_force="ioc")
    assert (outcome.fills, outcome.cancels) == ([], [("minimum", "N")])


def test_a_hidden_order_that_cannot_meet_it_rests(offered):
    assert offered.buy("minimum", 500, "10.04", min_qty=301, displayed=False).fills == []
    assert offered.state("minimum") == ["resting"]


def test_a_port_may_ask_that_each_fill_meet_it(offered):
    offered.port("BUYER", true_min_qty=True)
    assert offered.buy("minimum", 500, "10.04", min_qty=200, time_in_force="ioc").trades == [("large", 200, "10.04")]


def test_each_fill_never_skips_a_smaller_displayed_order(quoted):
    quoted.port("BUYER", true_min_qty=True)
    quoted.sell("small", 100, "10.03")
    quoted.sell("large", 200, "10.04")
    assert quoted.buy("minimum", 500, "10.04", min_qty=200, time_in_force="ioc").fills == []


def test_at_rest_smaller_orders_pass_it_by_and_it_keeps_its_place(quoted):
    quoted.buy("minimum", 500, "10.02", min_qty=300, displayed=False)
    quoted.buy("behind", 500, "10.02", displayed=False)
    assert quoted.sell("small", 299, "10.02").trades == [("behind", 299, "10.02")]
    assert quoted.sell("large", 300, "10.02").trades == [("minimum", 300, "10.02")]


def test_at_rest_small_orders_do_not_add_up_to_it(quoted):
    quoted.buy("minimum", 500, "10.02", min_qty=300, displayed=False)
    for name in ("a", "b"):
        quoted.sell(name, 200, "10.02", displayed=False)
    quoted.quote("10.01", "10.09")
    assert quoted.fills("minimum") == []


def test_it_shrinks_to_the_remainder(quoted):
    quoted.buy("minimum", 350, "10.02", min_qty=300, displayed=False)
    quoted.sell("a", 300, "10.02")
    assert quoted.sell("b", 49, "10.02", time_in_force="ioc").fills == []
    assert quoted.sell("c", 50, "10.02", time_in_force="ioc").trades == [("minimum", 50, "10.02")]


def test_it_never_trades_through_a_displayed_order_that_was_too_small_for_it(quoted):
    quoted.buy("minimum", 500, "10.06", min_qty=300, displayed=False)
    quoted.sell("small", 100, "10.04")
    assert quoted.sell("behind", 300, "10.05", time_in_force="ioc").fills == []
    assert quoted.sell("ahead", 300, "10.03", time_in_force="ioc").trades == [("minimum", 300, "10.035")]


@pytest.mark.parametrize("time_in_force", ["day", "ioc"])
def test_it_is_ignored_on_a_routable_order_that_is_displayed_or_ioc(offered, time_in_force):
    outcome = offered.buy("minimum", 500, "10.03", min_qty=400, strategy="ROUX", time_in_force=time_in_force)
    assert outcome.trades == [("small", 100, "10.03")]


def test_a_port_that_asks_for_each_fill_rejects_it_on_a_routable_order(quoted):
    quoted.port("BUYER", true_min_qty=True)
    rejection = quoted.buy("minimum", 500, "10.03", min_qty=400, strategy="ROUX", time_in_force="ioc").rejection
    assert rejection == "Z: a minimum quantity conflicts with routing"
