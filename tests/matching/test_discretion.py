"""Rule 11.6(d): the Discretionary Range. It is filed for EDGA, and assumed to be the same on EDGX."""

import pytest


@pytest.fixture
def ranged(quoted):
    """A bid ranked at 10.01, with discretion to 10.05."""
    quoted.buy("ranged", 100, "10.01", discretion="0.04")
    return quoted


@pytest.mark.parametrize(("displayed", "feed"), [(True, [("Added", "ranged", 100, "10.01")]), (False, [])])
def test_the_ranked_price_may_be_displayed_or_not_and_the_range_never_is(quoted, displayed, feed):
    assert quoted.buy("ranged", 100, "10.01", discretion="0.04", displayed=displayed).feed == feed
    assert quoted.sell("taker", 100, "10.05", time_in_force="ioc").trades == [("ranged", 100, "10.05")]


def test_nothing_trades_beyond_the_range(ranged):
    assert ranged.sell("beyond", 100, "10.06").fills == []


@pytest.mark.parametrize("limit", ["10.01", "10.00", None])
def test_an_order_that_reaches_the_ranked_price_removes_there(ranged, limit):
    assert ranged.sell("taker", 100, limit).fills == [("ranged", 100, "10.01", "A"), ("taker", 100, "10.01", "R")]


@pytest.mark.parametrize("time_in_force", ["ioc", "fok"])
def test_an_ioc_or_fok_in_the_range_removes_at_its_own_limit(ranged, time_in_force):
    outcome = ranged.sell("taker", 100, "10.03", time_in_force=time_in_force)
    assert outcome.fills == [("ranged", 100, "10.03", "A"), ("taker", 100, "10.03", "R")]


@pytest.mark.parametrize("handling", ["book_only", "post_only", "route"])
def test_any_other_order_in_the_range_posts_and_is_then_removed(ranged, handling):
    outcome = ranged.sell("posted", 300, "10.03", handling=handling)
    assert outcome.fills == [("posted", 100, "10.03", "A"), ("ranged", 100, "10.03", "R")]
    assert outcome.feed == [
        ("Added", "posted", 300, "10.03"),
        ("Executed", "posted", 100, "10.03"),
        ("Deleted", "ranged"),
    ]


def test_a_hidden_order_in_the_range_is_removed_too(ranged):
    outcome = ranged.sell("posted", 100, "10.03", displayed=False)
    assert outcome.fills == [("posted", 100, "10.03", "A"), ("ranged", 100, "10.03", "R")]


@pytest.mark.parametrize("displayed", [True, False])
def test_it_removes_a_post_only_order_at_its_ranked_price(quoted, displayed):
    quoted.buy("ranged", 100, "10.01", discretion="0.04", displayed=displayed)
    outcome = quoted.sell("post only", 100, "10.01", handling="post_only")
    assert outcome.fills == [("post only", 100, "10.01", "A"), ("ranged", 100, "10.01", "R")]


def test_a_post_only_order_that_passes_its_test_removes(ranged):
    outcome = ranged.sell("post only", 100, "10.00", handling="post_only")
    assert outcome.fills == [("ranged", 100, "10.01", "A"), ("post only", 100, "10.01", "R")]


@pytest.mark.parametrize(
    ("limit", "discretion", "price"),
    [("10.05", "0.05", "10.01"), ("10.05", "0.02", "10.03"), ("10.08", "0.04", "10.04")],
)
def test_against_incoming_discretion_it_trades_at_its_least_aggressive_price(ranged, limit, discretion, price):
    outcome = ranged.sell("taker", 100, limit, discretion=discretion)
    assert outcome.fills == [("ranged", 100, price, "A"), ("taker", 100, price, "R")]


def test_an_incoming_order_uses_its_range_on_entry(quoted):
    quoted.sell("within", 100, "10.04")
    quoted.sell("beyond", 100, "10.06")
    assert quoted.buy("ranged", 300, "10.01", discretion="0.04").trades == [("within", 100, "10.04")]
    assert quoted.place("ranged") == ("10.01", "10.01")


def test_ranges_rank_by_time_whatever_their_ranked_prices(ranged):
    ranged.buy("higher", 100, "10.02", discretion="0.03")
    assert ranged.sell("taker", 100, "10.04", time_in_force="ioc").trades == [("ranged", 100, "10.04")]


def test_an_order_takes_ranked_interest_first_and_posts_the_rest_to_be_removed(ranged):
    ranged.buy("hidden", 100, "10.03", displayed=False)
    assert ranged.sell("both", 200, "10.03").fills == [
        ("hidden", 100, "10.03", "A"),
        ("both", 100, "10.03", "R"),
        ("both", 100, "10.03", "A"),
        ("ranged", 100, "10.03", "R"),
    ]


def test_the_range_stops_at_the_away_offer_and_takes_what_it_can_once_that_leaves(ranged):
    ranged.quote("10.00", "10.03")
    assert ranged.sell("offer", 100, "10.04").fills == []
    assert ranged.quote("10.00", "10.10").fills == [("offer", 100, "10.04", "A"), ("ranged", 100, "10.04", "R")]


def test_a_routable_order_routes_at_its_full_discretionary_price(quoted):
    quoted.quote("10.00", "10.05", "NASDAQ", size=100)
    quoted.quote("10.00", "10.06", "ARCA", size=100)
    quoted.buy("ranged", 300, "10.01", discretion="0.04", strategy="ROUX")
    assert quoted.wait(1).routed == [("NASDAQ", 100, "10.05")]
    assert quoted.place("ranged") == ("10.01", "10.01")


def test_an_order_bound_to_post_away_is_removed_here_first(ranged):
    outcome = ranged.sell("away", 100, "10.03", handling="post_to_away", strategy="ROUT", destinations=["NASDAQ"])
    assert outcome.fills == [("away", 100, "10.03", "A"), ("ranged", 100, "10.03", "R")]


def test_a_range_that_passes_a_dollar_ends_on_a_whole_cent(unmirrored):
    venue = unmirrored(pivot="1.00")
    venue.sell("resting", 100, "1.02", discretion="0.02")
    assert venue.buy("incoming", 100, "0.999", discretion="0.0055").trades == [("resting", 100, "1.00")]
