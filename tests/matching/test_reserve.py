"""Rule 11.6(m): Reserve Quantity."""

import pytest

from matching.events import Added, Restated


def test_only_the_max_floor_is_shown(quoted):
    assert quoted.buy("reserve", 1000, "10.01", max_floor=200).feed == [("Added", "reserve", 200, "10.01")]


def test_it_refills_once_under_a_round_lot_with_a_new_id_and_counts_the_odd_lot(quoted):
    quoted.buy("reserve", 1000, "10.01", max_floor=200)
    assert quoted.sell("a", 100, "10.01").feed == [("Executed", "reserve", 100, "10.01")]
    assert quoted.sell("b", 30, "10.01").feed == [
        ("Executed", "reserve", 30, "10.01"),
        ("Deleted", "reserve"),
        ("Added", "?", 200, "10.01"),
    ]
    assert quoted.order("reserve").leaves == 870


def test_a_refill_has_a_new_timestamp(quoted):
    quoted.buy("reserve", 500, "10.01", max_floor=100)
    quoted.buy("later", 100, "10.01")
    quoted.sell("a", 100, "10.01")
    assert quoted.sell("b", 200, "10.01").trades == [("later", 100, "10.01"), ("reserve", 100, "10.01")]


def test_the_reserve_keeps_its_own_timestamp_through_a_refill(quoted):
    quoted.buy("first", 500, "10.01", max_floor=100)
    quoted.buy("second", 500, "10.01", max_floor=100)
    quoted.sell("a", 100, "10.01")
    assert quoted.sell("b", 300, "10.01").trades == [(name, 100, "10.01") for name in ("second", "first", "first")]


def test_reserve_that_is_reached_executes_as_one_match(quoted):
    quoted.buy("reserve", 1000, "10.01", max_floor=100)
    outcome = quoted.sell("taker", 850, "10.01")
    assert outcome.trades == [("reserve", 100, "10.01"), ("reserve", 750, "10.01")]
    assert outcome.feed == [
        ("Executed", "reserve", 100, "10.01"),
        ("Traded", 750, "10.01"),
        ("Added", "?", 100, "10.01"),
    ]


def test_the_last_refill_shows_what_is_left(quoted):
    quoted.buy("reserve", 240, "10.01", max_floor=200)
    assert quoted.sell("taker", 200, "10.01").feed == [
        ("Executed", "reserve", 200, "10.01"),
        ("Added", "?", 40, "10.01"),
    ]


def test_an_incoming_reserve_order_trades_its_whole_size(quoted):
    quoted.sell("offer", 700, "10.05")
    assert quoted.buy("reserve", 1000, "10.05", max_floor=100).trades == [("offer", 700, "10.05")]


def refills(venue):
    venue.buy("reserve", 25_000, "10.00", max_floor=300, display_range=100)
    outcomes = (venue.sell(f"taker {n}", venue.order("reserve").shown_qty, "10.00") for n in range(40))
    return [added.qty for outcome in outcomes for added in outcome.of(Added)]


def test_random_refills_are_round_lots_within_the_range_and_follow_the_seed(any_venue):
    sizes = refills(any_venue())
    assert set(sizes) == {200, 300, 400}
    assert refills(any_venue()) == sizes


def test_a_port_can_ask_for_each_refills_feed_id(quoted):
    quoted.port("BUYER", restate_refills=True)
    quoted.buy("reserve", 500, "10.01", max_floor=100)
    outcome = quoted.sell("taker", 100, "10.01")
    assert [(e.why, e.other_id) for e in outcome.of(Restated)] == [("refill", outcome.of(Added)[0].order_id)]


@pytest.mark.parametrize(
    ("offer", "repricing", "place"),
    [
        ("10.05", "slide", ("10.05", "10.04")),
        ("10.03", "slide", ("10.03", "10.02")),
        ("10.05", "adjust", ("10.04", "10.04")),
        ("10.05", "cancel_back", (None, None)),
    ],
)
def test_a_refill_is_not_displayed_locking_or_crossing_an_away_quote(quoted, offer, repricing, place):
    quoted.buy("reserve", 500, "10.05", max_floor=100, repricing=repricing)
    quoted.quote("10.00", offer)
    outcome = quoted.sell("taker", 100, "10.05")
    assert outcome.trades == [("reserve", 100, "10.05")]
    assert [(added.qty, quoted.text(added.price)) for added in outcome.of(Added)] == [(100, place[1])] * bool(place[1])
    assert quoted.place("reserve") == place


def test_a_slid_refill_is_displayed_at_its_price_once_the_away_quote_leaves(quoted):
    quoted.buy("reserve", 500, "10.05", max_floor=100)
    quoted.quote("10.00", "10.05")
    quoted.sell("taker", 100, "10.05")
    quoted.quote("10.00", "10.10")
    assert quoted.place("reserve") == ("10.05", "10.05")
