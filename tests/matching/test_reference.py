"""The engine against the reference book: the same fills, in the same order, and the same queues after every step."""

from random import Random

import pytest

from matching.prices import parse_price
from tests.support.market import SYMBOL, Market
from tests.support.random_flow import near_ten, random_runs
from tests.support.reference_book import Order, ReferenceBook

KINDS = (
    *({}, {}, {"displayed": False}, {"max_floor": 100}, {"adjusts": True}),
    *({"time_in_force": "ioc"}, {"time_in_force": "fok"}),
    *({"peg": peg, "displayed": False} for peg in ("midpoint", "primary", "market")),
)


def enter(market, reference, rng):
    sign, kind = rng.choice((1, -1)), dict(rng.choice(KINDS))
    name, qty, price = f"O{len(market.ids)}", rng.choice((40, 100, 100, 250, 600)), near_ten(rng, -4 - sign, 4 - sign)
    retail_priority = market.engine.rules.rulebook.retail_priority and rng.random() < 0.25
    reference.enter(Order(name, sign, qty, parse_price(price), retail_priority=retail_priority, **kind))
    kind["repricing"] = "adjust_multiple" if kind.pop("adjusts", False) else "slide_multiple"
    (market.buy if sign > 0 else market.sell)(
        name, qty, price, **kind, **({"retail": "priority"} if retail_priority else {})
    )


def quote(market, reference, rng):
    bid, ask = near_ten(rng, -4, 1), near_ten(rng, -1, 4)
    low, high = parse_price(bid), parse_price(ask)
    shown = [order for order in reference.orders if order.shown]
    if low < high and all(order.shown <= high if order.sign > 0 else order.shown >= low for order in shown):
        market.quote(bid, ask)
        reference.quote(low, high)


def compare(venue, seeds):
    market, reference = Market(venue), ReferenceBook()
    market.quote("9.97", "10.03")
    reference.quote(99_700, 100_300)
    for seed in seeds:
        rng, seen, expected = Random(seed), len(market.events), len(reference.fills)
        roll = rng.random()
        if roll < 0.2:
            quote(market, reference, rng)
        elif roll < 0.35 and reference.orders:
            name = rng.choice(reference.orders).name
            market.cancel(name)
            reference.cancel(name)
        else:
            enter(market, reference, rng)
        fills = [event for event in market.events[seen:] if hasattr(event, "fee")]
        assert [(f.order.cl_ord_id, f.qty, f.price, f.liquidity) for f in fills] == reference.fills[expected:]
        depth = market.engine.depth(SYMBOL)
        for sign, side in ((1, depth.bids), (-1, depth.asks)):
            queue = [(order.name, shares, order.ranked) for order, shares in reference.queue(sign)]
            assert [(interest.cl_ord_id, interest.qty, interest.ranked) for interest in side] == queue
        assert market.engine.nbbo(SYMBOL) == (reference.best[1], reference.best[-1])


@pytest.mark.parametrize("venue", ["EDGX", "EDGA"])
@random_runs(25)
def test_the_engine_agrees_with_the_reference_book(venue, seeds):
    compare(venue, seeds)
