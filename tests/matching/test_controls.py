"""The operator's and the market sources' commands: what is refused, and recorded executions."""

import pytest
from msgspec import msgpack

from matching import commands
from matching.commands import BACKGROUND, Quote
from matching.instructions import Side
from tests.support.market import SYMBOL, Market

TEN, ELEVEN = 100_000, 110_000


@pytest.mark.parametrize(
    ("before", "command", "cause"),
    [
        (None, commands.Halt("NOSUCH"), "unknown symbol"),
        (None, commands.Resume(SYMBOL), "not halted"),
        (None, commands.Open(SYMBOL), "not halted"),
        (commands.Halt(SYMBOL), commands.Halt(SYMBOL), "already halted"),
        (None, commands.SetBands(SYMBOL, ELEVEN, TEN), "below the upper band"),
        (None, commands.SetBands(SYMBOL, TEN, None), "both bands"),
        (None, commands.SetQuotes(SYMBOL, (Quote("ARCA", TEN, 100), Quote("MOON", TEN, 100))), "unknown venue"),
        (None, commands.SetQuotes(SYMBOL, (Quote("EDGX", TEN, 100),)), "this exchange"),
        (None, commands.SetQuotes(SYMBOL, (Quote("ARCA", TEN, 0),)), "size"),
        (None, commands.AwayTrade(SYMBOL, "NYSE", 0, 100), "price"),
        (None, commands.SetDarkLiquidity(SYMBOL, "DARK", -1), "sizes"),
        (None, commands.TripBreaker(4), "Level 1, 2 or 3"),
        (commands.TripBreaker(1), commands.TripBreaker(1), "already"),
        (commands.TripBreaker(3), commands.Resume(SYMBOL), "Level 3"),
        (None, commands.BreakTrade(999), "not among"),
        (None, commands.ForceFill(999), "no live order"),
        (None, commands.ExecuteRecorded(SYMBOL, Side.BUY, 0, TEN), "size"),
    ],
)
def test_a_refused_command_names_the_cause_and_changes_nothing(before, command, cause):
    edgx = Market()
    edgx.quote("10.00", "10.10")
    edgx.buy("bid", 100, "10.01")
    edgx.apply(before or commands.Tick())
    state = msgpack.encode(edgx.engine.snapshot())
    with pytest.raises(commands.Refused, match=cause):
        edgx.apply(command)
    assert edgx.wait(0).events == []
    assert msgpack.encode(edgx.engine.snapshot()) == state


def test_from_15_25_only_a_level_3_decline_halts_trading():
    edgx = Market(start="15:25")
    with pytest.raises(commands.Conflict, match="last 35 minutes"):
        edgx.breaker(2)
    assert edgx.breaker(3).feed == [("StatusChanged", "halted")]


def test_a_forced_fill_is_at_the_ranked_price_and_out_of_turn(quoted):
    quoted.buy("first", 100, "10.02")
    quoted.buy("second", 300, "10.01")
    assert quoted.apply(commands.ForceFill(quoted.ids["second"], 100)).fills == [("second", 100, "10.01", "A")]


def background(venue, name, qty, price):
    side = Side.SELL if venue.mirrored else Side.BUY
    venue.apply(commands.NewOrder(BACKGROUND, name, SYMBOL, side, qty, venue.price(price)))


def execute(venue, qty, price, name=""):
    side = Side.SELL if venue.mirrored else Side.BUY
    return venue.apply(commands.ExecuteRecorded(SYMBOL, side, qty, venue.price(price), name))


def recorded_leaves(venue, *names):
    return [order.leaves if (order := venue.engine.live_order(BACKGROUND, name)) else 0 for name in names]


def test_a_recorded_execution_fills_users_orders_with_priority_and_the_background_stays_as_recorded(edgx):
    edgx.buy("earlier", 100, "10.00")
    background(edgx, "other", 100, "10.00")
    background(edgx, "named", 500, "10.00")
    edgx.buy("later", 100, "10.00")
    edgx.buy("better", 100, "10.01")
    edgx.buy("retail", 100, "10.00", retail="priority")
    outcome = execute(edgx, 400, "10.00", "named")
    assert outcome.trades == [("better", 100, "10.01"), ("retail", 100, "10.00"), ("earlier", 100, "10.00")]
    assert recorded_leaves(edgx, "other", "named") == [100, 100]


def test_an_order_behind_the_recorded_one_fills_only_once_the_record_passes_it(venue):
    background(venue, "ahead", 100, "10.00")
    venue.buy("user", 100, "10.00")
    background(venue, "behind", 100, "10.00")
    assert execute(venue, 100, "10.00", "ahead").fills == []
    assert execute(venue, 100, "10.00", "behind").fills == [("user", 100, "10.00", "A")]


def test_a_recorded_hidden_execution_fills_displayed_orders_at_its_price_and_prints_the_rest(venue):
    venue.buy("displayed", 100, "10.00")
    venue.buy("hidden", 100, "10.00", displayed=False)
    assert execute(venue, 300, "10.00").feed == [("Executed", "displayed", 100, "10.00"), ("Traded", 200, "10.00")]


def test_a_recorded_execution_respects_minimums_and_halts(venue):
    venue.buy("minimum", 500, "10.01", min_qty=300, displayed=False)
    assert execute(venue, 200, "10.00").fills == []
    venue.buy("queued", 100, "10.01")
    venue.halt()
    assert execute(venue, 500, "10.00").feed == []
