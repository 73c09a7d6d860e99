"""Runs, parent orders, shortfall, profit and the list of fills, each worked out by hand.

The NBBO starts at 9.90 by 10.10. Adding earns $0.0016 a share and removing costs $0.0030.
"""

import csv
import io

import pytest

from config.errors import BadInput
from matching import commands as c
from matching.calendar import HOUR, SECOND
from matching.instructions import ShortSale, Side, TimeInForce
from matching.prices import parse_price
from sandbook.reports import formats, parents, sheets
from sandbook.reports.chart import draw

SHORTFALL = ("shortfall_price", "shortfall_fees", "shortfall_unfilled", "shortfall", "shortfall_bps")
PROFIT = ("position", "mark_price", "realized_profit", "unrealized_profit", "profit")


def pick(row, *keys):
    return tuple(row[key] for key in keys)


def parents_of(day, session, *keys):
    return [pick(parent, *keys) for parent in day.json()["parents"] if parent["session"] == session]


def sell(day, qty, price, symbol="IBM", **terms):
    """A rests a sell, and B buys from it."""
    day.order("A", Side.SELL, qty, price, symbol=symbol, **terms)
    return day.order("B", Side.BUY, qty, price, symbol=symbol)


@pytest.mark.parametrize("link_id", ["TWAP", ""])
def test_an_algo_that_buys_all_its_shares_is_complete_however_many_children_it_cancels(day, link_id):
    for number in range(3):
        day.order("A", Side.BUY, 100, "9.90", f"join{number}", link_id=link_id)
        day.do(c.CancelOrder("A", f"pull{number}", f"join{number}"))
        day.trade(100, "10.02", link_id=link_id)
    assert day.row("A", "fill_rate_percent", "parent_shares", "completion_percent") == ("50.0", 300, "100.0")
    keys = ("parent", "side", "orders", "shares", "filled_shares", "passive_percent")
    assert parents_of(day, "A", *keys) == [(link_id or None, "buy", 6, 300, 300, "100.0")]
    # 300 shares, each 2 cents over the midpoint, less a rebate of 48 cents, on $3,000
    assert sheets.summary(day.report(sessions=["A"])) == (
        "Bought 300 shares for 1 parent order, leaving none unfilled. "
        "Shortfall with fees: 18.40 bps, a cost against the arrival price."
    )


def test_orders_without_a_link_are_one_parent_for_each_side_symbol_and_day(day):
    day.quote("49.90", "50.10", "KO")
    day.trade(100, "10.00")
    day.trade(200, "10.00", link_id="P")
    day.trade(300, "10.00")
    sell(day, 400, "10.00")
    sell(day, 500, "50.00", "KO")
    day.wait(24 * HOUR)
    day.trade(600, "10.00")
    assert parents_of(day, "A", "parent", "symbol", "side", "shares") == [
        ("P", "IBM", "buy", 200),
        (None, "IBM", "buy", 400),
        (None, "IBM", "sell", 400),
        (None, "KO", "sell", 500),
        (None, "IBM", "buy", 600),
    ]


def test_shortfall_without_a_link_is_against_the_first_arrival_while_slippage_stays_with_each_order(day):
    day.trade(100, "10.00")
    day.quote("10.90", "11.10")
    day.trade(100, "11.00")
    assert day.row("A", "arrival_slippage_bps", *SHORTFALL) == ("0.00", "100.00", "-0.32", "0.00", "99.68", "498.40")
    assert parents_of(day, "A", "arrival_price", "average_price", "arrival_slippage_bps") == [
        ("10.0000", "10.5000", "500.00")
    ]


def test_shares_left_unfilled_cost_the_move_until_the_last_child_ends(day):
    day.order("A", Side.BUY, 1_000, "9.95", "bid")
    day.order("B", Side.SELL, 400, "9.95")
    day.quote("10.20", "10.40")
    day.do(c.CancelOrder("A", "pull", "bid"))
    day.quote("11.90", "12.10")
    # 400 at 5 cents under, a rebate of 64 cents, and 600 that rose by 30 cents, on $10,000
    assert day.row("A", "completion_percent", *SHORTFALL) == ("40.0", "-20.00", "-0.64", "180.00", "159.36", "159.36")
    assert "leaving 600 unfilled" in sheets.summary(day.report())


def test_a_short_sale_that_is_still_working_is_measured_to_the_end(day):
    day.order("A", Side.SELL, 500, "10.05", short=ShortSale.SHORT)
    day.order("B", Side.BUY, 200, "10.05")
    day.quote("9.70", "9.90")
    # 200 at 5 cents over, a rebate of 32 cents, and 300 that fell by 20 cents, on $5,000
    assert day.row("A", *SHORTFALL) == ("-10.00", "-0.32", "60.00", "49.68", "99.36")
    assert day.row("A", *PROFIT) == (-200, "9.8000", "0.00", "50.00", "50.32")


