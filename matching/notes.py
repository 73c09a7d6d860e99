"""Raw notes for order histories. `history` turns them into sentences when asked.

Snapshots store notes as they are, so a kind's details may only grow at the end, with defaults in its sentence.
"""

from typing import Any

from msgspec import msgpack

from matching.book import Book, BookSide
from matching.order import Note, Order
from matching.prices import Price
from matching.priority import RESERVE_KINDS, Kind, paragraph, ranks
from matching.system import System

FIRST_NOTES_KEPT = 8
NOTES_KEPT = 48


_pack = msgpack.Encoder().encode


def note(system: System, book: Book | None, order: Order, kind: str, rule: str, *details: int | str | None) -> None:
    if order.traits.reports:
        bid, ask = (book.bids.best, book.asks.best) if book else (None, None)
        order.notes += (_pack((system.now, system.last.stamp, bid, ask, kind, rule, *details)),)
        if len(order.notes) > NOTES_KEPT:
            _drop_oldest(order)


def unpack(packed: Note) -> list[Any]:
    """The kind gives the types of the details."""
    return msgpack.decode(packed, type=list)


def _drop_oldest(order: Order) -> None:
    """Keep how the order began and what happened last, with a count of what lay between."""
    time, stamp, _, _, kind, _, *details = unpack(order.notes[FIRST_NOTES_KEPT])
    gap = _pack((time, stamp, None, None, "omitted", "", details[0] + 1 if kind == "omitted" else 2))
    order.notes = (*order.notes[:FIRST_NOTES_KEPT], gap, *order.notes[FIRST_NOTES_KEPT + 2 :])


def note_place(system: System, book: Book, order: Order, price: Price) -> None:
    """Where an order has just been ranked, and who is ahead of it there."""
    side, kind = book.sides[order.sign], order.traits.kind
    queues, at_midpoint = side.levels[price].queues, price == side.midpoint
    earlier, higher, lower, highest = len(queues[kind]) - 1, 0, 0, kind
    if len(queues) > 1:
        rank = ranks(at_midpoint)
        for other, queue in queues.items():
            if other is kind or other in RESERVE_KINDS:
                continue
            if rank[other] < rank[kind]:
                higher, highest = higher + len(queue), min(highest, other)
            elif rank[other] == rank[kind]:
                earlier += len(queue)
            else:
                lower += len(queue)
    first = next(iter(queues[highest]))
    place = (price, order.shown, order.shown_qty, order.stamp, earlier, higher, lower, highest, first)
    note(system, book, order, "ranked", paragraph(at_midpoint), *place)


def note_overtaking(system: System, book: Book, side: BookSide, winner: Order, kind: Kind) -> None:
    """An order trades ahead of other classes at its price. One note serves every earlier order that it passed."""
    at_midpoint = winner.ranked == side.midpoint
    head = (system.now, system.next_stamp(), book.bids.best, book.asks.best, "overtaken", paragraph(at_midpoint))
    system.overtakings.append((*head, book.symbol, side.sign, winner.ranked, kind, winner.stamp, int(at_midpoint)))
