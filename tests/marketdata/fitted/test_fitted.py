from collections import Counter
from statistics import fmean

import pytest

from matching.calendar import SECOND
from matching.commands import BACKGROUND, NewOrder, SetQuotes
from matching.events import Added, Executed, Filled, NbboChanged, Printed, Traded
from matching.instructions import Handling, Peg, Retail, TimeInForce
from matching.prices import ONE_CENT, ONE_DOLLAR
from matching.setup import Listing
from tests.support.made_up import VARIED, made_up, midpoint, own_commands

DEAR = Listing("ONE", "NASDAQ", 500 * ONE_DOLLAR)
SIDES = [("buy", 1), ("sell", -1)]
TAKES = {"handling": Handling.ROUTE, "time_in_force": TimeInForce.IOC}


def fitted(spec="fitted:wide", listings=(DEAR,), **options):
    return made_up(spec, listings=listings, **options)


def best(lab, sign):
    top = lab.engine.best("ONE")
    return top.bid if sign > 0 else top.ask


def path(lab, seconds):
    return fmean(midpoint(lab.run_for(1)) for _ in range(seconds))


def cents_moved(act, sign, *waits, seeds=2):
    """By acting, beside the same seed left alone: the mean over 5 s, after each wait."""
    moves = []
    for seed in range(seeds):
        disturbed, alone = (fitted(seed=seed).run_for(3) for _ in range(2))
        act(disturbed)
        moves.append([path(disturbed.run_for(wait), 5) - path(alone.run_for(wait), 5) for wait in waits])
    return [sign * fmean(each) / ONE_CENT for each in zip(*moves, strict=True)]


@pytest.mark.parametrize("spec", ["fitted", "fitted:wide:volatile", "fitted:tight:illiquid", "fitted:thin:calm"])
def test_the_market_stays_orderly(spec):
    lab = fitted(spec, VARIED).run_for(12)
    assert all(event.bid < event.ask for event in lab.of(NbboChanged) if event.bid and event.ask)
    ticks = {listing.symbol: listing.tick for listing in VARIED}
    assert all(event.price < ONE_DOLLAR or not event.price % ticks[event.symbol] for event in lab.of(Added))
    assert lab.engine.violations() == []


def test_the_flow_has_every_kind_of_order_and_trade():
    lab = fitted().run_for(120)
    orders = [command for _, command in lab.commands if isinstance(command, NewOrder)]
    kinds = {(each.displayed, each.peg, each.retail, each.time_in_force) for each in (o.instructions for o in orders)}
    resting, taking = TimeInForce.GTX, TimeInForce.IOC
    assert kinds == {
        *((None, None, retail, resting) for retail in (None, Retail.RETAIL, Retail.PRIORITY)),
        (False, None, None, resting),
        (None, Peg.MIDPOINT, None, resting),
        *((None, None, retail, taking) for retail in (None, Retail.RETAIL)),
    }
    assert lab.of(Executed) and lab.of(Traded)
    assert {"EDGX", "NASDAQ", "NYSE", "TRF"} <= {event.venue for event in lab.of(Printed)}


def test_no_trade_goes_through_a_quote():
    lab = fitted("fitted:wide:volatile")
    for step in range(60):
        lab.run_for(1).order("ONE", *[("buy", 300, best(lab, 1)), ("sell", 300, best(lab, -1))][step % 2])
    bid = ask = None
    quotes, through = {}, []
    for event in lab.events:
        if isinstance(event, NbboChanged):
            bid, ask = event.bid, event.ask
        elif isinstance(event, Printed) and event.venue != "EDGX" and bid and ask and not bid <= event.price <= ask:
            through.append(event)
    replayed = fitted("manual")
    for time, command in lab.commands:
        quotes |= {quote.venue: quote for quote in command.quotes} if isinstance(command, SetQuotes) else {}
        for event in replayed.engine.apply(time, command):
            is_a_takers = isinstance(event, Printed) and event.venue == "EDGX" and not command.instructions.iso
            if is_a_takers and not all(quote.bid <= event.price <= quote.ask for quote in quotes.values()):
                through.append(event)
    assert len(lab.of(Filled)) > 20
    assert through == []


@pytest.mark.parametrize(("side", "sign"), SIDES)
def test_the_impact_of_taking_is_concave_and_partly_reverts(side, sign):
    def take(shares):
        return lambda lab: lab.order("ONE", side, shares, best(lab, -sign) + sign * 10 * ONE_DOLLAR, **TAKES)

    (small,), (large, later) = cents_moved(take(500), sign, 5), cents_moved(take(5_000), sign, 5, 90)
    assert 2 < large / small < 6
    assert 0.3 < later / large < 0.8


@pytest.mark.parametrize(("side", "sign"), SIDES)
def test_shown_size_pushes_the_price_away_and_hidden_size_does_not(side, sign):
    def rest(**terms):
        return lambda lab: lab.order("ONE", side, 25_000, best(lab, sign) - sign * 15 * ONE_CENT, **terms)

    (shown,), (hidden,) = cents_moved(rest(), sign, 3), cents_moved(rest(displayed=False), sign, 3)
    assert shown > 10 > 2 * abs(hidden)


def test_a_large_bid_does_not_fill_whole():
    lab = fitted().run_for(5)
    order = lab.order("ONE", "buy", 25_000, best(lab, 1))
    assert sum(qty for qty, _ in lab.run_for(60).fills(order)) < 12_500


