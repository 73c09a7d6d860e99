"""The MidPoint Discretionary Order: EDGX Rule 11.8(g), EDGA Rule 11.8(e)."""

import pytest

from matching.calendar import SECOND
from matching.setup import Assumptions


def reaches(venue, price):
    """Whether a one-share IOC sell at this price finds a buyer."""
    return bool(venue.sell(f"probe {len(venue.events)}", 1, price, time_in_force="ioc").fills)


def range_ends_at(venue):
    return next((f"10.{cents:02}" for cents in range(10, -1, -1) if reaches(venue, f"10.{cents:02}")), None)


def test_it_is_displayed_at_the_nbb_and_follows_it_without_holding_it(quoted):
    assert quoted.buy("mdo", 100, peg="mdo").feed == [("Added", "mdo", 100, "10.00")]
    assert quoted.quote("10.02", "10.10").feed == [("Modified", "mdo", 100, "10.02")]
    assert quoted.quote("9.98", "10.10").feed == [("Modified", "mdo", 100, "9.98")]
    assert quoted.nbbo == ("9.98", "10.10")


def test_it_cannot_establish_the_nbb(venue):
    venue.quote(None, "10.10")
    assert venue.buy("mdo", 100, "10.05", peg="mdo").feed == []
    assert (venue.nbbo, reaches(venue, "9.00")) == ((None, "10.10"), False)


@pytest.mark.parametrize(
    ("instructions", "place"),
    [({"peg_offset": "-0.02"}, ("9.98", "9.98")), ({"peg_offset": "0.02", "displayed": False}, ("10.02", None))],
)
def test_an_offset_moves_its_pegged_price_but_not_the_end_of_its_range(quoted, instructions, place):
    quoted.buy("mdo", 100, peg="mdo", **instructions)
    assert (quoted.place("mdo"), range_ends_at(quoted)) == (place, "10.05")


def test_its_limit_bounds_its_range(quoted):
    quoted.buy("mdo", 100, "10.03", peg="mdo")
    assert (quoted.place("mdo"), range_ends_at(quoted)) == (("10.00", "10.00"), "10.03")


def test_with_a_limit_below_its_pegged_price_it_posts_at_its_limit(quoted):
    quoted.buy("mdo", 100, "10.01", peg="mdo", peg_offset="0.03", displayed=False)
    assert (quoted.place("mdo"), range_ends_at(quoted)) == (("10.01", None), "10.01")
    assert quoted.buy("low", 100, "9.97", peg="mdo").feed == [("Added", "low", 100, "9.97")]


@pytest.mark.parametrize(("limit", "price"), [("9.95", "10.00"), ("10.02", "10.02"), ("10.05", "10.05")])
def test_it_uses_the_least_discretion_necessary(quoted, limit, price):
    quoted.buy("mdo", 100, peg="mdo")
    assert quoted.sell("taker", 100, limit).trades == [("mdo", 100, price)]


@pytest.mark.parametrize("peg", ["mdo", "mdo_qdp"])
@pytest.mark.parametrize("time_in_force", ["day", "ioc", "fok"])
def test_at_rest_it_provides_against_any_time_in_force(quoted, peg, time_in_force):
    quoted.buy("mdo", 100, peg=peg)
    outcome = quoted.sell("taker", 100, "10.03", time_in_force=time_in_force)
    assert outcome.fills == [("mdo", 100, "10.03", "A"), ("taker", 100, "10.03", "R")]


def test_it_trades_in_sub_pennies_at_the_midpoint(venue):
    venue.quote("10.00", "10.03")
    venue.buy("mdo", 100, peg="mdo")
    assert venue.sell("midpoint", 100, peg="midpoint").trades == [("mdo", 100, "10.015")]


@pytest.mark.parametrize(("name", "price"), [("EDGA", "10.025"), ("EDGX", "10.03")])
def test_only_on_edga_does_it_trade_at_half_a_tick_in_a_locked_book(market, name, price):
    venue = market(name)
    venue.quote("10.00", "10.10")
    venue.sell("mdo", 100, peg="mdo", peg_offset="-0.08", displayed=False)
    venue.buy("post only", 100, "10.02", handling="post_only")
    assert venue.buy("taker", 100, "10.03").trades == [("mdo", 100, price)]


def test_below_a_dollar_it_trades_at_any_price_in_its_range(any_venue):
    venue = any_venue(pivot="0.50")
    venue.quote("0.50", "0.51")
    venue.buy("mdo", 100, peg="mdo")
    assert venue.sell("taker", 100, "0.5013").trades == [("mdo", 100, "0.5013")]


