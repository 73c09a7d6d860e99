"""Rules 11.6(j) and 11.8(d) to (f): MidPoint, Primary, Market, Supplemental and Market Maker Pegs."""

import pytest

MIDPOINT_PEGS = ["midpoint", "midpoint_no_lock", "midpoint_alternative"]


@pytest.mark.parametrize(
    ("limit", "ranked"), [(None, "10.05"), ("10.08", "10.05"), ("10.05", "10.05"), ("10.02", "10.02")]
)
def test_a_midpoint_peg_is_hidden_and_ranked_at_the_midpoint_or_its_less_aggressive_limit(quoted, limit, ranked):
    assert quoted.buy("peg", 100, limit, peg="midpoint").feed == []
    assert quoted.sell("taker", 100, "10.00").trades == [("peg", 100, ranked)]


@pytest.mark.parametrize(("limit", "count"), [("10.08", 2), ("10.03", 1)])
def test_an_incoming_midpoint_peg_executes_at_the_midpoint_or_better_subject_to_its_limit(quoted, limit, count):
    for name, price in (("better", "10.02"), ("midpoint", "10.05"), ("worse", "10.06")):
        quoted.sell(name, 100, price, displayed=False)
    trades = quoted.buy("peg", 300, limit, peg="midpoint").trades
    assert trades == [("better", 100, "10.02"), ("midpoint", 100, "10.05")][:count]


def test_a_midpoint_peg_follows_the_midpoint_into_half_cents(quoted):
    quoted.buy("peg", 100, peg="midpoint")
    quoted.quote("10.00", "10.01")
    assert quoted.sell("contra", 100, peg="midpoint").fills == [
        ("peg", 100, "10.005", "A"),
        ("contra", 100, "10.005", "R"),
    ]


def test_two_midpoint_pegs_held_apart_by_a_limit_meet_at_the_new_midpoint(quoted):
    quoted.buy("buy", 100, "10.03", peg="midpoint")
    quoted.sell("sell", 100, peg="midpoint")
    assert [fill[:3] for fill in quoted.quote("10.00", "10.04").fills] == [
        ("buy", 100, "10.02"),
        ("sell", 100, "10.02"),
    ]


@pytest.mark.parametrize(("offer", "ranked"), [("10.10", "10.01"), ("10.01", "10.005")])
def test_the_alternative_form_takes_the_less_aggressive_of_the_midpoint_and_a_tick_inside(venue, offer, ranked):
    venue.quote("10.00", offer)
    venue.buy("peg", 100, peg="midpoint_alternative")
    assert venue.place("peg") == (ranked, None)


@pytest.mark.parametrize("quote", [(None, None), ("10.00", None), (None, "10.10")])
def test_without_an_nbbo_a_midpoint_peg_rests_and_cannot_trade(quoted, quote):
    quoted.buy("resting", 100, "10.02", peg="midpoint")
    quoted.quote(*quote)
    quoted.buy("new", 100, peg="midpoint")
    assert quoted.sell("taker", 200, "10.00", time_in_force="ioc").fills == []
    assert quoted.state("resting", "new") == ["resting", "resting"]


def test_when_the_nbbo_returns_midpoint_pegs_rank_as_they_were_first_received(quoted):
    quoted.buy("first", 100, peg="midpoint")
    quoted.buy("second", 100, "10.05", peg="midpoint")
    quoted.quote("10.02", "10.10")  # this moves only the first, so its timestamp is now the later
    quoted.quote(None, None)
    quoted.buy("third", 100, peg="midpoint")
    quoted.quote("10.00", "10.08")
    assert quoted.sell("taker", 300, "10.00").trades == [(name, 100, "10.04") for name in ("first", "second", "third")]


def test_when_the_nbbo_returns_a_midpoint_peg_has_a_new_timestamp(quoted):
    quoted.buy("midpoint", 100, "10.00", peg="midpoint")
    quoted.buy("primary", 100, peg="primary")
    quoted.quote("10.00", None)
    quoted.quote("10.00", "10.10")
    assert quoted.sell("taker", 200, "10.00").trades == [("primary", 100, "10.00"), ("midpoint", 100, "10.00")]


def test_one_form_of_midpoint_peg_does_not_trade_in_a_locked_market(quoted):
    quoted.buy("no lock", 100, peg="midpoint_no_lock")
    quoted.buy("plain", 100, peg="midpoint")
    quoted.quote("9.90", "10.00", "NASDAQ")
    assert quoted.sell("taker", 200, "10.00", time_in_force="ioc").trades == [("plain", 100, "10.00")]


@pytest.mark.parametrize("peg", MIDPOINT_PEGS)
def test_no_midpoint_peg_trades_in_a_crossed_market(quoted, peg):
    quoted.buy("peg", 100, peg=peg)
    quoted.quote("9.90", "9.98", "NASDAQ")
    assert quoted.sell("taker", 100, "9.90", time_in_force="ioc", iso=True).fills == []


def test_a_post_only_midpoint_peg_leaves_a_plain_one_and_is_removed_by_one_with_nds(quoted):
    quoted.sell("plain", 100, peg="midpoint")
    quoted.sell("nds", 100, peg="midpoint", handling="non_displayed_swap")
    outcome = quoted.buy("post only", 200, peg="midpoint", handling="post_only")
    assert outcome.fills == [("post only", 100, "10.05", "A"), ("nds", 100, "10.05", "R")]


def test_a_midpoint_peg_does_not_route_by_default(quoted):
    quoted.dark(500, 500)
    quoted.buy("peg", 100, peg="midpoint", handling=None)
    assert (quoted.wait(1).fills, quoted.state("peg")) == ([], ["resting"])


