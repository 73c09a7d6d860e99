"""Each figure of the report, worked out by hand, from the events of a real engine."""

import csv
import io

import pytest

from matching import commands as c
from matching.calendar import HOUR, MILLISECOND, SECOND
from matching.instructions import Side, TimeInForce
from matching.prices import parse_price
from sandbook.reports import formats, run, sheets
from sandbook.reports.chart import draw
from sandbook.reports.tally import MAX_CHARTS


def test_fill_rate_and_time_to_fill(day):
    day.order("A", Side.BUY, 300, "10.00")
    day.order("A", Side.BUY, 100, "9.95", "idle")
    day.do(c.ReplaceOrder("A", "larger", "idle", qty=700))
    day.wait(2 * SECOND)
    day.order("B", Side.SELL, 100, "10.00")
    day.wait(3_456 * MILLISECOND)
    day.order("B", Side.SELL, 200, "10.00")
    keys = ("orders", "orders_filled", "ordered_shares", "fill_rate_percent", "first_fill_seconds", "full_fill_seconds")
    assert day.row("A", *keys) == (2, 1, 1_000, "30.0", "2.000", "5.460")
    assert day.row("B", *keys) == (2, 2, 300, "100.0", "0.000", "0.000")
    assert day.row("A", "mean_fill_seconds") == ("4.304",)


def test_slippage_is_against_the_midpoint_on_arrival(day):
    day.trade(100, "10.02")  # A arrives at 10.00, and B at 10.06, since A's bid is then the NBB
    assert day.row("A", "average_price", "arrival_slippage_bps") == ("10.0200", "20.00")
    assert day.row("B", "average_price", "arrival_slippage_bps") == ("10.0200", "39.76")


@pytest.mark.parametrize(("link_id", "slippage"), [("PARENT", "500.00"), ("", "0.00")])
def test_children_share_their_parents_arrival(day, link_id, slippage):
    day.trade(100, "10.00", link_id=link_id)
    day.quote("10.90", "11.10")
    day.trade(100, "11.00", link_id=link_id)
    assert day.row("A", "arrival_slippage_bps") == (slippage,)


def test_vwap_runs_from_the_first_order_to_the_last_fill(day):
    day.do(c.AwayTrade("IBM", "NYSE", parse_price("9.00"), 5_000))
    day.order("A", Side.BUY, 100, "10.03")
    day.do(c.AwayTrade("IBM", "NYSE", parse_price("9.99"), 300))
    day.order("B", Side.SELL, 100, "10.03")
    day.do(c.AwayTrade("IBM", "NYSE", parse_price("11.00"), 5_000))
    assert day.row("A", "vwap_slippage_bps") == ("30.00",)  # (300 at 9.99 and 100 at 10.03) make 10.00
    assert day.row("B", "vwap_slippage_bps") == ("0.00",)


def test_each_day_has_its_own_vwap(day):
    day.order("A", Side.BUY, 100, "9.95", time_in_force=TimeInForce.GTX)  # it expires as the day ends
    day.wait(24 * HOUR)
    day.do(c.AwayTrade("IBM", "NYSE", parse_price("9.00"), 5_000))
    day.trade(100, "10.00")
    assert day.row("A", "bought_shares", "vwap_slippage_bps") == (100, "0.00")


def test_markouts_take_the_midpoint_at_each_horizon_that_the_run_reaches(day):
    day.trade(100, "10.00")
    day.wait(SECOND)
    day.quote("9.90", "10.20")  # at the horizon itself
    day.wait(1)
    day.quote("9.70", "9.90")
    day.wait(30 * SECOND)
    keys = ("markout_1s_bps", "markout_10s_bps", "markout_60s_bps")
    assert day.row("A", *keys) == ("49.75", "-204.08", None)
    assert day.row("B", *keys) == ("-49.75", "204.08", None)


def test_liquidity_and_fees_by_code(day):
    day.trade(100, "10.00")
    day.trade(200, "10.00", displayed=False)
    day.order("A", Side.BUY, 100, "10.10")
    day.wait(SECOND)
    assert day.row("A", "added_shares", "removed_shares", "routed_shares") == (300, 0, 100)
    (codes,) = day.row("A", "fees_by_code")
    assert (codes["V"], codes["HA"]["shares"]) == ({"fills": 1, "shares": 100, "fees": "-0.16000"}, 200)
    assert day.row("B", "removed_shares", "fees", "fees_by_code") == (
        300,
        "0.90000",
        {"W": {"fills": 2, "shares": 300, "fees": "0.90000"}},
    )


