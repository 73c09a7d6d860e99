import asyncio
from itertools import pairwise
from statistics import median

import pytest

from marketdata.synthetic import market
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
    Tick,
    TripBreaker,
)
from matching.events import Added, Executed, NbboChanged, Printed, Status, StatusChanged, Traded
from matching.instructions import Handling, OrderType, Peg, TimeInForce
from matching.prices import ONE_CENT, ONE_DOLLAR
from matching.setup import Listing
from tests.support.markets import Lab, moment

ONE = Listing("ONE", "NYSE", 50 * ONE_DOLLAR)
VARIED = (
    ONE,
    Listing("DEAR", "NASDAQ", 900 * ONE_DOLLAR),
    Listing("PENNY", "AMEX", 40 * ONE_CENT),
    Listing("DOLLAR", "NASDAQ", ONE_DOLLAR),
    Listing("NICKEL", "ARCA", 20 * ONE_DOLLAR, round_lot=10, tick=5 * ONE_CENT),
    Listing("NEW", "BZX"),
)


def synthetic(spec="synthetic", start="09:30", listings=(ONE,), settings=None, **options):
    return Lab(spec, start=f"2026-03-02T{start}", listings=listings, synthetic=settings, **options).run_for(0)


def own_commands(lab, until=None):
    return [(time, c) for time, c in lab.commands if not isinstance(c, Tick) and (until is None or time <= until)]


def midpoint(lab, symbol="ONE"):
    return sum(lab.engine.nbbo(symbol)) // 2


def statuses(lab):
    changes = [(event.time, event.status) for event in lab.of(StatusChanged)]
    return [change for before, change in pairwise([(0, Status.TRADING), *changes]) if change[1] != before[1]]


async def test_a_seed_gives_the_same_commands_whatever_the_speed():
    end = moment("2026-03-02T09:31")
    stepped, running = synthetic().run_for(0.37).run_to("09:31"), synthetic()
    running.core.speed = 2_000
    clock = asyncio.create_task(running.core.run())
    while running.engine.now <= end:
        await asyncio.sleep(0.001)
    clock.cancel()
    assert own_commands(running, end) == own_commands(stepped) != own_commands(synthetic(seed=2).run_to("09:31"))


def test_a_reset_repeats_the_run():
    lab = synthetic().run_to("09:31")
    first = own_commands(lab)
    lab.commands.clear()
    lab.core.reset()
    assert own_commands(lab.run_to("09:31"))[1:] == first


def test_a_reset_with_a_seed_gives_the_market_of_a_start_with_it():
    lab = synthetic().run_to("09:31")
    first = own_commands(lab)
    lab.commands.clear()
    lab.core.reset(seed=0)
    assert own_commands(lab.run_to("09:31"))[1:] == own_commands(synthetic(seed=0).run_to("09:31")) != first


@pytest.mark.parametrize("venue", ["EDGX", "EDGA"])
@pytest.mark.parametrize("start", ["04:00", "08:15", "09:30", "12:34:56", "17:00"])
def test_the_market_is_whole_at_any_start(start, venue):
    lab = synthetic(start=start, listings=VARIED, venue=venue)
    if lab.engine.phase is Phase.CLOSED:
        lab.run_to("07:00")
    for listing in VARIED:
        view = lab.engine.symbol(listing.symbol)
        assert (view.status, view.awaiting_price, len(view.quotes)) == (Status.TRADING, False, 6)
        assert view.nbbo.bid == view.best.bid < view.best.ask == view.nbbo.ask


@pytest.mark.parametrize("condition", ["normal", "calm", "volatile", "illiquid"])
def test_the_market_stays_orderly_and_bounded(condition):
    lab = synthetic(f"synthetic:{condition}", listings=VARIED).run_to("09:32")
    assert all(event.bid < event.ask for event in lab.of(NbboChanged) if event.bid and event.ask)
    for listing in VARIED:
        depth = lab.engine.depth(listing.symbol, levels=100)
        assert 5 < len(depth.bids) + len(depth.asks) <= 26
        shown = [event.price for event in lab.of(Added) if event.symbol == listing.symbol]
        assert all(price < ONE_DOLLAR or not price % listing.tick for price in shown)


def test_the_flow_has_every_kind_of_order_and_trade():
    lab = synthetic().run_to("09:40")
    kinds = set()
    for _ in range(60):
        depth = lab.run_for(5).engine.depth("ONE")
        for interest in depth.bids + depth.asks:
            instructions = lab.engine.live_order(BACKGROUND, interest.cl_ord_id).order.instructions
            kinds.add(instructions.peg or ("priority" if interest.retail_priority else bool(interest.shown)))
    assert kinds == {True, False, "priority", Peg.MIDPOINT}
    assert lab.of(Executed) and lab.of(Traded)
    assert {"EDGX", "NYSE", "NASDAQ", "TRF"} <= {event.venue for event in lab.of(Printed)}


