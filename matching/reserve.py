"""Rule 11.6(m): Reserve Quantity, and its fixed and random refills."""

from matching.book import Book
from matching.events import Restatement
from matching.notes import note, note_place
from matching.order import RESTING, Order
from matching.reports import restate
from matching.resting import hide, show
from matching.system import System

RULE = "11.6(m)"


def slice_to_show(system: System, book: Book, order: Order, refill: bool = False) -> int:
    instructions = order.terms.instructions
    size = instructions.max_floor or order.leaves
    if refill and instructions.display_range:
        lots = instructions.display_range // book.round_lot
        size += (system.draw(2 * lots + 1) - lots) * book.round_lot
    return min(max(size, 1), order.leaves)


def refill(system: System, book: Book, order: Order) -> None:
    """The new slice takes in any odd lot left, under a new timestamp and id. The reserve keeps its own place."""
    price, ranked = order.shown, order.ranked
    if order.state is not RESTING or price is None or ranked is None:
        return
    if order.shown_qty >= min(book.round_lot, order.leaves, order.terms.instructions.max_floor):
        return
    side, shown_above_nbb = book.sides[order.sign], order.shown_above_nbb
    hide(system, book, side, order)
    order.feed_id, order.stamp = system.next_order_id(), system.next_stamp()
    side.levels[ranked].queues[order.traits.kind].move_to_end(order.id)
    if order.id in side.discretion:
        side.discretion.move_to_end(order.id)
    show(system, book, side, order, price, slice_to_show(system, book, order, refill=True))
    order.shown_above_nbb = shown_above_nbb
    if order.traits.reports:
        note(system, book, order, "refilled", RULE, "refilled from its reserve, with a new timestamp and feed id")
        note_place(system, book, order, ranked)
        restate(system, order, Restatement.REFILL, RULE, (order.feed_id, 0, 0))