def test_a_bust_takes_its_fill_out_of_every_figure_and_a_correction_reprices_it(day):
    busted, _ = day.trade(500, "10.09")
    corrected, _ = day.trade(100, "10.05")
    day.wait(2 * SECOND)
    day.do(c.CorrectTrade(busted.exec_id, parse_price("10.08")))
    day.do(c.BreakTrade(busted.exec_id))
    day.do(c.CorrectTrade(corrected.exec_id, parse_price("10.01")))
    assert day.row("A", "busts", "corrections", "bought_shares", "orders_filled", "fees") == (1, 1, 100, 1, "-0.16000")
    prices = ("average_price", "arrival_slippage_bps", "vwap_slippage_bps", "markout_1s_bps")
    assert day.row("A", *prices) == ("10.0100", "10.00", "0.00", "-10.00")
    assert [mark.shares for mark in day.report().details.traces[0].marks] == [100, 100]


def test_rejects_by_reason_and_one_row_for_made_up_symbols(day):
    for symbol in ("NOPE", "NEITHER"):
        day.order("A", Side.BUY, 100, "10.00", symbol=symbol)
    day.do(c.CancelOrder("A", "cancel", "nothing"))
    day.order("B", Side.BUY, 30_000, "10.00")
    assert day.row("A", "symbol", "rejects_by_reason") == ("(unknown)", {"O": 1, "Y": 2})
    assert day.row("B", "symbol", "orders", "rejects_by_reason", "fill_rate_percent") == ("IBM", 0, {"M": 1}, None)


def test_the_csv_holds_the_same_figures_as_the_json(day):
    day.trade(100, "10.02")
    day.order("B", Side.BUY, 30_000, "10.00")
    first, second = csv.DictReader(io.StringIO(formats.to_csv(day.report())))
    assert (first["fees"], first["fees_V"], first["markout_1s_bps"]) == ("-0.16000", "-0.16000", "")
    assert (second["arrival_slippage_bps"], second["rejects_M"]) == ("39.76", "1")


def test_an_order_older_than_the_kept_journal_counts_from_what_was_left_of_it(day, monkeypatch):
    day.order("A", Side.BUY, 500, "10.00")
    day.order("B", Side.SELL, 100, "10.00")
    day.commands.clear()
    caused = ((time, day.engine.apply(time, command)) for time, command in day.commands)
    monkeypatch.setattr(run, "read_events", lambda _: (day.engine, caused))
    day.commands.append((day.now, c.NewOrder("B", "later", "IBM", Side.SELL, 100, parse_price("10.00"))))
    keys = ("ordered_shares", "bought_shares", "first_fill_seconds", "arrival_slippage_bps")
    assert day.row("A", *keys) == (400, 100, None, None)


def test_a_reset_starts_a_new_chart_and_only_the_latest_are_kept(day):
    for _ in range(MAX_CHARTS + 1):
        day.wait(SECOND)
        day.trade(100, "10.00")
        day.reset()
    assert day.row("A", "bought_shares") == (100 * (MAX_CHARTS + 1),)
    assert formats.to_html(day.report()).count("<svg") == MAX_CHARTS


def test_a_long_day_is_thinned_for_its_chart_without_losing_a_share(day):
    for number in range(1_600):
        day.wait(SECOND)
        day.quote("9.90", f"10.{10 + number % 50}")
        day.trade(100, "10.00")
    (trace,) = day.report().details.traces
    assert len(trace.quotes) <= 1_501
    assert len(trace.marks) <= 400
    assert sum(mark.shares for mark in trace.marks) == 320_000


def test_a_stub_quote_does_not_flatten_the_chart(day):
    day.trade(100, "10.00")
    day.wait(SECOND)
    day.quote("0.01", "9999.00")
    labels = [label for _, label in draw(day.report().details.traces[0]).price_ticks]
    assert labels == ["9.90", "9.95", "10.00", "10.05", "10.10"]


def test_a_clients_text_stays_text_in_the_page(day):
    day.do(c.RejectOrder(c.NewOrder("A", "X", "IBM", Side.BUY, 1), "Z", "<script>alert(1)</script>"))
    page = formats.to_html(day.report())
    assert "&lt;script&gt;alert(1)" in page
    assert "<script" not in page


def test_fills_against_a_recording_are_split_by_what_it_has_to_show_for_them(day):
    day.trade(5, "10.02")
    assert "What the recording" not in formats.to_html(day.report())
    day.do(c.QuoteRecorded("IBM", (c.Quote("EDGX", 100_000, 100, 100_500, 70),), "quotes.csv, line 2"))
    day.order("A", Side.BUY, 1_000, "10.05")
    day.do(c.TradeRecorded("IBM", "EDGX", 100_400, 200, "trades.csv, line 2"))
    day.do(c.TradeRecorded("IBM", "NYSE", 100_400, 300, "trades.csv, line 3"))
    (busted,) = day.do(c.TradeRecorded("IBM", "NYSE", 100_400, 100, "trades.csv, line 4"))
    day.do(c.BreakTrade(busted.exec_id))
    day.wait(SECOND)
    day.do(c.EndRecorded("IBM"))
    assert day.row("A", "bought_shares", "recorded_shares", "inferred_shares", "taken_shares") == (575, 200, 300, 70)
    assert "What the recording has to show" in formats.to_html(day.report())
    assert sheets.headline(day.report()).endswith("The recording ended at 2026-03-02 10:00:01")
