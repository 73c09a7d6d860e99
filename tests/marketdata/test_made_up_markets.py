"""What the synthetic and the fitted market share: seeds, sessions, auctions, halts and restarts."""

import asyncio

import pytest

from marketdata.synthetic import market as synthetic_market
from matching.calendar import MINUTE, SECOND, Phase
from matching.commands import (
    BACKGROUND,
    AwayTrade,
    Halt,
    NewOrder,
    Quote,
    Resume,
    SetBands,
    SetQuotes,
    TripBreaker,
)
from matching.events import Printed, Status
from matching.instructions import Handling, OrderType, Peg, TimeInForce
from matching.prices import ONE_CENT
from matching.setup import Listing
from tests.support.made_up import ONE, VARIED, made_up, own_commands, statuses
from tests.support.markets import moment


@pytest.fixture(params=["synthetic", "fitted:wide"])
def market(request):
    """The fitted one is slowed to about the other's pace."""
    pace = {} if request.param == "synthetic" else {"activity_percent": 10}

    def start(condition="normal", settings=None, **options):
        return made_up(f"{request.param}:{condition}", settings=pace | (settings or {}), **options)

    return start


async def test_a_seed_gives_the_same_commands_whatever_the_speed(market):
    end = moment("2026-03-02T09:31")
    stepped, running = market().run_for(0.37).run_to("09:31"), market()
    running.core.speed = 2_000
    clock = asyncio.create_task(running.core.run())
    while running.engine.now <= end:
        await asyncio.sleep(0.001)
    clock.cancel()
    assert own_commands(running, end) == own_commands(stepped) != own_commands(market(seed=2).run_to("09:31"))


def test_a_reset_repeats_the_run(market):
    lab = market().run_to("09:31")
    first = own_commands(lab)
    lab.commands.clear()
    lab.core.reset()
    assert own_commands(lab.run_to("09:31"))[1:] == first


def test_a_reset_with_a_seed_gives_the_market_of_a_start_with_it(market):
    lab = market().run_to("09:31")
    first = own_commands(lab)
    lab.commands.clear()
    lab.core.reset(seed=0)
    assert own_commands(lab.run_to("09:31"))[1:] == own_commands(market(seed=0).run_to("09:31")) != first


@pytest.mark.parametrize("venue", ["EDGX", "EDGA"])
@pytest.mark.parametrize("start", ["04:00", "08:15", "09:30", "12:34:56", "17:00"])
def test_the_market_is_whole_at_any_start(market, start, venue):
    lab = market(start=start, listings=VARIED, venue=venue)
    if lab.engine.phase is Phase.CLOSED:
        lab.run_to("07:00")
    for listing in VARIED:
        view = lab.engine.symbol(listing.symbol)
        assert (view.status, view.awaiting_price, len(view.quotes)) == (Status.TRADING, False, 6)
        assert view.nbbo.bid == view.best.bid < view.best.ask == view.nbbo.ask


def test_dark_venues_have_midpoint_liquidity(market):
    lab = market()
    bid, ask = lab.engine.nbbo("ONE")
    ioc = {"time_in_force": TimeInForce.IOC, "handling": Handling.ROUTE}
    order = lab.order("ONE", "buy", 100, ask - ONE_CENT, strategy="ROUZ", **ioc)
    assert lab.run_for(0.01).engine.find(order)[0].value == 100 * (bid + ask) // 2


def test_the_listing_exchange_opens_and_closes_the_day(market):
    lab = market(start="09:00")
    order = lab.order("ONE", "buy", 100, "55.00", time_in_force=TimeInForce.RHO)
    assert lab.run_to("09:29:59.999").fills(order) == []
    assert [qty for qty, _ in lab.run_to("09:30").fills(order)] == [100]
    lab = market(start="15:59:59").run_to("16:00")
    closing = [command for time, command in lab.commands if time == lab.engine.now and isinstance(command, AwayTrade)]
    assert [trade.venue for trade in closing] == ["NYSE"]


@pytest.mark.parametrize("start", ["10:00", "17:00"])
@pytest.mark.parametrize("busy", [0, 1])
def test_it_is_silent_in_an_operators_halt_and_reopens_after_the_resumption(market, start, busy):
    lab = market(start=start, settings={"busy_symbols": busy})
    lab.core.execute(Halt("ONE"))
    lab.commands.clear()
    assert own_commands(lab.run_for(120)) == []
    lab.core.execute(SetQuotes("ONE", (Quote("IEX", 490_000, 100, 510_000, 100),)))
    lab.core.execute(Resume("ONE"))
    assert lab.run_for(2).engine.status("ONE") is Status.TRADING
    assert None not in lab.engine.nbbo("ONE")


