"""Each amendment switched off restores its filing's bracketed text and drops its additions."""

import pytest

from matching.events import Added


def test_swpb_takes_this_book_and_the_protected_quotes_and_posts_the_rest(market):
    edgx = market(without=["swpb-retired"])
    edgx.quote("10.00", "10.10", size=100)
    edgx.quote("10.00", "10.11", "NASDAQ", size=200)
    edgx.quote("10.00", "10.12", "ARCA", size=900)
    edgx.sell("offer", 100, "10.09")
    small = edgx.buy("small", 299, "10.11", strategy="SWPB")
    assert (small.fills, small.cancels) == ([], [("small", "N")])
    assert edgx.buy("sweep", 500, "10.11", strategy="SWPB").trades == [("offer", 100, "10.09")]
    assert edgx.wait(1).fees == [("sweep", "D", "0.28000"), ("sweep", "SW", "0.62000")]
    assert edgx.place("sweep") == ("10.11", "10.11")


def test_swpb_beyond_the_band_is_cancelled(market):
    edgx = market(without=["swpb-retired"])
    edgx.bands("9.50", "10.05")
    assert edgx.buy("sweep", 100, "10.06", strategy="SWPB").cancels == [("sweep", "u")]


def test_without_retail_priority_such_an_order_is_plain_retail(market):
    edgx = market(without=["retail-priority"])
    edgx.buy("early", 200, "10.00", max_floor=100)
    (added,) = edgx.buy("retail", 200, "10.00", max_floor=100, retail="priority", attribution="retail").of(Added)
    assert (added.participant, added.retail_priority) == ("RTAL", False)
    assert [name for name, *_ in edgx.sell("taker", 400, "10.00").trades] == ["early", "retail", "early", "retail"]


def test_before_qdp_could_remove_no_mdo_did(market):
    edgx = market(without=["qdp-removes"])
    edgx.quote("10.00", "10.10")
    edgx.sell("nds", 100, "10.02", displayed=False, handling="non_displayed_swap")
    edgx.sell("hidden", 100, "10.03", displayed=False)
    assert edgx.buy("qdp", 200, peg="mdo_qdp").fills == [("qdp", 100, "10.02", "A"), ("nds", 100, "10.02", "R")]


def resumed_early(market, listing):
    edgx = market(without=["extended-hours-reopening"], start="08:30", listing=listing)
    edgx.halt()
    edgx.buy("buy", 100, "10.09")
    edgx.sell("sell", 100, "10.01")
    edgx.resume()
    return edgx


def test_before_extended_hours_re_openings_nyse_listings_had_no_cross(market):
    edgx = resumed_early(market, "NYSE")
    edgx.quote("10.00", "10.10", "ARCA")
    assert edgx.wait("0.999").fills == []
    assert edgx.wait("0.001").fills == [("buy", 100, "10.09", "A"), ("sell", 100, "10.09", "R")]


def test_before_extended_hours_re_openings_other_tapes_used_the_regular_hours_prices(market):
    edgx = resumed_early(market, "NASDAQ")
    edgx.quote("10.00", "10.10", "NASDAQ")
    edgx.quote("10.04", "10.10", "ARCA")
    assert edgx.wait(1).fills == [("buy", 100, "10.05", "C"), ("sell", 100, "10.05", "C")]


@pytest.fixture
def old_edga(market):
    edga = market("EDGA", without=["edga-maker-taker"])
    edga.quote("10.00", "10.10")
    return edga


def test_on_the_old_edga_the_contra_order_always_removes_against_discretion(old_edga):
    old_edga.buy("ranged", 100, "10.01", discretion="0.04")
    assert old_edga.sell("day", 100, "10.03").fills == [("ranged", 100, "10.03", "A"), ("day", 100, "10.03", "R")]


def test_on_the_old_edga_a_post_only_order_shortens_the_range(old_edga):
    old_edga.buy("ranged", 200, "10.01", discretion="0.04")
    assert old_edga.sell("at its price", 100, "10.01", handling="post_only").cancels == [("at its price", "W")]
    assert old_edga.sell("post only", 100, "10.03", handling="post_only", displayed=False).fills == []
    assert old_edga.sell("beyond", 100, "10.04", time_in_force="ioc").fills == []
    assert old_edga.sell("at", 100, "10.03", time_in_force="ioc").trades == [("ranged", 100, "10.03")]


def test_on_the_old_edga_any_mdo_may_remove(old_edga):
    old_edga.sell("hidden", 100, "10.03", displayed=False)
    assert old_edga.buy("mdo", 100, peg="mdo").fills == [("hidden", 100, "10.03", "A"), ("mdo", 100, "10.03", "R")]


@pytest.mark.parametrize("strategy", ["ROBB", "ROCO"])
def test_on_the_old_edga_robb_and_roco_route_and_allow_post_to_away(old_edga, strategy):
    old_edga.quote("10.00", "10.09", "BYX", size=100)
    old_edga.buy("bid", 300, "10.09", strategy=strategy, handling="post_to_away", destinations=["ARCA"])
    assert (old_edga.wait(1).routed, old_edga.state("bid")) == ([("BYX", 100, "10.09")], ["away"])


@pytest.mark.parametrize(
    "route", [{"strategy": "RMPT"}, {"strategy": "RMPL"}, {"strategy": "DIRC", "destinations": ["IEX"]}]
)
def test_on_the_old_edga_a_midpoint_peg_without_nds_takes_this_book_then_midpoint_venues_and_posts(old_edga, route):
    assert old_edga.buy("nds", 300, peg="midpoint", handling="non_displayed_swap", **route).rejection
    old_edga.dark(0, 100)
    old_edga.sell("here", 100, peg="midpoint")
    assert old_edga.buy("peg", 300, peg="midpoint", **route).trades == [("here", 100, "10.05")]
    assert (old_edga.wait(1).routed, old_edga.place("peg")) == ([("DARK", 100, "10.05")], ("10.05", None))
