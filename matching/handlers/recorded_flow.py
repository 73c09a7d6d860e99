"""Trading by the market at large: a recording's cancels and executions, and fills on demand."""

from collections.abc import Iterator

from matching.commands import BACKGROUND, Act, Conflict, Deed, ExecuteRecorded, ForceFill, ReduceRecorded, Refused
from matching.events import Basis, Status
from matching.execution.match_price import RULE, held_reserve_price
from matching.execution.post_match import settle
from matching.execution.recorded_aggressor import aggressor_for, send, traded_through
from matching.execution.recorded_fills import Cause
from matching.execution.trades import print_hidden, trade
from matching.handlers import outcomes
from matching.handlers.cancels import live_order
from matching.prices import Price, format_price
from matching.rules.protection import within_bounds
from matching.state.book import Book, BookSide
from matching.state.book_updates import shrink
from matching.state.order import RESTING, Order, State
from matching.state.order_reports import end
from matching.state.priority import DISPLAYED_KINDS, Kind
from matching.state.system import System, Trade


def reduce_recorded(system: System, command: ReduceRecorded) -> None:
    if order := system.named[BACKGROUND].get(command.cl_ord_id):
        book = system.books[order.terms.symbol]
        take_off(system, book, order, order.leaves if command.qty is None else command.qty)
        if book.unsettled:
            settle(system, book)


def take_off(system: System, book: Book, order: Order, qty: int) -> None:
    if qty >= order.leaves:
        end(system, book, order, State.CANCELLED)
    elif qty > 0:
        shrink(system, book, order, qty)


def executed(row: str, qty: int, price: Price) -> Cause:
    return Cause(Basis.EXECUTED, row, f"{qty} traded here at {format_price(price)}")


def execute_recorded(system: System, command: ExecuteRecorded) -> None:
    book, qty, price = system.book(command.symbol), command.qty, command.price
    if qty <= 0 or price <= 0:
        raise Refused("a recorded execution needs a size and a price above zero")
    named = system.named[BACKGROUND].get(command.cl_ord_id)
    if named and named.terms.symbol != book.symbol:
        raise Refused(f"recorded order {command.cl_ord_id} is not in {book.symbol}")
    named_leaves = named.leaves if named else 0
    if book.security.status is Status.TRADING:
        side = book.sides[named.sign if named else command.side or (1 if book.bids.reaches(price + 1) else -1)]
        cause = executed(command.row, qty, price) if command.row else None
        left = qty - send(system, book, side.sign, qty, price, _line(side, command, named), cause)
        if left and cause and not command.cl_ord_id:  # what rested unseen would have met the orders that it crossed
            left -= send(system, book, -side.sign, left, price, traded_through(side.contra, price), cause)
        if left:
            done = Trade(book.symbol, system.next_report(), left, ())
            print_hidden(system, book, done, system.rules.rulebook.venue, price)
    if named and named.leaves:  # what users' orders took in its place has left the recorded book all the same
        take_off(system, book, named, qty - (named_leaves - named.leaves))
    settle(system, book)


def _line(side: BookSide, command: ExecuteRecorded, named: Order | None) -> Iterator[tuple[Order, Kind, int]]:
    """The named order, and the users' interest that its aggressor must have met."""
    price, awaited = command.price, named if named and named.state is RESTING else None
    for resting, kind in side.ranked_to(awaited.ranked or price if awaited else price):
        is_better = resting.ranked != price
        if resting is awaited:
            awaited = None
            yield resting, kind, 0
        elif not resting.traits.reports:
            if not (awaited or (is_better and command.row)):  # nothing says that the aggressor got past this one
                return
        elif command.older:
            if is_better or kind is Kind.RETAIL_DISPLAYED:
                yield resting, kind, 0
        elif is_better or command.cl_ord_id or (command.side and kind in DISPLAYED_KINDS):
            yield resting, kind, 0


def force_fill(system: System, command: ForceFill) -> None:
    order = live_order(system, command.order_id)
    book, qty = system.books[order.terms.symbol], order.leaves if command.qty is None else command.qty
    if order.ranked is None and order.state is not State.HELD:
        raise Conflict("only an order that is ranked on the book can be filled")
    if not 0 < qty <= order.leaves:
        raise Refused(f"the size must be from 1 to the {order.leaves} shares that are left")
    if order.ranked is None:
        outcomes.fill(system, book, order, Act(Deed.FILL, qty))
        return
    price = within_bounds(system, book, order, order.ranked)
    if qty > order.shown_qty:
        price = max(price, held_reserve_price(system, book, order, order.traits.reserve_kind) or 0)
    trade(system, book, order, aggressor_for(system, book, order.sign, qty, price), qty, price, RULE)
    settle(system, book)
