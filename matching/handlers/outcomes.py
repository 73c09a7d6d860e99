"""Outcomes on demand. This is no rule of the exchange's: it lets a client's test ask for a fill, a cancel or a bust.

The order is checked like any other, and is then held off the book, where it meets no order and no quote. Its steps are
engine state, so they are journalled, replayed and recovered with everything else.
"""

from msgspec import structs

from matching.calendar import SECOND
from matching.commands import Act, BreakTrade, Conflict, CorrectTrade, Deed, EndHold, SetOutcome
from matching.events import Liquidity, Restated, Restatement, Status
from matching.execution.incoming import admit, period_of
from matching.execution.post_match import settle
from matching.execution.trades import break_trade, correct_trade, fill_held
from matching.handlers.cancels import live_order
from matching.prices import Price, format_price, nearest_valid
from matching.state.book import Book
from matching.state.history_notes import note
from matching.state.order import Order, Reason, State
from matching.state.order_reports import acknowledge_held, cancel
from matching.state.system import Alarm, System

_NOT_FILLED = Reason("N", "", "it cannot rest, and its outcome on demand fills no more of it")


def hold(system: System, book: Book, order: Order) -> None:
    terms, given = order.terms, order.terms.instructions
    note(system, book, order, "accepted", "", terms.qty, order.limit, given.type, given.max_floor, given.short)
    note(system, book, order, "held", "", "held off the book: only its outcome on demand can fill it")
    order.state, order.acts, order.unacknowledged = State.HELD, terms.outcome, True
    _play(system, book, order)


def set_outcome(system: System, command: SetOutcome) -> None:
    order = _held_order(system, command.order_id)
    is_waiting = bool(order.acts)
    order.acts += command.outcome
    if not is_waiting:
        _play(system, system.books[order.terms.symbol], order)


def end_hold(system: System, command: EndHold) -> None:
    order = _held_order(system, command.order_id)
    book = system.books[order.terms.symbol]
    _acknowledge(system, order, Act(Deed.ACK))
    order.terms, order.acts, order.state = structs.replace(order.terms, outcome=()), (), State.INCOMING
    order.stamp = order.arrival = system.next_stamp()
    note(system, book, order, "released", "", "no longer held off the book")
    admit(system, book, order)
    settle(system, book)


def after_replace(system: System, book: Book, order: Order) -> None:
    """One that has become a market order, with no step left, cannot stay open."""
    if order.leaves and order.traits.market and not (order.traits.stop or order.acts):
        order.acts = (Act(Deed.FILL),)
        _play(system, book, order)


def _held_order(system: System, order_id: int) -> Order:
    order = live_order(system, order_id)
    if order.state is not State.HELD:
        raise Conflict("the order is not held off the book")
    return order


def on_timer(system: System, book: Book, order_id: int) -> None:
    """A bust may follow the order's end."""
    if (order := system.orders.get(order_id) or system.finished.get(order_id)) and order.acts:
        order.acts = order.acts[order.acts[0].deed is Deed.DELAY :]
        _play(system, book, order)


def _play(system: System, book: Book, order: Order) -> None:
    """A step that waits stays at the head of `acts`, with a timer."""
    while order.acts:
        act = order.acts[0]
        if act.deed is not Deed.DELAY:
            _acknowledge(system, order, act)
        if act.deed is Deed.DELAY or (act.deed is Deed.FILL and order.leaves and not _may_trade(system, book, order)):
            system.set_timer(system.now + (act.time or SECOND), Alarm.OUTCOME, book.symbol, order.id)
            return
        _perform(system, book, order, act)
        order.acts = order.acts[1:]
    _acknowledge(system, order, Act(Deed.ACK))
    if order.leaves and (order.traits.immediate or order.traits.market) and not order.traits.stop:
        cancel(system, book, order, _NOT_FILLED)


def _acknowledge(system: System, order: Order, ahead_of: Act) -> None:
    if order.unacknowledged and order.leaves:
        acknowledge_held(system, order, Liquidity.WAITING if ahead_of.deed is Deed.QUEUE else Liquidity.ADDED)


def _may_trade(system: System, book: Book, order: Order) -> bool:
    return book.security.status is Status.TRADING and system.now >= period_of(system, order)[0]


def _perform(system: System, book: Book, order: Order, act: Act) -> None:
    if act.deed in (Deed.BUST, Deed.CORRECT):
        _change_last_fill(system, book, order, act)
    elif not order.leaves:
        return
    elif act.deed is Deed.FILL and (not order.traits.fill_or_kill or _fills_whole(order)):
        fill(system, book, order, act)
    elif act.deed is Deed.CANCEL:
        cancel(system, book, order, Reason(act.reason, "", act.text))
    elif act.deed is Deed.RESTATE and (price := _price(book, order, act)):
        note(system, book, order, "re-priced", "", f"restated at {format_price(price)}, on demand")
        head = (system.now, order.terms.session, system.next_report(), order.id, order.terms, order.leaves)
        system.events.append(Restated(*head, order.filled, order.value, Restatement.PRICE, "", price, price))


def fill(system: System, book: Book, order: Order, act: Act) -> None:
    if price := _price(book, order, act):
        takes = order.traits.immediate or order.traits.market
        flag = Liquidity(act.liquidity or (Liquidity.REMOVED if takes else Liquidity.ADDED))
        _acknowledge(system, order, act)
        fill_held(system, book, order, min(_size(order, act), order.leaves), price, flag)


def _size(order: Order, act: Act) -> int:
    if not (act.qty or act.percent):
        return order.leaves
    return max(act.qty or order.terms.qty * act.percent // 100, order.minimum, 1)


def _fills_whole(order: Order) -> bool:
    """A FOK order takes its fills only if those before any delay or cancel come to all of it."""
    total = 0
    for act in order.acts:
        if act.deed in (Deed.DELAY, Deed.CANCEL):
            break
        total += _size(order, act) if act.deed is Deed.FILL else 0
    return total >= order.leaves


def _price(book: Book, order: Order, act: Act) -> Price | None:
    """Never worse than its limit. An order that has none takes the far side of the NBBO, or the last price known."""
    known = order.limit or book.sides[-order.sign].best or book.security.last_sale or book.security.previous_close
    return known and nearest_valid(known - order.sign * act.better)


def _change_last_fill(system: System, book: Book, order: Order, act: Act) -> None:
    fills = (fill for done in reversed(system.trades) for fill in done.fills if fill.order_id == order.id)
    if not order.filled or not (last := next(fills, None)):
        return
    if act.deed is Deed.BUST:
        break_trade(system, BreakTrade(last.exec_id))
    else:
        correct_trade(system, CorrectTrade(last.exec_id, nearest_valid(last.price - order.sign * act.better)))
