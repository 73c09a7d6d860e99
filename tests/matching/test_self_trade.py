"""Rule 11.10(d): self-trade prevention."""

import pytest

from matching.events import Cancelled, Restated
from matching.instructions import SelfTrade, SelfTradeAction, SelfTradeLevel


def prevent(action="cancel_newest", level="firm", group=""):
    return {"action": action, "level": level, "group": group}


def meet(venue, resting, incoming, sizes=(100, 100), via="BUYER", **instructions):
    venue.buy("old", sizes[0], "10.02", self_trade=resting)
    return venue.sell("new", sizes[1], "10.02", self_trade=incoming, via=via, **instructions)


@pytest.mark.parametrize(
    ("action", "sizes", "leaves"),
    [
        ("cancel_newest", (300, 100), [300, 0]),
        ("cancel_oldest", (300, 100), [0, 100]),
        ("cancel_both", (300, 100), [0, 0]),
        ("cancel_smallest", (300, 100), [300, 0]),
        ("cancel_smallest", (100, 300), [0, 300]),
        ("cancel_smallest", (100, 100), [0, 0]),
        ("decrement", (300, 100), [200, 0]),
        ("decrement", (100, 300), [0, 200]),
        ("decrement", (100, 100), [0, 0]),
        ("decrement_leaves_only", (300, 100), [200, 0]),
        ("decrement_leaves_only", (100, 300), [0, 200]),
    ],
)
def test_each_action_leaves_what_it_should(venue, action, sizes, leaves):
    outcome = meet(venue, prevent(action), prevent(action), sizes)
    assert (outcome.fills, [venue.order(name).leaves for name in ("old", "new")]) == ([], leaves)
    assert outcome.cancels == [(name, "V") for name, left in zip(("old", "new"), leaves, strict=True) if not left]


@pytest.mark.parametrize(("action", "qty"), [("decrement", 200), ("decrement_leaves_only", 300)])
def test_a_decrement_is_restated_and_one_form_leaves_the_order_quantity_alone(venue, action, qty):
    outcome = meet(venue, prevent(action), prevent(action), (300, 100))
    assert [(e.why, e.order.qty, e.leaves) for e in outcome.of(Restated)] == [("size", qty, 200)]
    assert outcome.feed == [("Reduced", "old", 100)]


def test_the_report_names_the_other_order_and_the_prevented_trade(venue):
    (cancelled,) = meet(venue, prevent(), prevent(), (300, 100)).of(Cancelled)
    prevented = (venue.name_of(cancelled.other_id), cancelled.prevented_qty, venue.text(cancelled.prevented_price))
    assert prevented == ("old", 100, "10.02")


def test_the_incoming_orders_action_applies(venue):
    assert meet(venue, prevent("cancel_newest"), prevent("cancel_oldest")).cancels == [("old", "V")]


@pytest.mark.parametrize(("override", "cancels"), [(False, ["old", "new"]), (True, ["new"])])
def test_a_decrement_cancels_a_larger_order_that_did_not_ask_for_it_unless_the_port_overrides(venue, override, cancels):
    venue.port("BUYER", decrement_override=override)
    assert meet(venue, prevent(), prevent("decrement"), (300, 100)).cancels == [(name, "V") for name in cancels]


@pytest.mark.parametrize(
    ("resting", "incoming", "prevented"),
    [
        (None, prevent(), False),
        (prevent(), None, False),
        (prevent(level="firm"), prevent(level="mpid"), False),
        (prevent(group="A"), prevent(group="B"), False),
        (prevent(group="A"), prevent(group="A"), True),
        (prevent(group="A"), prevent(), True),
    ],
)
def test_both_orders_must_ask_at_the_same_level_and_in_the_same_group_if_both_have_one(
    venue, resting, incoming, prevented
):
    assert meet(venue, resting, incoming).trades == ([] if prevented else [("old", 100, "10.02")])


@pytest.mark.parametrize(
    ("level", "other", "prevented"),
    [
        ("firm", {"firm": "BUYER", "mpid": "ELSE"}, True),
        ("firm", {"affiliate": "GROUP"}, False),
        ("mpid", {"firm": "BUYER", "mpid": "BUYR"}, True),
        ("mpid", {"firm": "BUYER", "mpid": "ELSE"}, False),
        ("affiliate", {"affiliate": "GROUP"}, True),
        ("affiliate", {"affiliate": "RIVALS"}, False),
    ],
)
def test_the_level_says_who_counts_as_the_same_party(venue, level, other, prevented):
    venue.port("BUYER", affiliate="GROUP")
    venue.port("OTHER", **other)
    outcome = meet(venue, prevent(level=level), prevent(level=level), via="OTHER")
    assert outcome.trades == ([] if prevented else [("old", 100, "10.02")])


def test_naming_another_firms_mpid_does_not_cancel_its_orders(venue):
    asked = prevent("cancel_oldest", "mpid")
    assert meet(venue, asked, asked, via="SELLER", mpid="BUYR").trades == [("old", 100, "10.02")]


def test_a_port_sets_the_default(venue):
    venue.port("BUYER", default_self_trade=SelfTrade(SelfTradeAction.CANCEL_BOTH, SelfTradeLevel.FIRM))
    assert meet(venue, None, None).cancels == [("old", "V"), ("new", "V")]


@pytest.mark.parametrize(("action", "after"), [("cancel_newest", []), ("cancel_oldest", [("behind", 100, "10.01")])])
def test_orders_ahead_trade_first_and_those_behind_only_if_the_incoming_order_lives(venue, action, after):
    venue.buy("ahead", 100, "10.02", via="SELLER")
    venue.buy("own", 100, "10.02", self_trade=prevent())
    venue.buy("behind", 100, "10.01", via="SELLER")
    outcome = venue.sell("new", 300, "10.01", via="BUYER", self_trade=prevent(action))
    assert outcome.trades == [("ahead", 100, "10.02"), *after]


def test_a_fok_does_not_count_its_own_partys_shares(venue):
    venue.buy("other", 100, "10.02", via="SELLER")
    outcome = meet(venue, prevent(), prevent("cancel_oldest"), (100, 200), time_in_force="fok")
    assert (outcome.fills, outcome.cancels) == ([], [("new", "N")])


def test_it_holds_when_a_peg_moves_onto_its_own_partys_order(quoted):
    quoted.buy("peg", 100, peg="midpoint", self_trade=prevent())
    quoted.sell("hidden", 100, "10.06", displayed=False, via="BUYER", self_trade=prevent())
    outcome = quoted.quote("10.04", "10.10")
    assert (outcome.fills, outcome.cancels) == ([], [("peg", "V")])


def test_it_holds_in_a_re_opening(venue):
    venue.halt()
    meet(venue, prevent(), prevent())
    venue.resume()
    venue.trade("10.02")
    outcome = venue.quote("10.00", "10.04")
    assert (outcome.fills, outcome.cancels) == ([], [("new", "V")])