@pytest.mark.parametrize("offer", ["10.02", "10.01"])
def test_it_has_no_discretion_while_the_nbbo_is_locked_or_crossed(quoted, offer):
    quoted.buy("mdo", 100, peg="mdo", peg_offset="-0.02")
    quoted.quote("10.02", "10.10")
    quoted.quote("9.90", offer, "NASDAQ")
    assert (reaches(quoted, "10.02"), reaches(quoted, "10.01")) == (False, False)


@pytest.mark.parametrize("size", [1, 37, 100, 150])
def test_it_may_be_an_odd_round_or_mixed_lot(quoted, size):
    assert quoted.buy("mdo", size, peg="mdo").feed == [("Added", "mdo", size, "10.00")]


def test_a_hidden_one_may_have_a_minimum_quantity(quoted):
    quoted.buy("mdo", 500, peg="mdo", displayed=False, min_qty=300)
    assert quoted.sell("small", 200, "10.03", time_in_force="ioc").fills == []
    assert quoted.sell("large", 300, "10.03", time_in_force="ioc").trades == [("mdo", 300, "10.03")]


def test_it_does_not_route_by_default(quoted):
    quoted.buy("mdo", 100, peg="mdo_qdp", peg_offset="0.10", handling=None)
    assert (quoted.wait(1).fills, quoted.state("mdo")) == ([], ["resting"])


@pytest.mark.parametrize("instructions", [{"peg": "mdo"}, {"peg": "mdo_qdp", "handling": "post_only"}])
def test_one_that_may_not_remove_posts_with_its_range_shortened_until_the_contra_order_leaves(quoted, instructions):
    quoted.sell("hidden", 100, "10.03", displayed=False)
    assert quoted.buy("mdo", 100, **instructions).fills == []
    assert range_ends_at(quoted) == "10.03"
    quoted.cancel("hidden")
    assert range_ends_at(quoted) == "10.05"


def test_without_qdp_it_does_not_remove_even_for_a_better_price(quoted):
    quoted.sell("hidden", 100, "10.01", displayed=False)
    assert quoted.buy("mdo", 100, peg="mdo", peg_offset="0.04", displayed=False).fills == []


def test_without_qdp_it_does_not_remove_what_its_range_comes_to_reach(quoted):
    quoted.buy("mdo", 100, peg="mdo")
    quoted.sell("hidden", 100, "10.07", displayed=False)
    assert quoted.quote("10.00", "10.20").fills == []
    assert quoted.quote("10.02", "10.20").fills == []


def test_two_mdos_that_may_not_remove_never_trade(quoted):
    quoted.sell("first", 100, peg="mdo")
    assert quoted.buy("second", 100, peg="mdo").fills == []
    assert quoted.quote("10.02", "10.08").fills == []


def test_with_qdp_it_removes_by_default(quoted):
    quoted.sell("hidden", 100, "10.03", displayed=False)
    quoted.sell("beyond", 100, "10.06", displayed=False)
    outcome = quoted.buy("qdp", 200, peg="mdo_qdp")
    assert outcome.fills == [("hidden", 100, "10.03", "A"), ("qdp", 100, "10.03", "R")]


def test_with_qdp_it_removes_a_resting_mdo_at_the_midpoint(quoted):
    quoted.sell("mdo", 100, peg="mdo")
    assert quoted.buy("qdp", 100, peg="mdo_qdp").fills == [("mdo", 100, "10.05", "A"), ("qdp", 100, "10.05", "R")]


def test_with_qdp_it_takes_what_its_range_comes_to_reach(quoted):
    quoted.buy("qdp", 100, peg="mdo_qdp")
    quoted.sell("hidden", 100, "10.07", displayed=False)
    assert quoted.quote("10.00", "10.20").fills == [("hidden", 100, "10.07", "A"), ("qdp", 100, "10.07", "R")]


@pytest.mark.parametrize("price", ["10.00", "10.03", "10.05"])
def test_on_entry_an_nds_order_at_its_pegged_price_or_in_its_range_removes_it(quoted, price):
    quoted.sell("nds", 100, price, displayed=False, handling="non_displayed_swap")
    assert quoted.buy("mdo", 100, peg="mdo").fills == [("mdo", 100, price, "A"), ("nds", 100, price, "R")]


def test_on_entry_it_does_not_reach_an_nds_order_beyond_its_shortened_range(quoted):
    quoted.sell("hidden", 100, "10.02", displayed=False)
    quoted.sell("nds", 100, "10.03", displayed=False, handling="non_displayed_swap")
    assert quoted.buy("mdo", 100, peg="mdo").fills == []


@pytest.mark.parametrize(
    ("price", "displayed", "fills"),
    [
        ("10.00", True, [("mdo", 100, "10.00", "A"), ("super", 100, "10.00", "R")]),
        ("10.00", False, []),
        ("10.02", True, []),
    ],
)
def test_on_entry_a_super_aggressive_order_removes_it_only_if_displayed_and_at_its_pegged_price(
    quoted, price, displayed, fills
):
    quoted.sell("super", 100, price, displayed=False, handling="super_aggressive", strategy="ROUZ")
    assert quoted.buy("mdo", 100, peg="mdo", displayed=displayed).fills == fills