def test_a_replace_changes_a_parents_size_only_upwards(day):
    day.order("A", Side.BUY, 300, "9.95", "one")
    day.do(c.ReplaceOrder("A", "two", "one", qty=700))
    day.do(c.ReplaceOrder("A", "three", "two", qty=200))
    assert parents_of(day, "A", "orders", "shares", "filled_shares", "average_price") == [(1, 700, 0, None)]


def test_a_parent_with_no_arrival_price_has_no_shortfall(day):
    sell(day, 100, "50.00", "KO")
    assert day.row("A", *SHORTFALL) == (None,) * 5
    assert day.row("A", *PROFIT) == (-100, "50.0000", "0.00", "0.00", "0.16")  # with no NBBO, marked at its fill


def test_each_parent_has_the_vwap_of_its_own_time(day):
    day.order("A", Side.BUY, 100, "10.03", link_id="EARLY")
    day.do(c.AwayTrade("IBM", "NYSE", parse_price("9.99"), 300))
    day.order("B", Side.SELL, 100, "10.03")
    day.wait(SECOND)
    day.order("A", Side.SELL, 100, "10.02", link_id="LATE")
    day.do(c.AwayTrade("IBM", "NYSE", parse_price("10.06"), 100))
    day.order("B", Side.BUY, 100, "10.02")
    assert parents_of(day, "A", "vwap", "vwap_slippage_bps") == [("10.0000", "30.00"), ("10.0400", "19.92")]


@pytest.mark.parametrize(("bought_again", "expected"), [(False, (300, "66.7")), (True, (300, "100.0"))])
def test_busted_shares_are_unfilled_until_they_are_bought_again(day, bought_again, expected):
    busted, _ = day.trade(100, "10.00")
    day.trade(200, "10.00")
    day.do(c.BreakTrade(busted.exec_id))
    if bought_again:
        day.trade(100, "10.00")
    assert day.row("A", "parent_shares", "completion_percent") == expected


def test_profit_is_by_average_cost_through_a_turn_from_long_to_short(day):
    day.trade(100, "9.96")
    day.trade(300, "10.00")  # 400 at 9.99
    sell(day, 100, "10.04")  # 5.00
    sell(day, 500, "10.02", short=ShortSale.SHORT)  # 9.00, and then 200 short at 10.02
    day.trade(50, "9.92")  # 5.00
    day.quote("10.00", "10.11")
    assert day.row("A", *PROFIT) == (-150, "10.0550", "19.00", "-5.25", "15.43")
    assert day.row("B", *PROFIT) == (150, "10.0550", "-19.00", "5.25", "-16.90")


def test_busts_and_corrections_reach_the_shortfall_the_profit_and_the_list(day):
    busted, _ = day.trade(500, "10.09")
    corrected, _ = day.trade(100, "10.05", link_id="=P")
    sell(day, 40, "10.06", short=ShortSale.SHORT)
    day.do(c.BreakTrade(busted.exec_id))
    day.do(c.CorrectTrade(corrected.exec_id, parse_price("10.01")))
    assert day.row("A", *PROFIT) == (60, "10.0000", "2.00", "-0.60", "1.62")
    assert ("=P", "1.00", "0.84") in parents_of(day, "A", "parent", "shortfall_price", "shortfall")

    day.report(sessions=["A"], fills=(file := io.StringIO()))
    keys = ("side", "qty", "price", "fee", "liquidity", "parent", "status", "reported_qty", "reported_price")
    assert [pick(row, *keys) for row in csv.DictReader(io.StringIO(file.getvalue()))] == [
        ("buy", "0", "10.09", "0.00000", "added", "", "busted", "500", "10.09"),
        ("buy", "100", "10.01", "-0.16000", "added", "'=P", "corrected", "100", "10.05"),
        ("short", "40", "10.06", "-0.06400", "added", "", "filled", "40", "10.06"),
    ]


def test_dollars_add_up_over_symbols_and_positions_do_not(day):
    day.quote("49.90", "50.10", "KO")
    day.trade(100, "10.02")
    sell(day, 200, "49.95", "KO")
    day.quote("49.00", "49.20", "KO")
    # IBM: 2.00 over on $1,000, and now worth 2.00 less. KO: 10.00 under on $10,000, and now 170.00 cheaper.
    total = day.json(sessions=["A"])["total"]
    assert pick(total, *SHORTFALL) == ("12.00", "-0.48", "0.00", "11.52", "10.47")
    assert pick(total, *PROFIT) == (None, None, "0.00", "168.00", "168.48")