def test_dark_venues_have_midpoint_liquidity():
    lab = synthetic()
    bid, ask = lab.engine.nbbo("ONE")
    ioc = {"time_in_force": TimeInForce.IOC, "handling": Handling.ROUTE}
    order = lab.order("ONE", "buy", 100, ask - ONE_CENT, strategy="ROUZ", **ioc)
    assert lab.run_for(0.01).engine.find(order)[0].value == 100 * (bid + ask) // 2


def test_an_order_at_the_touch_waits_its_turn_and_fills():
    waits = []
    for seed in range(15):
        lab = synthetic(start="11:00", seed=seed).run_for(20)
        best, entered = lab.engine.displayed("ONE").bids[0].price, lab.engine.now
        ahead = {order.order_id for order in lab.engine.displayed("ONE").bids if order.price == best}
        order = lab.order("ONE", "buy", 100, best)
        while not lab.fills(order) and lab.engine.now < entered + 5 * MINUTE:
            lab.run_for(1)
        if lab.fills(order):
            assert not ahead & {order.order_id for order in lab.engine.displayed("ONE").bids}
        waits.append(lab.engine.now - entered)
    assert 2 * SECOND < median(waits) < MINUTE


def test_the_open_and_the_close_are_busier_than_midday():
    first, noon, last = (len(synthetic(start=start).run_for(600).of(Printed)) for start in ("09:30", "12:45", "15:45"))
    assert min(first, last) > 1.7 * noon


@pytest.mark.parametrize(("side", "sign"), [("buy", 1), ("sell", -1)])
def test_a_users_trades_move_the_price(side, sign):
    def price_after_taking(impact_percent):
        lab = synthetic(settings={"impact_percent": impact_percent})
        for _ in range(20):
            lab.order("ONE", side, 1_000, type=OrderType.MARKET, handling=Handling.ROUTE, time_in_force=TimeInForce.IOC)
            lab.run_for(1)
        return midpoint(lab.run_for(5))

    assert sign * (price_after_taking(100) - price_after_taking(0)) >= 5 * ONE_CENT


def test_the_conditions_differ_as_their_names_say():
    def measure(condition):
        lab = synthetic(f"synthetic:{condition}").run_to("09:40")
        quotes = [event for event in lab.of(NbboChanged) if event.bid and event.ask]
        bids = [quote.bid for quote in quotes]
        return max(bids) - min(bids), median(quote.ask - quote.bid for quote in quotes), len(lab.of(Printed))

    calm, normal, volatile, illiquid = map(measure, ("calm", "normal", "volatile", "illiquid"))
    assert 2 * calm[0] < normal[0] < volatile[0] / 2
    assert illiquid[1] > 5 * normal[1] and illiquid[2] < normal[2] / 3


def test_the_listing_exchange_opens_and_closes_the_day():
    lab = synthetic(start="09:00")
    order = lab.order("ONE", "buy", 100, "55.00", time_in_force=TimeInForce.RHO)
    assert lab.run_to("09:29:59.999").fills(order) == []
    assert [qty for qty, _ in lab.run_to("09:30").fills(order)] == [100]
    lab = synthetic(start="15:59:59").run_to("16:00")
    closing = [command for time, command in lab.commands if time == lab.engine.now and isinstance(command, AwayTrade)]
    assert [trade.venue for trade in closing] == ["NYSE"]


@pytest.mark.parametrize("start", ["10:00", "17:00"])
@pytest.mark.parametrize("busy", [0, 1])
def test_it_is_silent_in_an_operators_halt_and_reopens_after_the_resumption(start, busy):
    lab = synthetic(start=start, settings={"busy_symbols": busy})
    lab.core.execute(Halt("ONE"))
    lab.commands.clear()
    assert own_commands(lab.run_for(120)) == []
    lab.core.execute(SetQuotes("ONE", (Quote("IEX", 490_000, 100, 510_000, 100),)))
    lab.core.execute(Resume("ONE"))
    assert lab.run_for(2).engine.status("ONE") is Status.TRADING
    assert None not in lab.engine.nbbo("ONE")


def test_every_symbol_reopens_after_a_market_wide_halt():
    lab = synthetic(listings=VARIED, settings={"busy_symbols": 1})
    lab.core.execute(TripBreaker(1))
    for time, status in (("09:44:59", Status.HALTED), ("09:45:01", Status.TRADING)):
        assert {lab.run_to(time).engine.status(listing.symbol) for listing in VARIED} == {status}


def test_it_keeps_inside_bands_set_by_hand():
    lab = synthetic("synthetic:volatile")
    lab.core.execute(SetBands("ONE", 498_000, 502_000))
    lab.events.clear()
    prices = [event.price for event in lab.run_to("09:36").of(Printed)]
    assert 498_000 <= min(prices) < max(prices) <= 502_000
    assert statuses(lab) == []