def test_every_symbol_reopens_after_a_market_wide_halt(market):
    lab = market(listings=VARIED, settings={"busy_symbols": 1})
    lab.core.execute(TripBreaker(1))
    for time, status in (("09:44:59", Status.HALTED), ("09:45:01", Status.TRADING)):
        assert {lab.run_to(time).engine.status(listing.symbol) for listing in VARIED} == {status}


def test_it_keeps_inside_bands_set_by_hand(market):
    lab = market("volatile")
    lab.core.execute(SetBands("ONE", 498_000, 502_000))
    lab.events.clear()
    prices = [event.price for event in lab.run_to("09:36").of(Printed)]
    assert 498_000 <= min(prices) < max(prices) <= 502_000
    assert statuses(lab) == []


def test_the_halt_condition_halts_and_reopens_even_across_a_restart(market):
    lab = market("halt").run_to("09:32")
    lab.restart()
    (halted, _), (reopened, _), (again, _) = statuses(lab.run_to("09:42"))
    assert (halted, again) == (moment("2026-03-02T09:31"), moment("2026-03-02T09:41"))
    assert 2 * MINUTE <= reopened - halted <= 2 * MINUTE + SECOND


@pytest.mark.parametrize("listing", VARIED[:3], ids=lambda listing: listing.symbol)
def test_the_limit_down_condition_pauses_and_reopens_under_rule_201(market, listing):
    lab = market("limit-down", listings=[listing]).run_to("09:34")
    assert lab.engine.symbol(listing.symbol).halt_reason == "pause"
    view = lab.run_to("09:45").engine.symbol(listing.symbol)
    assert [status for _, status in statuses(lab)] == [Status.HALTED, Status.TRADING]
    assert view.short_sale_restricted and view.last_sale < 0.9 * listing.previous_close


@pytest.mark.parametrize("time", ["09:30", "09:35", "12:00:00.5", "17:00"])
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_restart_does_nothing_until_time_passes(market, time, seed):
    lab = market("volatile", start="09:30" if time < "10" else time[:5], seed=seed).run_to(time)
    bid, ask = lab.engine.nbbo("ONE")
    lab.order("ONE", "buy", 5_000, ask, displayed=False)
    lab.order("ONE", "buy", 5_000, type=OrderType.PEGGED, peg=Peg.MIDPOINT)
    lab.order("ONE", "buy", 5_000, max(bid, ask - ONE_CENT))
    lab.run_for(0).commands.clear()
    lab.restart()
    assert lab.run_for(0).commands == []


def test_a_restart_does_not_hasten_a_re_opening(market):
    lab = market().run_to("09:35")
    lab.core.execute(Halt("ONE"))
    lab.run_for(1).core.execute(Resume("ONE"))
    lab.restart()
    assert lab.run_for(0).engine.status("ONE") is Status.HALTED
    assert lab.run_for(1).engine.status("ONE") is Status.TRADING


def test_a_restart_does_not_end_a_halt_that_is_not_the_markets_own(market):
    lab = market("halt").run_to("09:30:30")
    lab.core.execute(Halt("ONE"))
    lab.run_to("09:32").restart()
    assert lab.run_to("09:35").engine.status("ONE") is Status.HALTED


@pytest.mark.parametrize("seconds", [2, 100, 270, 299])
def test_a_restart_in_the_pause_changes_neither_its_end_nor_the_fall(market, seconds):
    lab = market("limit-down").run_to("09:31")
    while not statuses(lab):
        lab.run_for(1)
    lab.run_for(seconds - 1).restart()
    view = lab.run_to("09:50").engine.symbol("ONE")
    assert [status for _, status in statuses(lab)] == [Status.HALTED, Status.TRADING]
    assert view.short_sale_restricted and view.last_sale < 0.9 * ONE.previous_close


def test_a_restart_does_not_repeat_the_days_fall(market):
    lab = market("limit-down").run_to("09:45")
    lab.core.execute(AwayTrade("ONE", "NYSE", lab.engine.symbol("ONE").last_sale * 104 // 100, 100))
    lab.restart()
    assert [status for _, status in statuses(lab.run_to("09:50"))] == [Status.HALTED, Status.TRADING]


def test_most_of_a_long_list_only_stands_quoted_until_a_user_trades_it(market, monkeypatch):
    monkeypatch.setattr(synthetic_market, "MAX_WOKEN", 1)
    lab = market(listings=[Listing(f"S{number}") for number in range(1_000)], settings={"busy_symbols": 2})
    assert all(None not in lab.engine.nbbo(symbol) for symbol in lab.engine.symbols())
    lab.commands.clear()
    for symbol in ("S998", "S999"):
        lab.order(symbol, "buy", 100, lab.engine.nbbo(symbol)[0])
    moving = {c.symbol for _, c in lab.run_for(30).commands if isinstance(c, SetQuotes | AwayTrade)}
    assert moving == {"S0", "S1", "S998"}
    assert any(isinstance(c, NewOrder) and c.symbol == "S998" and c.session == BACKGROUND for _, c in lab.commands)