@pytest.mark.parametrize("peg", ["mdo", "mdo_qdp"])
def test_a_post_only_order_that_does_not_remove_shortens_its_range_until_it_leaves(quoted, peg):
    quoted.buy("mdo", 100, peg=peg)
    assert quoted.sell("post only", 100, "10.03", displayed=False, handling="post_only").fills == []
    assert range_ends_at(quoted) == "10.03"
    assert quoted.quote("10.01", "10.10").fills == []
    quoted.cancel("post only")
    assert range_ends_at(quoted) == "10.05"


def test_a_post_only_order_that_passes_its_test_removes_it(quoted):
    quoted.buy("mdo", 100, peg="mdo")
    outcome = quoted.sell("post only", 100, "9.99", handling="post_only")
    assert outcome.fills == [("mdo", 100, "10.00", "A"), ("post only", 100, "10.00", "R")]


# Quote Depletion Protection


def protected(venue, shown=100):
    venue.quote("10.00", "10.10")
    venue.buy("best", shown, "10.00")
    venue.buy("qdp", 100, peg="mdo_qdp")
    return venue


def test_with_qdp_it_is_hidden_and_a_tick_passive_by_default(quoted):
    quoted.buy("qdp", 100, peg="mdo_qdp")
    assert quoted.place("qdp") == ("9.99", None)


def test_executing_the_best_bid_to_under_a_round_lot_pauses_discretion_for_two_milliseconds(venue):
    protected(venue, 200).sell("a", 100, "10.00")
    assert reaches(venue, "10.03")
    venue.sell("b", 1, "10.00")
    venue.wait("0.001999")
    assert not reaches(venue, "10.03")
    venue.wait("0.000001")
    assert reaches(venue, "10.03")


def test_the_order_that_depletes_the_quote_does_not_get_the_discretion(venue):
    assert protected(venue).sell("sweep", 200, "10.00", time_in_force="ioc").trades == [("best", 100, "10.00")]


def test_each_new_trigger_restarts_the_pause(venue):
    protected(venue).sell("a", 50, "10.00")
    venue.wait("0.0015")
    venue.sell("b", 50, "10.00")
    venue.wait("0.0015")
    assert not reaches(venue, "10.03")


def test_a_cancel_does_not_trigger_the_pause(venue):
    protected(venue).cancel("best")
    assert reaches(venue, "10.03")


def test_depleting_the_offer_does_not_pause_buys(venue):
    protected(venue).sell("offer", 100, "10.10")
    assert venue.buy("taker", 100, "10.10").trades == [("offer", 100, "10.10")]
    assert reaches(venue, "10.03")


def test_an_mdo_without_qdp_is_not_paused(venue):
    protected(venue).buy("plain", 100, peg="mdo", displayed=False)
    venue.sell("a", 100, "10.00")
    assert venue.sell("b", 100, "10.03").trades == [("plain", 100, "10.03")]


def test_a_paused_order_still_trades_at_its_ranked_price(venue):
    protected(venue).buy("at the bid", 100, peg="mdo_qdp", peg_offset="0")
    assert venue.sell("sweep", 200, "10.00").trades == [("best", 100, "10.00"), ("at the bid", 100, "10.00")]


def test_when_the_pause_ends_it_takes_what_posted_in_its_range(venue):
    protected(venue).sell("a", 100, "10.00")
    assert venue.sell("hidden", 100, "10.03", displayed=False).fills == []
    assert venue.wait("0.002").fills == [("hidden", 100, "10.03", "A"), ("qdp", 100, "10.03", "R")]


def test_the_length_of_the_pause_is_a_setting(any_venue):
    venue = protected(any_venue(rules={"assumptions": Assumptions(qdp_period=SECOND)}))
    venue.sell("a", 100, "10.00")
    venue.wait("0.9")
    assert not reaches(venue, "10.03")


def test_a_replaced_mdo_that_may_remove_comes_in_with_its_whole_range(quoted):
    quoted.buy("mdo", 100, peg="mdo_qdp")
    quoted.sell("posted", 100, "10.03", handling="post_only", displayed=False)
    assert quoted.replace("mdo", 200).trades == [("posted", 100, "10.03")]


def test_an_order_replaced_out_of_its_range_no_longer_shortens_it(quoted):
    quoted.buy("mdo", 100, peg="mdo_qdp")
    quoted.sell("posted", 100, "10.03", handling="post_only", displayed=False)
    quoted.replace("posted", price="10.07")
    assert quoted.quote("10.00", "10.20").fills == [("posted", 100, "10.07", "A"), ("mdo", 100, "10.07", "R")]
