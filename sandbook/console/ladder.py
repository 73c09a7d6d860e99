"""The depth ladder: a row for each price, with its queue in priority order."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matching.engine import Engine
from matching.ids import format_order_id
from matching.instructions import Side
from matching.prices import Price, format_price
from matching.views import Interest

LEVELS = 15
PLACES = 24  # drawn in one queue; the rest are only counted
PLACES_READ = 2_000  # on each side, so that no book is deep enough to hold the exchange up


def ladder(engine: Engine, symbol: str, *, reveal: bool) -> dict[str, Any]:
    """Best price first. Revealed, all interest stands at its ranked price; otherwise only what a real feed shows."""
    depth = engine.depth(symbol, 4 * LEVELS, PLACES_READ)  # some levels may hold only hidden interest
    return {
        "bids": _side(Side.BUY, depth.bids, reveal),
        "asks": _side(Side.SELL, depth.asks, reveal),
        "cut_at": PLACES_READ if PLACES_READ in (len(depth.bids), len(depth.asks)) else None,
    }


def _side(side: Side, interest: Sequence[Interest], reveal: bool) -> list[dict[str, Any]]:
    queues: defaultdict[Price, list[Interest]] = defaultdict(list)
    for place in interest:
        price = place.ranked if reveal else place.shown
        if price is not None:
            queues[price].append(place)
    prices = sorted(queues, key=lambda price: -side * price)[:LEVELS]
    return [_level(price, queues[price], reveal) for price in prices]


def _level(price: Price, queue: Sequence[Interest], reveal: bool) -> dict[str, Any]:
    return {
        "price": format_price(price),
        "shown": sum(place.qty for place in queue if place.shown is not None),
        "hidden": sum(place.qty for place in queue if place.shown is None),
        "queue": [_place(place, reveal) for place in queue[:PLACES]],
        "more": max(len(queue) - PLACES, 0),
    }


def _place(place: Interest, reveal: bool) -> dict[str, Any]:
    """Only what applies, since a frame holds hundreds of these."""
    described: dict[str, Any] = {"id": format_order_id(place.order_id), "qty": place.qty, "kind": place.kind}
    if place.session:
        described |= {"session": place.session, "cl_ord_id": place.cl_ord_id}
    if place.participant and place.shown is not None:
        described["participant"] = place.participant
    if place.retail_priority:
        described["retail_priority"] = True
    if place.shown is None:
        described["hidden"] = True
    elif reveal and place.shown != place.ranked:
        described["shown_at"] = format_price(place.shown)
    if reveal and place.range_to is not None:
        described["range_to"] = format_price(place.range_to)
    return described
