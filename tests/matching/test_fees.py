"""Fee codes and amounts, and Rule 11.15's breaks and corrections."""

from datetime import date

import pytest
from msgspec import structs

from matching import commands
from matching.events import Filled, TradeBroken, TradeCorrected
from matching.prices import format_fee
from matching.setup import Rate
from tests.support.market import Market, rules_for

HIDDEN = {"displayed": False}


@pytest.mark.parametrize(
    ("start", "listing", "add", "remove"),
    [
        ("10:00", "NYSE", "V", "W"),
        ("10:00", "ARCA", "B", "BB"),
        ("10:00", "NASDAQ", "Y", "N"),
        ("08:30", "NASDAQ", "3", "6"),
        ("17:00", "ARCA", "4", "6"),
    ],
)
@pytest.mark.parametrize(("name", "rebate"), [("EDGX", "-0.16000"), ("EDGA", "-0.27000")])
def test_a_displayed_trade_is_coded_by_session_and_tape(name, rebate, start, listing, add, remove):
    venue = Market(name, start=start, listing=listing)
    venue.buy("bid", 100, "10.00", time_in_force="gtx")
    outcome = venue.sell("taker", 100, "10.00", time_in_force="ioc")
    assert outcome.fees == [("bid", add, rebate), ("taker", remove, "0.30000")]
    assert [fill.contra for fill in outcome.of(Filled)] == [name, name]


@pytest.mark.parametrize(
    ("order", "limit", "on_edgx", "on_edga"),
    [
        ({"price": "10.02"} | HIDDEN, "10.02", "HA -0.08000", "HA -0.25000"),
        ({"price": "10.12"} | HIDDEN, "10.10", "HI 0.00000", "HA -0.25000"),
        ({"price": "10.12"}, "10.10", "VI 0.00000", "V -0.27000"),
        ({"peg": "midpoint"}, "10.05", "MM -0.08000", "MM -0.25000"),
        ({"peg": "supplemental"}, "10.00", "RP -0.08000", "HA -0.25000"),
        ({"peg": "mdo"}, "10.03", "DM -0.08000", "DM -0.20000"),
        ({"peg": "mdo"}, "10.00", "V -0.16000", "DD -0.27000"),
        ({"peg": "mdo"} | HIDDEN, "10.00", "HA -0.08000", "DN -0.20000"),
        ({"peg": "mdo_qdp"}, "10.03", "DQ 0.04000", "DQ -0.20000"),
        ({"peg": "midpoint", "retail": "retail"}, "10.05", "ZA -0.30000", "MM -0.25000"),
    ],
)
def test_the_providers_code_goes_by_retail_then_order_type_then_hidden(edgx, edga, order, limit, on_edgx, on_edga):
    for venue, expected in ((edgx, on_edgx), (edga, on_edga)):
        venue.quote("10.00", "10.10")
        venue.buy("bid", 100, **order)
        assert venue.sell("taker", 100, limit, strategy="ROUX").fees[0] == ("bid", *expected.split())


@pytest.mark.parametrize(
    ("order", "on_edgx", "on_edga"),
    [
        ({"price": "10.03"} | HIDDEN, "W 0.30000", "HR 0.30000"),
        ({"peg": "midpoint"}, "W 0.30000", "MT 0.30000"),
        ({"peg": "mdo_qdp"}, "DX 0.25000", "DX 0.30000"),
        ({"price": "10.03", "retail": "retail"}, "ZM 0.00000", "W 0.30000"),
        ({"price": "10.03", "retail": "retail", "time_in_force": "ioc"}, "ZR 0.30000", "W 0.30000"),
    ],
)
def test_the_removers_code_goes_the_same_way(edgx, edga, order, on_edgx, on_edga):
    for venue, expected in ((edgx, on_edgx), (edga, on_edga)):
        venue.quote("10.00", "10.10")
        venue.sell("offer", 100, "10.03", **HIDDEN)
        assert venue.buy("taker", 100, **order).fees[1] == ("taker", *expected.split())


@pytest.mark.parametrize(("name", "add", "remove"), [("EDGX", "-0.03000", "1.50000"), ("EDGA", "-0.75000", "0.75000")])
def test_below_a_dollar_other_rates_apply(name, add, remove):
    venue = Market(name)
    venue.buy("bid", 1000, "0.50")
    assert venue.sell("taker", 1000, "0.50").fees == [("bid", "V", add), ("taker", "W", remove)]