def test_a_position_is_marked_at_the_close_and_carried_to_the_next_day(day):
    day.trade(100, "10.00")
    day.quote("10.40", "10.60")
    day.wait(7 * HOUR)
    day.quote("1.00", "10.60")
    assert day.row("A", *PROFIT) == (100, "10.5000", "0.00", "50.00", "50.16")
    day.wait(17 * HOUR)
    day.quote("10.90", "11.10")
    sell(day, 60, "11.05")
    assert day.row("A", *PROFIT) == (40, "11.0000", "63.00", "40.00", "103.26")


def test_trading_after_the_close_is_marked_after_the_close(day):
    day.wait(7 * HOUR)
    day.quote("10.90", "11.10")
    day.order("A", Side.BUY, 100, "10.50", time_in_force=TimeInForce.GTX)
    day.quote("11.00", "11.20")
    assert day.row("A", "shortfall_unfilled") == ("10.00",)


def test_a_position_is_marked_where_the_recording_ended(day):
    day.trade(100, "10.00")
    day.do(c.EndRecorded("IBM"))
    day.quote("1.00", "10.10")
    assert day.row("A", "mark_price") == ("10.0000",)


@pytest.fixture
def three_tests(day):
    day.trade(100, "9.98")
    day.wait(5 * SECOND)
    day.reset()
    day.reset()
    day.quote("19.90", "20.10")
    day.order("A", Side.BUY, 100, "19.00")
    sell(day, 300, "20.05")
    day.wait(2 * SECOND)
    day.reset()
    return day


def test_each_run_starts_flat_and_the_totals_add_them_up(three_tests):
    report = three_tests.json(sessions=["A"])
    keys = ("bought_shares", "sold_shares", "realized_profit", "profit")
    assert [(run["run"], run["end"][11:19], *pick(run["total"], *keys)) for run in report["runs"]] == [
        (1, "10:00:05", 100, 0, "0.00", "2.16"),
        (2, "10:00:00", 0, 0, "0.00", "0.00"),
        (3, "10:00:02", 0, 300, "0.00", "15.48"),
        (4, "10:00:00", 0, 0, "0.00", "0.00"),
    ]
    assert pick(report["total"], *keys) == (100, 300, "0.00", "17.64")
    assert [parent["run"] for parent in report["parents"]] == [1, 3, 3]
    assert sheets.summary(three_tests.report()).endswith("That is 2 runs added together: --run N shows one.")
    assert [row[0] for row in sheets.leading_sheets(three_tests.report(), 20)[0].rows] == [1, 3]


def test_one_run_can_be_asked_for(three_tests):
    whole, third = three_tests.json(), three_tests.json(run=3)
    assert third["runs"] == [whole["runs"][2]]
    assert pick(third, "rows", "total", "end") == pick(whole["runs"][2], "rows", "total", "end")
    assert third["parents"] == [parent for parent in whole["parents"] if parent["run"] == 3]
    assert sheets.headline(three_tests.report(run=3)).startswith("EDGX, run 3 of 4, 2026-03-02 10:00:00 to 10:00:02")
    assert formats.to_html(three_tests.report(run=3)).count("<svg") == 1
    with pytest.raises(BadInput, match="--run 5: unused holds runs 1 to 4"):
        three_tests.report(run=5)


def test_the_oldest_idle_parents_make_room_and_still_count(day, monkeypatch):
    monkeypatch.setattr(parents, "MAX_PARENTS", 2)
    day.order("A", Side.BUY, 100, "9.95", link_id="SLOW")
    for number in range(5):
        day.trade(100, "10.01", link_id=f"P{number}")
    day.order("B", Side.SELL, 100, "9.95")
    # 5 cents under 10.00, and five times 1.5 cents under 10.025
    assert day.row("A", "parent_orders", "completion_percent", "shortfall_price") == (6, "100.0", "-12.50")


def test_the_chart_has_the_vwap_and_tells_passive_from_aggressive(day):
    day.order("A", Side.BUY, 100, "10.03")
    day.wait(SECOND)
    day.do(c.AwayTrade("IBM", "NYSE", parse_price("9.99"), 300))
    day.wait(SECOND)
    day.order("B", Side.SELL, 100, "10.03")
    day.order("A", Side.BUY, 100, "10.10")
    day.wait(SECOND)
    (trace,) = day.report().details.traces
    assert list(dict.fromkeys(vwap for *_, vwap in trace.quotes)) == [None, 99_900, 100_000, 100_200]
    chart = draw(trace)
    assert [(dot.side, dot.style) for dot in chart.dots] == [
        ("buy", "passive"),
        ("sell", "aggressive"),
        ("buy", "aggressive"),
    ]
    assert f'<path class="vwap" d="{chart.vwap}"' in formats.to_html(day.report())
    assert chart.vwap.count("V") == 2


def test_a_link_id_stays_text_in_the_page(day):
    day.trade(100, "10.00", link_id="<b>P</b>")
    assert "&lt;b&gt;P" in formats.to_html(day.report())
