"""Orders that cannot be accepted: bad terms, forbidden combinations and port limits."""

import pytest

from matching import commands
from matching.instructions import Handling, Side
from matching.prices import parse_price
from tests.support.market import Market

HIDDEN, IOC, MARKET = {"displayed": False}, {"time_in_force": "ioc"}, {"type": "market"}
POST_ONLY, NDS = {"handling": "post_only"}, {"handling": "non_displayed_swap"}
AWAY = {"handling": "post_to_away", "destinations": ["NYSE"]}

CONFLICTS = [
    ({"type": "pegged"}, "a pegged order", "no peg instruction"),
    ({"type": "limit", "peg": "primary"}, "a limit order", "a peg instruction"),
    ({"peg_offset": "0.01"}, "a limit order", "a peg offset"),
    ({"type": "stop"}, "a stop order", "no stop price"),
    ({"stop_price": "10.00"}, "a limit order", "a stop price"),
    ({"time_in_force": "gtd"}, "time in force GTD", "no expire time"),
    ({"expire_time": "15:00"}, "time in force DAY", "an expire time"),
    ({"short": "short"}, "a buy", "a short sale marking"),
    (POST_ONLY | IOC, "Post Only", "IOC"),
    (POST_ONLY | MARKET, "Post Only", "a market order"),
    (NDS, "Non-Displayed Swap", "a displayed order"),
    ({"iso": True} | MARKET, "ISO", "a market order"),
    ({"discretion": "0.01"} | IOC, "a Discretionary Range", "IOC"),
    ({"discretion": "0.01"} | POST_ONLY, "a Discretionary Range", "Post Only"),
    ({"discretion": "0.01"} | MARKET, "a Discretionary Range", "a market order"),
    ({"max_floor": 100} | HIDDEN, "a reserve", "a non-displayed order"),
    ({"max_floor": 100} | MARKET, "a reserve", "a market order"),
    ({"display_range": 100}, "a display range", "no reserve"),
    ({"max_floor": 100, "display_range": 100}, "a display range", "a max floor no larger than it"),
    ({"min_qty": 100}, "a minimum quantity", "a displayed order"),
    ({"min_qty": 100, "peg": "mdo"}, "a minimum quantity", "a displayed order"),
    ({"min_qty": 100, "handling": "route"} | HIDDEN, "a minimum quantity", "routing"),
    ({"attribution": "retail"}, "retail attribution", "an order that is not retail"),
    ({"peg": "mdo"} | IOC, "an MDO", "IOC"),
    ({"peg": "mdo_qdp", "time_in_force": "fok"}, "an MDO with QDP", "FOK"),
    ({"peg": "mdo", "peg_offset": "0.01"}, "displaying an MDO", "an aggressive offset"),
    ({"peg": "mdo", "handling": "route"}, "an MDO", "routing"),
    ({"peg": "mdo", "max_floor": 100}, "an MDO", "a reserve"),
    ({"peg": "mdo", "iso": True}, "an MDO", "ISO"),
    ({"peg": "mdo"} | NDS | HIDDEN, "an MDO", "Non-Displayed Swap"),
    ({"peg": "midpoint", "displayed": True}, "a MidPoint Peg", "being displayed"),
    ({"peg": "midpoint", "discretion": "0.01"}, "a MidPoint Peg", "a Discretionary Range"),
    ({"peg": "midpoint", "peg_offset": "0.01"}, "a MidPoint Peg", "a peg offset"),
    ({"peg": "midpoint", "strategy": "DIRC", "destinations": ["IEX"]}, "a MidPoint Peg", "routing"),
    ({"peg": "market", "displayed": True}, "a Market Peg", "being displayed"),
    ({"peg": "primary", "handling": "super_aggressive"}, "a Primary Peg", "routing"),
    ({"peg": "market_maker"} | HIDDEN, "a Market Maker Peg", "being non-displayed"),
    ({"peg": "supplemental"} | IOC, "a Supplemental Peg", "IOC"),
    ({"peg": "supplemental"} | POST_ONLY, "a Supplemental Peg", "Post Only"),
    ({"strategy": "ROUX"} | POST_ONLY, "routing strategy ROUX", "Post Only"),
    ({"strategy": "ROUX", "time_in_force": "fok"}, "routing", "FOK"),
    ({"strategy": "ROUX", "iso": True}, "ISO", "routing strategy ROUX"),
    ({"strategy": "SWPA", "delivery": "rtf"}, "Route To Improve or Route To Fill", "routing strategy SWPA"),
    ({"strategy": "ROUX", "auctions": "open"}, "a listing market auction", "routing strategy ROUX"),
    ({"strategy": "ROUT", "lit_only": True}, "lit venues only", "routing strategy ROUT"),
    ({"no_last_sweep": True} | IOC, "no last sweep", "Book Only"),
    ({"no_last_sweep": True, "strategy": "ROUX"}, "no last sweep", "DAY"),
    ({"strategy": "DIRC"}, "routing strategy DIRC", "no destination"),
    ({"strategy": "ROUX", "destinations": ["NYSE"]}, "a destination", "routing strategy ROUX"),
    (AWAY | MARKET, "Post to Away", "a market order"),
    (AWAY | IOC, "Post to Away", "IOC"),
    (AWAY | {"destinations": []}, "Post to Away", "no destination"),
    (AWAY | {"destinations": ["NYSE", "ARCA"]}, "Post to Away", "several destinations"),
    (AWAY | {"destinations": ["IEX"]}, "Post to Away", "destination IEX"),
]


