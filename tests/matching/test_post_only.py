"""Rule 11.6(n): Post Only, the orders that swap roles with it, and Rule 11.10(a)(4)'s internally locked book."""

import pytest


def post_only(venue, price, qty=100, **instructions):
    return venue.buy("post only", qty, price, handling="post_only", **instructions)


def test_it_removes_for_a_cent_of_improvement(quoted):
    quoted.sell("offer", 100, "10.04")
    assert post_only(quoted, "10.05").fills == [("offer", 100, "10.04", "A"), ("post only", 100, "10.04", "R")]


def test_it_does_not_remove_for_half_a_cent(venue):
    venue.quote("10.00", "10.03")
    venue.sell("midpoint", 100, peg="midpoint")
    assert post_only(venue, "10.02", displayed=False).fills == []


def test_it_removes_below_a_dollar_without_improvement(any_venue):
    venue = any_venue(pivot="0.50")
    venue.sell("offer", 100, "0.50")
    assert post_only(venue, "0.50").fills == [("offer", 100, "0.50", "A"), ("post only", 100, "0.50", "R")]


def test_it_takes_only_the_prices_that_pass_its_test(quoted):
    quoted.sell("better", 100, "10.04")
    quoted.sell("at its limit", 100, "10.05")
    outcome = post_only(quoted, "10.05", 200)
    assert (outcome.trades, outcome.cancels) == ([("better", 100, "10.04")], [("post only", "W")])


@pytest.mark.parametrize("displayed", [True, False])
def test_against_a_displayed_order_it_is_cancelled(quoted, displayed):
    quoted.sell("offer", 100, "10.05")
    outcome = post_only(quoted, "10.05", displayed=displayed)
    assert (outcome.fills, outcome.cancels, outcome.feed) == ([], [("post only", "W")], [])


def test_with_price_adjust_it_is_re_priced_until_the_displayed_order_leaves(quoted):
    quoted.sell("offer", 100, "10.05")
    assert post_only(quoted, "10.05", repricing="adjust").feed == [("Added", "post only", 100, "10.04")]
    assert quoted.cancel("offer").feed == [("Deleted", "offer"), ("Modified", "post only", 100, "10.05")]


def test_against_an_away_quote_it_slides(quoted):
    post_only(quoted, "10.10")
    assert quoted.place("post only") == ("10.10", "10.09")


def test_it_is_cancelled_if_unsliding_would_make_it_remove(quoted):
    post_only(quoted, "10.11", repricing="slide_multiple")
    quoted.sell("offer", 100, "10.11")
    outcome = quoted.quote("10.00", "10.20")
    assert (outcome.fills, outcome.cancels) == ([], [("post only", "w")])


def test_against_a_hidden_order_it_posts_and_the_book_is_locked_internally(quoted):
    quoted.sell("hidden", 100, "10.03", displayed=False)
    assert post_only(quoted, "10.03").feed == [("Added", "post only", 100, "10.03")]
    assert quoted.quote("10.01", "10.09").fills == []


@pytest.mark.parametrize(("displayed", "place"), [(False, ("10.015", None)), (True, ("10.02", "10.02"))])
def test_where_it_crosses_a_hidden_order_it_is_ranked_at_the_locking_price_or_shown_at_its_limit(
    venue, displayed, place
):
    venue.quote("10.00", "10.03")
    venue.sell("midpoint", 100, peg="midpoint")
    assert post_only(venue, "10.02", 50, displayed=displayed).fills == []
    assert venue.place("post only") == place


def test_an_nds_order_removes_it_and_an_earlier_hidden_order_keeps_its_place(quoted):
    quoted.sell("earlier", 100, "10.03", displayed=False)
    quoted.sell("nds", 200, "10.03", displayed=False, handling="non_displayed_swap")
    assert post_only(quoted, "10.03").fills == [("post only", 100, "10.03", "A"), ("nds", 100, "10.03", "R")]
    assert quoted.buy("taker", 200, "10.03").trades == [("earlier", 100, "10.03"), ("nds", 100, "10.03")]


def test_an_nds_order_provides_when_the_post_only_order_passes_its_test(quoted):
    quoted.sell("nds", 100, "10.03", displayed=False, handling="non_displayed_swap")
    assert post_only(quoted, "10.04").fills == [("nds", 100, "10.03", "A"), ("post only", 100, "10.03", "R")]


def test_a_displayed_order_is_never_skipped_for_a_swap(quoted):
    quoted.sell("nds", 100, "10.03", displayed=False, handling="non_displayed_swap")
    quoted.sell("displayed", 100, "10.03")
    outcome = post_only(quoted, "10.03")
    assert (outcome.fills, outcome.cancels) == ([], [("post only", "W")])


@pytest.mark.parametrize("displayed", [True, False])
def test_a_super_aggressive_order_removes_a_displayed_post_only_order(quoted, displayed):
    quoted.sell("super", 100, "10.03", displayed=displayed, handling="super_aggressive")
    assert post_only(quoted, "10.03").fills == [("post only", 100, "10.03", "A"), ("super", 100, "10.03", "R")]


def test_a_super_aggressive_order_leaves_a_hidden_post_only_order(quoted):
    quoted.sell("super", 100, "10.03", displayed=False, handling="super_aggressive")
    assert post_only(quoted, "10.03", displayed=False).fills == []


def test_an_aggressive_order_does_not_swap(quoted):
    quoted.sell("aggressive", 100, "10.03", displayed=False, handling="aggressive")
    assert post_only(quoted, "10.03").fills == []


def test_the_odd_lot_form_is_super_aggressive_only_under_a_round_lot(quoted):
    quoted.sell("odd", 150, "10.03", handling="super_aggressive_odd_lot")
    assert quoted.buy("early", 100, "10.03", handling="post_only").cancels == [("early", "W")]
    quoted.buy("taker", 100, "10.03")
    assert post_only(quoted, "10.03").fills == [("post only", 50, "10.03", "A"), ("odd", 50, "10.03", "R")]


def test_in_a_locked_book_an_order_at_the_locking_price_cannot_take_the_hidden_order(quoted):
    quoted.sell("hidden", 100, "10.02", displayed=False)
    post_only(quoted, "10.02")
    assert quoted.buy("same price", 100, "10.02").feed == [("Added", "same price", 100, "10.02")]


@pytest.mark.parametrize("limit", ["10.03", None])
def test_in_a_locked_book_a_better_priced_order_takes_it_half_a_tick_up(quoted, limit):
    quoted.sell("hidden", 100, "10.02", displayed=False)
    post_only(quoted, "10.02")
    assert quoted.buy("taker", 100, limit).fills == [("hidden", 100, "10.025", "A"), ("taker", 100, "10.025", "R")]


def test_a_hidden_post_only_order_does_not_keep_others_from_the_hidden_order(quoted):
    quoted.sell("hidden", 100, "10.02", displayed=False)
    post_only(quoted, "10.02", displayed=False)
    assert quoted.buy("taker", 100, "10.02").trades == [("hidden", 100, "10.02")]


def test_when_the_post_only_order_leaves_the_one_behind_it_takes_the_hidden_order(quoted):
    quoted.sell("hidden", 100, "10.02", displayed=False)
    post_only(quoted, "10.02")
    quoted.buy("behind", 100, "10.02")
    assert quoted.cancel("post only").fills == [("hidden", 100, "10.02", "A"), ("behind", 100, "10.02", "R")]