@pytest.mark.parametrize(
    ("peg", "offset", "limit", "before", "after"),
    [
        ("primary", "0", None, "10.00", "10.02"),
        ("primary", "-0.02", None, "9.98", "10.00"),
        ("primary", "0.03", "10.04", "10.03", "10.04"),
        ("market", "0", None, "10.10", "10.14"),
        ("market", "-0.03", "10.09", "10.07", "10.09"),
    ],
)
def test_primary_and_market_pegs_follow_their_side_plus_an_offset_up_to_a_limit(
    quoted, peg, offset, limit, before, after
):
    quoted.buy("peg", 100, limit, peg=peg, peg_offset=offset)
    assert quoted.place("peg") == (before, None)
    quoted.quote("10.02", "10.14")
    assert quoted.place("peg") == (after, None)


def test_a_pegged_price_off_the_tick_rounds_down_for_buys_and_up_for_sells(quoted):
    quoted.buy("peg", 100, peg="primary", peg_offset="0.015")
    assert quoted.place("peg") == ("10.01", None)


def test_a_market_peg_takes_the_offer_here(quoted):
    quoted.sell("offer", 100, "10.08")
    assert quoted.buy("peg", 200, peg="market").trades == [("offer", 100, "10.08")]
    assert quoted.place("peg") == ("10.10", None)


@pytest.mark.parametrize(("peg", "quote"), [("primary", (None, "10.10")), ("market", ("10.00", None))])
def test_without_its_reference_price_a_peg_cannot_trade(quoted, peg, quote):
    quoted.buy("peg", 100, "10.05", peg=peg)
    quoted.quote(*quote)
    assert quoted.sell("taker", 100, "9.00", time_in_force="ioc").fills == []


def test_a_peg_is_restated_only_where_its_port_asks(quoted):
    quoted.port("ASKS", restate_pegs=True)
    quoted.buy("silent", 100, peg="primary")
    quoted.buy("told", 100, peg="primary", via="ASKS")
    assert quoted.quote("10.01", "10.10").restatements == [("told", "peg", "10.01", None)]


def test_a_supplemental_peg_trades_only_with_a_routable_order(quoted):
    assert quoted.buy("peg", 100, peg="supplemental").feed == []
    assert quoted.sell("book only", 100, "10.00", time_in_force="ioc").fills == []
    outcome = quoted.sell("routable", 100, "10.00", strategy="ROUX")
    assert outcome.fills == [("peg", 100, "10.00", "A"), ("routable", 100, "10.00", "R")]


def test_supplemental_pegs_trade_only_if_together_they_cover_the_remainder(quoted):
    quoted.buy("first", 100, peg="supplemental")
    quoted.buy("second", 100, peg="supplemental")
    assert quoted.sell("large", 201, "10.00", strategy="ROUX").fills == []
    assert quoted.sell("fits", 200, "10.00", strategy="ROUX").trades == [
        ("first", 100, "10.00"),
        ("second", 100, "10.00"),
    ]


def test_a_partial_fill_gives_a_supplemental_peg_a_new_timestamp(quoted):
    quoted.buy("first", 300, peg="supplemental")
    quoted.buy("second", 300, peg="supplemental")
    quoted.sell("a", 100, "10.00", strategy="ROUX")
    assert quoted.sell("b", 100, "10.00", strategy="ROUX").trades == [("second", 100, "10.00")]


def test_a_supplemental_peg_never_removes(quoted):
    quoted.sell("hidden", 100, "10.00", displayed=False)
    assert quoted.buy("peg", 100, peg="supplemental").fills == []
    assert quoted.quote("10.01", "10.10").fills == []


@pytest.mark.parametrize(
    ("start", "tier", "bid", "shown"),
    [
        ("09:44", 1, "10.00", "8.00"),
        ("09:45", 1, "10.00", "9.20"),
        ("15:35", 1, "10.00", "8.00"),
        ("10:00", 2, "10.00", "7.20"),
        ("10:00", 2, "0.50", "0.35"),
    ],
)
def test_a_market_maker_peg_is_displayed_at_its_percentage_from_the_nbbo(any_venue, start, tier, bid, shown):
    venue = any_venue(start=start, tier=tier, pivot=bid)
    venue.quote(bid, None)
    assert venue.buy("peg", 100, peg="market_maker").feed == [("Added", "peg", 100, shown)]


def test_a_market_maker_peg_is_reset_once_it_drifts_a_point_and_a_half_further(unmirrored):
    venue = unmirrored()
    venue.quote("10.00", "10.50")
    venue.buy("peg", 100, peg="market_maker")
    assert venue.quote("10.16", "10.50").feed == []  # 9.45% away
    assert venue.quote("10.25", "10.50").feed == [("Modified", "peg", 100, "9.43")]


def test_a_market_maker_peg_narrows_at_a_quarter_to_ten(any_venue):
    venue = any_venue(start="09:40")
    venue.quote("10.00", "10.10")
    venue.buy("peg", 100, peg="market_maker")
    assert venue.until("09:45").feed == [("Modified", "peg", 100, "9.20")]


def test_a_supplemental_peg_whose_minimum_is_not_met_does_not_help_to_complete_an_order(quoted):
    quoted.buy("small", 100, peg="supplemental")
    quoted.buy("large", 500, peg="supplemental", min_qty=500)
    assert quoted.sell("routable", 300, "10.00", strategy="ROUT").fills == []