def test_a_cross_is_coded_as_an_auction_even_for_retail(edgx):
    edgx.halt()
    edgx.buy("retail", 100, "10.05", retail="retail")
    edgx.sell("sell", 100, "10.05")
    edgx.resume()
    edgx.trade("10.05")
    assert edgx.quote("10.00", "10.10").fees == [("retail", "OO", "0.10000"), ("sell", "OO", "0.10000")]


@pytest.mark.parametrize(
    ("away", "price", "code", "fee"),
    [("NASDAQ", "10.00", "SW", "0.31000"), ("NASDAQ", "0.50", "SW", "0.15000"), ("NYSE", "10.00", "D", "0.28000")],
)
def test_swpa_is_coded_sw_except_at_nyse(market, away, price, code, fee):
    edgx = market(pivot=price)
    edgx.quote(None, price, away)
    edgx.buy("sweep", 100, price, strategy="SWPA")
    assert edgx.wait(1).fees == [("sweep", code, fee)]


@pytest.mark.parametrize(
    ("away", "order", "code", "fee"),
    [
        ("IEX", {"strategy": "ROUT", "retail": "retail"}, "RT", "0.30000"),
        ("IEX", {"strategy": "ROUX"}, "RX", "0.30000"),
        ("BYX", {"strategy": "ALLB"}, "AY", "-0.02000"),
        ("BX", {"strategy": "ROUC"}, "C", "-0.05000"),
        ("NASDAQ", {"strategy": "DIRC", "destinations": ["NASDAQ"]}, "J", "0.30000"),
        ("IEX", {"strategy": "DIRC", "destinations": ["IEX"]}, "X", "0.30000"),
        ("IEX", {"strategy": "DIRC", "destinations": ["IEX"], "iso": True}, "S", "0.33000"),
    ],
)
def test_a_routed_fill_is_coded_by_strategy_and_venue(edgx, away, order, code, fee):
    edgx.quote("10.00", "10.10", away)
    edgx.buy("bid", 100, "10.10", **order)
    assert edgx.wait(1).fees == [("bid", code, fee)]


def test_each_day_takes_the_schedule_then_in_force():
    (shipped,) = rules_for("EDGX", ()).fees
    first = structs.replace(shipped, effective=date(2026, 1, 1))
    second = structs.replace(shipped, effective=date(2026, 3, 3), rates=shipped.rates | {"W": Rate(100)})
    edgx, fees = Market(rules={"fees": (first, second)}), []
    for day in ("02", "03"):
        edgx.until(f"2026-03-{day}T10:00")
        edgx.buy(f"bid {day}", 100, "10.00")
        fees.append(edgx.sell(f"taker {day}", 100, "10.00").fees[1][2])
    assert fees == ["0.30000", "0.10000"]


@pytest.mark.parametrize("side", [0, 1])
def test_either_sides_execution_breaks_the_trade_once_and_the_shares_do_not_return(venue, side):
    venue.buy("bid", 300, "10.00")
    fills = venue.sell("taker", 100, "10.00").of(Filled)
    outcome = venue.apply(commands.BreakTrade(fills[side].exec_id))
    assert ([e.fill for e in outcome.of(TradeBroken)], outcome.feed) == (fills, [("Broken",)])
    assert venue.order("bid").leaves == 200
    with pytest.raises(commands.NotFound):
        venue.apply(commands.BreakTrade(fills[0].exec_id))


def test_a_correction_reprints_the_trade_and_recomputes_its_fees():
    edgx = Market()
    edgx.buy("bid", 1000, "0.50")
    fills = edgx.sell("taker", 1000, "0.50").of(Filled)
    outcome = edgx.apply(commands.CorrectTrade(fills[0].exec_id, edgx.price("0.60")))
    corrections = [(e.fill, format_fee(e.fee)) for e in outcome.of(TradeCorrected)]
    assert corrections == [(fills[0], "-0.03000"), (fills[1], "1.80000")]
    assert outcome.feed == [("Broken",), ("Traded", 1000, "0.60")]


@pytest.mark.parametrize(("price", "code"), [("10.00", "DD"), ("10.03", "DM")])
def test_an_mdo_that_provides_on_entry_is_coded_by_whether_it_used_its_range(edga, price, code):
    edga.quote("10.00", "10.10")
    edga.sell("swaps", 100, price, handling="non_displayed_swap", displayed=False)
    assert edga.buy("mdo", 100, peg="mdo").fees[0][:2] == ("mdo", code)