def test_a_forbidden_combination_is_rejected_with_the_two_things_that_conflict(unmirrored):
    venue = unmirrored()
    rejections = [venue.buy("a", 500, "10.00", **instructions).rejection for instructions, _, _ in CONFLICTS]
    assert rejections == [f"Z: {one} conflicts with {other}" for _, one, other in CONFLICTS]
    assert venue.engine.open_orders("BUYER") == 0


def test_a_displayed_peg_takes_only_a_passive_offset_on_either_side(quoted):
    assert quoted.buy("passive", 100, peg="primary", displayed=True, peg_offset="-0.01").rejection is None
    rejection = quoted.buy("aggressive", 100, peg="primary", displayed=True, peg_offset="0.01").rejection
    assert rejection == "Z: displaying a Primary Peg conflicts with an aggressive offset"


def test_a_displayed_primary_peg_with_an_offset_trades_only_in_regular_hours(any_venue):
    venue, peg = any_venue(start="09:00"), {"peg": "primary", "displayed": True, "peg_offset": "-0.01"}
    assert [venue.buy(tif, 100, time_in_force=tif, **peg).rejection for tif in ("rho", "day")] == [
        None,
        "Z: a displayed Primary Peg with an offset conflicts with trading outside regular hours",
    ]


def test_bad_sizes_and_prices_are_rejected(unmirrored):
    venue = unmirrored()
    assert [
        venue.buy("a", 0, "10.00").rejection,
        venue.buy("a", 25_001, "10.00").rejection,
        venue.buy("a", 100, "10.001").rejection,
        venue.buy("a", 100, "0").rejection,
        venue.buy("a", 100, type="limit").rejection,
        venue.buy("a", 100, type="stop", stop_price="10.005").rejection,
        venue.buy("a", 100, "10.00", discretion="100").rejection,
        venue.buy("a", 100, "10.00", discretion="0.005").rejection,
        venue.buy("a", 900, "10.00", max_floor=300, display_range=50).rejection,
        venue.apply(commands.NewOrder("BUYER", "a", "NOSUCH", Side.BUY, 100, parse_price("10.00"))).rejection,
    ] == [
        "Z: order quantity 0 must be at least 1",
        "M: order quantity 25001 is over the limit of 25000",
        "Z: price 10.001 is not a multiple of 0.01",
        "Z: price 0.00 must be above zero and under $1,000,000",
        "Z: a limit order needs a price",
        "Z: stop price 10.005 is not a multiple of 0.01",
        "Z: discretion must be from 0 to 99.99",
        "Z: discretion 0.005 is not a whole number of ticks",
        "Z: display range 50 is not in round lots of 100",
        "Y: unknown symbol NOSUCH",
    ]


def test_a_clordid_is_a_duplicate_only_of_its_own_sessions_live_orders(venue):
    venue.buy("a", 100, "10.00")
    assert venue.buy("a", 100, "10.00").rejection == "D: ClOrdID a is that of a live order"
    assert venue.buy("a", 100, "10.00", via="SELLER").rejection is None
    venue.cancel("a")
    assert venue.buy("a", 100, "10.00").rejection is None


@pytest.mark.parametrize(
    ("limit", "order", "rejection"),
    [
        ({"max_order_qty": 2_000_000}, {"qty": 1_000_000}, "M: order quantity 1000000 is over the limit of 999999"),
        ({"max_order_value": parse_price("1000")}, {"qty": 101}, "m: order value 1010.00 is over the limit of 1000.00"),
        ({"max_open_orders": 1}, {"qty": 100}, "o: the session has its limit of 1 open orders"),
        ({"allowed_mpids": ("ALSO",)}, {"qty": 100, "mpid": "ELSE"}, "A: MPID ELSE is not permitted on this session"),
    ],
)
def test_port_limits(limit, order, rejection):
    edgx = Market()
    edgx.port("BUYER", **limit)
    assert edgx.buy("within", 100, "10.00").rejection is None
    assert edgx.buy("beyond", price="10.00", **order).rejection == rejection


def test_orders_are_routable_by_default_but_isos_and_foks_are_book_only(quoted):
    for name, instructions in (("iso", {"iso": True} | IOC), ("fok", {"time_in_force": "fok"}), ("plain", {})):
        quoted.buy(name, 100, "10.10", handling=None, **instructions)
    assert quoted.wait(1).fills == [("plain", 100, "10.10", "X")]


def test_a_port_sets_the_default_handling_and_strategy(quoted):
    quoted.port("POSTS", default_handling=Handling.POST_ONLY)
    quoted.port("DARKLY", default_strategy="ROUZ")
    quoted.sell("offer", 100, "10.10")
    assert quoted.buy("a", 100, "10.10", handling=None, via="POSTS").cancels == [("a", "W")]
    assert quoted.buy("b", 200, "10.10", handling=None, via="DARKLY").trades == [("offer", 100, "10.10")]
    assert quoted.wait(1).routed == []