def test_the_halt_condition_halts_and_reopens_even_across_a_restart():
    lab = synthetic("synthetic:halt").run_to("09:32")
    lab.restart()
    (halted, _), (reopened, _), (again, _) = statuses(lab.run_to("09:42"))
    assert (halted, again) == (moment("2026-03-02T09:31"), moment("2026-03-02T09:41"))
    assert 2 * MINUTE <= reopened - halted <= 2 * MINUTE + SECOND


@pytest.mark.parametrize("listing", VARIED[:3], ids=lambda listing: listing.symbol)
def test_the_limit_down_condition_pauses_and_reopens_under_rule_201(listing):
    lab = synthetic("synthetic:limit-down", listings=[listing]).run_to("09:34")
    assert lab.engine.symbol(listing.symbol).halt_reason == "pause"
    view = lab.run_to("09:45").engine.symbol(listing.symbol)
    assert [status for _, status in statuses(lab)] == [Status.HALTED, Status.TRADING]
    assert view.short_sale_restricted and view.last_sale < 0.9 * listing.previous_close


@pytest.mark.parametrize("time", ["09:30", "09:35", "12:00:00.5", "17:00"])
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_restart_does_nothing_until_time_passes(time, seed):
    lab = synthetic("synthetic:volatile", start="09:30" if time < "10" else time[:5], seed=seed).run_to(time)
    bid, ask = lab.engine.nbbo("ONE")
    lab.order("ONE", "buy", 5_000, ask, displayed=False)
    lab.order("ONE", "buy", 5_000, type=OrderType.PEGGED, peg=Peg.MIDPOINT)
    lab.order("ONE", "buy", 5_000, max(bid, ask - ONE_CENT))
    lab.run_for(0).commands.clear()
    lab.restart()
    assert lab.run_for(0).commands == []


def test_a_restart_does_not_hasten_a_re_opening():
    lab = synthetic().run_to("09:35")
    lab.core.execute(Halt("ONE"))
    lab.run_for(1).core.execute(Resume("ONE"))
    lab.restart()
    assert lab.run_for(0).engine.status("ONE") is Status.HALTED
    assert lab.run_for(1).engine.status("ONE") is Status.TRADING


def test_a_restart_does_not_end_a_halt_that_is_not_the_markets_own():
    lab = synthetic("synthetic:halt").run_to("09:30:30")
    lab.core.execute(Halt("ONE"))
    lab.run_to("09:32").restart()
    assert lab.run_to("09:35").engine.status("ONE") is Status.HALTED


@pytest.mark.parametrize("seconds", [2, 100, 270, 299])
def test_a_restart_in_the_pause_changes_neither_its_end_nor_the_fall(seconds):
    lab = synthetic("synthetic:limit-down").run_to("09:31")
    while not statuses(lab):
        lab.run_for(1)
    lab.run_for(seconds - 1).restart()
    view = lab.run_to("09:50").engine.symbol("ONE")
    assert [status for _, status in statuses(lab)] == [Status.HALTED, Status.TRADING]
    assert view.short_sale_restricted and view.last_sale < 0.9 * ONE.previous_close


def test_a_restart_does_not_repeat_the_days_fall():
    lab = synthetic("synthetic:limit-down").run_to("09:45")
    lab.core.execute(AwayTrade("ONE", "NYSE", lab.engine.symbol("ONE").last_sale * 104 // 100, 100))
    lab.restart()
    assert [status for _, status in statuses(lab.run_to("09:50"))] == [Status.HALTED, Status.TRADING]


def test_a_restart_takes_up_at_the_same_price():
    lab = synthetic("synthetic:volatile").run_to("09:35")
    price = midpoint(lab)
    lab.restart()
    assert abs(midpoint(lab.run_for(1)) - price) <= 5 * ONE_CENT
    assert 10 <= len(lab.run_for(120).book("ONE")) <= 22


def test_next_to_nothing_happens_between_the_close_and_the_open():
    lab = synthetic(start="16:00")
    lab.run_to("2026-03-03T09:30")
    assert len(lab.commands) < 400
    assert not lab.engine.symbol("ONE").awaiting_price and len(lab.book("ONE")) > 10


def test_most_of_a_long_list_only_stands_quoted_until_a_user_trades_it(monkeypatch):
    monkeypatch.setattr(market, "MAX_WOKEN", 1)
    lab = synthetic(listings=[Listing(f"S{number}") for number in range(1_000)], settings={"busy_symbols": 2})
    assert all(None not in lab.engine.nbbo(symbol) for symbol in lab.engine.symbols())
    lab.commands.clear()
    for symbol in ("S998", "S999"):
        lab.order(symbol, "buy", 100, lab.engine.nbbo(symbol)[0])
    moving = {c.symbol for _, c in lab.run_for(30).commands if isinstance(c, SetQuotes | AwayTrade)}
    assert moving == {"S0", "S1", "S998"}
    assert any(isinstance(c, NewOrder) and c.symbol == "S998" and c.session == BACKGROUND for _, c in lab.commands)
