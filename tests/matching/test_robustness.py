"""Whatever is asked of it, at whatever price, the engine answers or refuses. Anything else would stop trading."""

import contextlib
from random import Random

import pytest

from matching import commands as c
from matching import events
from matching import instructions as i
from matching.calendar import HOUR, MILLISECOND, MINUTE, SECOND
from matching.engine import Engine
from matching.setup import Listing, Port, Setup
from tests.support.market import moment, rules_for
from tests.support.random_flow import random_runs

PRICES = {
    "the lowest": (1, 2, 3, 5, 100),
    "about a dollar": (9_997, 9_999, 10_000, 10_050, 10_100, 10_200, 10_500),
    "the highest": (9_999_999_700, 9_999_999_800, 9_999_999_900, 9_999_999_999),
    "far apart": (1, 10_000, 99_500, 100_000, 100_500, 5_000_000),
}
VENUES = ("NYSE", "NASDAQ", "BZX")


def any_instructions(rng, price, now):
    def one(kind):
        return rng.choice(list(kind))

    groups = [
        {"type": i.OrderType.PEGGED, "peg": one(i.Peg)},
        {"type": i.OrderType.PEGGED, "peg": one(i.Peg), "peg_offset": one((-10_000, -100, -1, 1, 100, 10**9))},
        {"type": i.OrderType.MARKET},
        {"type": one((i.OrderType.STOP, i.OrderType.STOP_LIMIT)), "stop_price": price()},
        {"time_in_force": one(i.TimeInForce)},
        {"time_in_force": i.TimeInForce.GTD, "expire_time": now + one((1, MILLISECOND, MINUTE))},
        {"short": one(i.ShortSale)},
        {"iso": True},
        {"displayed": rng.random() < 0.3},
        {"repricing": one(i.Repricing)},
        {"handling": one(i.Handling)},
        {"handling": one(i.Handling)},
        {"max_floor": one((1, 50, 100, 200)), "display_range": one((0, 0, 100))},
        {"min_qty": one((1, 150, 10_000))},
        {"discretion": one((1, 100, 500, 999_900))},
        {"strategy": one(("ROOC", "ROOC", "SWPA", "SWPB", "RMPT", "ROUZ", "ROUC"))},
        {"strategy": "DIRC", "destinations": (one(VENUES), "DARK")},
        {"handling": i.Handling.POST_TO_AWAY, "destinations": (one(VENUES),)},
        {"self_trade": i.SelfTrade(one(i.SelfTradeAction), i.SelfTradeLevel.FIRM)},
        {"retail": one(i.Retail)},
    ]
    return i.Instructions(**{k: v for group in rng.sample(groups, rng.randint(0, 3)) for k, v in group.items()})


def any_command(rng, prices, engine):
    def price():
        return rng.choice(prices)

    def maybe(value):
        return value if rng.random() < 0.7 else None

    session, qty = rng.choice(("A", "A", "B", c.BACKGROUND)), rng.choice((1, 99, 100, 300, 1_000))
    name, other = (f"N{rng.randrange(25)}" for _ in range(2))
    side = rng.choice(list(i.Side))
    if rng.random() < 0.5:
        limit = price() if rng.random() < 0.9 else None
        return c.NewOrder(session, name, "XYZ", side, qty, limit, any_instructions(rng, price, engine.now))
    session = session or "A"
    order = engine.live_order(session, other)
    order_id = order.order_id if order else 0
    changes = {"type": maybe(rng.choice(list(i.OrderType))), "max_floor": qty, "side": side, "short": i.ShortSale.SHORT}
    change = dict(rng.sample(list(changes.items()), rng.choice((0, 0, 1, 2))))
    rare = (
        c.TripBreaker(rng.choice((1, 2, 3))),
        c.Reset(engine.start, rng.random() < 0.5),
        c.Purge(session, report_orders=rng.random() < 0.5),
        c.CancelSession(session),
        *[c.Halt("XYZ")] * 4,
    )
    return rng.choice(
        (
            *[c.SetQuotes("XYZ", (c.Quote(rng.choice(VENUES), maybe(price()), qty, maybe(price()), qty),))] * 7,
            *[c.ReplaceOrder(session, name, other, maybe(qty), maybe(price()), **change)] * 5,
            *[c.CancelOrder(session, "cancel", other)] * 2,
            *[c.AwayTrade("XYZ", rng.choice(VENUES), price(), qty)] * 2,
            c.SetDarkLiquidity("XYZ", "DARK", qty, qty),
            c.SetBands("XYZ", *rng.choice((sorted((price(), price())), (None, None)))),
            c.SetShortSaleRestriction("XYZ", rng.random() < 0.5),
            c.ReduceRecorded(other, maybe(qty)),
            c.ExecuteRecorded("XYZ", maybe(side), qty, price(), rng.choice(("", other))),
            rng.choice((c.ForceFill(order_id, maybe(qty)), c.ForceCancel(order_id))),
            rng.choice((c.BreakTrade(rng.randrange(99)), c.CorrectTrade(rng.randrange(99), price()))),
            *(c.Resume("XYZ"), c.Open("XYZ"), rng.choice(rare)),
        )
    )


def survive(venue, prices, seeds):
    rng = Random(seeds[0])
    rules = rules_for(
        venue,
        rng.choice(((), ("swpb-retired",) if venue == "EDGX" else ("edga-maker-taker",))),
        computed_bands=rng.random() < 0.3,
        computed_short_sale_restriction=True,
    )
    listing = Listing("XYZ", rng.choice(VENUES), prices[2], rng.choice((100, 100, 10)), rng.choice((100, 100, 50, 500)))
    ports = (Port("A", "A", retail_member=True), Port("B", "A", true_min_qty=True, cancel_on_reject=True))
    start = moment(rng.choice(("03:59:50", "09:29:50", "10:00", "10:00", "15:54:50", "19:59")))
    engine = Engine(Setup(rules=rules, start=start, listings=(listing,), ports=ports))
    for seed in seeds:
        rng = Random(seed)
        wait = rng.choices((0, MILLISECOND, 2 * SECOND, 3 * MINUTE, 5 * HOUR), (60, 25, 12, 3, 0.3))[0]
        with contextlib.suppress(c.Refused):
            for event in engine.apply(engine.now + wait, any_command(rng, prices, engine)):
                if isinstance(event, events.Filled | events.Added | events.Modified | events.Executed | events.Traded):
                    assert event.qty > 0
                    assert 0 < event.price < 10**10
        book = engine.displayed("XYZ")
        assert not (book.bids and book.asks) or book.bids[0].price < book.asks[0].price
        assert all(order.qty > 0 for order in book.bids + book.asks)
    for order in engine.recent_orders(1_000):
        assert order.state != "incoming"
        assert engine.history(order.order_id)


@pytest.mark.parametrize("prices", PRICES)
@pytest.mark.parametrize("venue", ["EDGX", "EDGA"])
@random_runs(5)
def test_any_command_is_answered_or_refused(venue, prices, seeds):
    survive(venue, PRICES[prices], seeds)