def test_passive_fills_are_adversely_selected():
    """Where the price goes after an order joins the best bid, if it fills and if it does not."""
    lab, moves = fitted(settings={"activity_percent": 50}), {True: [], False: []}
    for _ in range(60):
        before, order = (
            midpoint(lab),
            lab.order(
                "ONE", "buy", 100, best(lab, 1), time_in_force=TimeInForce.GTD, expire_time=lab.engine.now + 5 * SECOND
            ),
        )
        moves[bool(lab.run_for(5).fills(order))].append(midpoint(lab) - before)
    assert min(map(len, moves.values())) >= 10
    assert fmean(moves[True]) < -5 * ONE_CENT and fmean(moves[False]) > 0


def test_other_traders_place_their_orders_by_a_users():
    lab = fitted().run_for(5)
    top = lab.engine.best("ONE")
    while top.ask - top.bid < 10 * ONE_CENT:
        top = lab.run_for(0.5).engine.best("ONE")
    before, alone = lab.engine.now, fitted().run_for((lab.engine.now - lab.engine.start) / SECOND)
    lab.order("ONE", "buy", 100, top.bid + 3 * ONE_CENT)
    lab.order("ONE", "sell", 100, top.ask - 3 * ONE_CENT)
    came = [[(e.side, e.price) for e in each.run_for(1).of(Added) if e.time > before] for each in (lab, alone)]
    assert came[0] != came[1]


def test_two_algos_on_one_seed_meet_the_same_market():
    busy, alone = fitted(), fitted()
    for _ in range(10):
        for side, sign in SIDES:
            busy.run_for(5).order("ONE", side, 100, best(busy, -sign) + sign * ONE_DOLLAR, **TAKES)
    apart, with_another_seed = (
        path(busy, 10) - (same := path(alone.run_for(100), 10)),
        path(fitted(seed=2).run_for(100), 10),
    )
    assert abs(apart) < 5 * ONE_CENT < abs(with_another_seed - same)


def test_the_spread_follows_the_price_unless_the_tick_holds_it():
    def cents(spec, dollars):
        lab = fitted(spec, [Listing("ONE", "NYSE", dollars * ONE_DOLLAR)])
        return fmean(-best(lab.run_for(1), 1) + best(lab, -1) for _ in range(20)) / ONE_CENT

    assert 3 < cents("fitted:wide", 2_000) / cents("fitted:wide", 400) < 7
    assert cents("fitted:tight", 90) < 2


def test_each_symbol_gets_the_shipped_profile_that_suits_its_price():
    prices = {"WIDE": 100, "TIGHT": 99, "THIN": 4}
    lab = fitted("fitted", [Listing(name, "NYSE", dollars * ONE_DOLLAR) for name, dollars in prices.items()])
    orders = Counter(event.symbol for event in lab.of(Added))
    assert orders["THIN"] < 100 < orders["WIDE"] < 500 < orders["TIGHT"]


def test_the_conditions_differ_as_their_names_say():
    def measure(condition):
        lab = fitted(f"fitted:wide:{condition}", settings={"activity_percent": 30})
        prices, spreads = zip(
            *((midpoint(lab.run_for(2)), best(lab, -1) - best(lab, 1)) for _ in range(40)), strict=True
        )
        return max(prices) - min(prices), fmean(spreads), len(lab.of(Printed))

    calm, normal, volatile, illiquid = map(measure, ("calm", "normal", "volatile", "illiquid"))
    assert 2 * calm[0] < normal[0] < volatile[0] / 2
    assert illiquid[1] > 5 * normal[1] and illiquid[2] < normal[2] / 3


def test_the_day_has_its_curve():
    def spread_and_orders(start):
        lab = fitted(start=start)
        spread = fmean(-best(lab.run_for(1), 1) + best(lab, -1) for _ in range(60))
        return spread, len(own_commands(lab))

    morning, noon, close = map(spread_and_orders, ("09:30", "12:45", "15:45"))
    assert morning[0] > 1.5 * noon[0]
    assert min(morning[1], close[1]) > 1.3 * noon[1]


def test_a_restart_keeps_the_price_and_the_book_stays_its_size():
    lab = fitted().run_for(20)
    lab.order("ONE", "buy", 25_000, best(lab, 1) - 15 * ONE_CENT)
    price, size = path(lab.run_for(10), 1), len(lab.book("ONE"))
    for _ in range(3):
        lab.restart()
        lab.run_for(0.001)
    assert abs(path(lab, 2) - price) < 20 * ONE_CENT
    old = {view.order_id for view in lab.engine.background_orders("ONE")}
    assert 0.8 * size < len(lab.run_for(90).book("ONE")) < 1.2 * size
    assert old - {view.order_id for view in lab.engine.background_orders("ONE")}
    entered = sum(isinstance(c, NewOrder) and c.session == BACKGROUND for _, c in lab.commands)
    assert lab.engine.last_order_id - fitted("manual").engine.last_order_id == entered + 1  # none was refused


def test_little_happens_between_the_close_and_the_open():
    lab = fitted(start="16:00")
    lab.commands.clear()
    assert len(lab.run_to("2026-03-03T09:30").commands) < 2_500
    assert not lab.engine.symbol("ONE").awaiting_price and len(lab.book("ONE")) > 200
