"""Trades between two resting orders, once a quote, a move or another order's leaving lets them meet.

The order with the later timestamp is handled as the incoming one. The earlier can take it only by its own discretion.
"""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from matching import discretion, self_trade
from matching.book import Book, BookSide, Interest
from matching.execution import Deal, approach, displayed_ahead, meet
from matching.order import Order, by_stamp
from matching.prices import Price, tighter
from matching.priority import Kind
from matching.resting import overlaps
from matching.sweep import Match, below_minimum, carry_out
from matching.system import System


class Pairing(Struct):
    incoming: Order
    match: Match


def uncross(system: System, book: Book) -> None:
    """Let one order trade all that it can. The NBBO may then move, so the book is left stirred for the next."""
    book.security.tangled = tangled = _is_tangled(book)
    active = None
    while tangled and (pairing := _first_pairing(system, book)):
        book.stir()
        if active not in (None, pairing.incoming):
            return
        active = pairing.incoming
        carry_out(system, book, active, pairing.match)


def remove_posted(system: System, book: Book, order: Order) -> None:
    """Rule 11.6(d): the orders whose range it posted in take it, before it can move the NBBO."""
    while order.ranked is not None:
        interest = [(order, order.traits.kind if order.size(order.traits.kind) else order.traits.reserve_kind)]
        pairing = next(_pairings(system, book, interest, with_range=False), None)
        if pairing is None:
            return
        carry_out(system, book, pairing.incoming, pairing.match)


def _is_tangled(book: Book) -> bool:
    bid, ask = book.bids.best_ranked(), book.asks.best_ranked()
    if bid is None or ask is None:
        return False
    both_have_ranges = bool(book.bids.discretion and book.asks.discretion)
    return both_have_ranges or overlaps(book.bids, bid) or overlaps(book.asks, ask)


def _first_pairing(system: System, book: Book) -> Pairing | None:
    exposed = [list(_exposed(side)) for side in (book.bids, book.asks)]
    # Neither side is favoured: the one whose best order came later goes first.
    for interest in sorted(filter(None, exposed), key=lambda interest: -interest[0][0].stamp):
        if pairing := next(_pairings(system, book, interest, with_range=False), None):
            return pairing
    if not (book.bids.discretion and book.asks.discretion):
        return None
    ranged = (order for side in book.sides.values() for order in side.discretion.values())
    moved = [order for order in ranged if order.stamp > system.settled_stamp and not order.traits.provider_only]
    interest = [(order, Kind.DISCRETION) for order in sorted(moved, key=by_stamp)]
    return next(_pairings(system, book, interest, with_range=True), None)


def _exposed(side: BookSide) -> Iterator[Interest]:
    for level in side.from_the_top():
        if not overlaps(side, level.price):
            return
        yield from side.queue_at(level)


def _pairings(system: System, book: Book, interest: Iterable[Interest], with_range: bool) -> Iterator[Pairing]:
    for order, kind in interest:
        if order.ranked is None or kind is Kind.SUPPLEMENTAL or not order.size(kind):
            continue
        price = discretion.reach(system, book, order, order.ranked) if with_range else order.ranked
        for other, other_kind in book.sides[-order.sign].interest_to(price):
            if other_kind is Kind.SUPPLEMENTAL or not other.size(other_kind):
                continue
            pair = [(order, kind), (other, other_kind)]
            earlier, later = pair if order.stamp < other.stamp else reversed(pair)
            if pairing := _pair(system, book, later, earlier):
                yield pairing


def _pair(system: System, book: Book, later: Interest, earlier: Interest) -> Pairing | None:
    # Only an order that has just arrived or moved can call on the discretion of one that was there before.
    calls_on_range = later[0].stamp > system.settled_stamp or (
        earlier[0].traits.discretion > 0 and not system.rules.rulebook.discretion_removes
    )
    pairing = _attempt(system, book, later, earlier, calls_on_range)
    if pairing is None and discretion.may_remove(system, earlier[0]):
        pairing = _attempt(system, book, earlier, later, in_range=False)
    return pairing


def _attempt(system: System, book: Book, incoming: Interest, resting: Interest, in_range: bool) -> Pairing | None:
    (order, kind), (other, other_kind) = incoming, resting
    assert order.ranked is not None and other.ranked is not None
    coming = approach(system, book, order, order.ranked)
    if order.traits.post_only and order.limit is not None and not order.traits.peg:
        coming.price = order.limit  # its test is on its limit, wherever it is ranked
    if not in_range and order.sign * (coming.reach - other.ranked) < 0:
        return None
    deal = meet(system, book, coming, other)
    if not isinstance(deal, Deal) or _skips_displayed(book, other, deal.price):
        return None
    if order.stamp < other.stamp and other.id in order.shortened_by:
        return None
    size, other_size = order.size(kind), other.size(other_kind)
    if below_minimum(order, size, other, other_size):
        return None
    if self_trade.applies(order, other):
        newest, (oldest, oldest_kind) = (order, resting) if order.stamp > other.stamp else (other, incoming)
        return Pairing(newest, Match(oldest, oldest_kind, 0, deal))
    return Pairing(order, Match(other, other_kind, min(size, other_size), deal))


def _skips_displayed(book: Book, order: Order, price: Price) -> bool:
    ahead = displayed_ahead(book.sides[order.sign], order)
    return ahead is not None and tighter(order.sign, price, ahead) == price
