"""The ends and restatements of orders, each with its report and its note."""

from matching.events import Accepted, Cancelled, Liquidity, Restated, Restatement
from matching.prices import Price
from matching.state.book import Book
from matching.state.book_updates import lift
from matching.state.history_notes import note
from matching.state.order import INCOMING, Order, Reason, State
from matching.state.system import System

EXPIRED = Reason("X", "11.6(q)", "its time in force ended")


class Rejection(Exception):
    """An order or amendment that cannot be accepted."""

    def __init__(self, letter: str, rule: str, text: str) -> None:
        self.reason = Reason(letter, rule, text)


def end(system: System, book: Book, order: Order, state: State) -> None:
    if order.state is not INCOMING:
        lift(system, book, order)
    order.state, order.leaves, order.route = state, 0, None
    system.retire(order)


def acknowledge_held(system: System, order: Order, outlook: Liquidity = Liquidity.ADDED) -> None:
    """A delayed acknowledgement also goes ahead of any other report on its order."""
    order.unacknowledged = False
    if order.traits.immediate or (order.traits.market and not order.traits.stop):
        outlook = Liquidity.REMOVED
    head = (system.now, order.terms.session, system.next_report(), order.id, order.terms)
    system.events.append(Accepted(*head, order.terms.qty, 0, 0, outlook))


def cancel(
    system: System,
    book: Book,
    order: Order,
    reason: Reason,
    request_id: str = "",
    prevented: tuple[int, int, Price] = (0, 0, 0),
) -> None:
    """`prevented` is the other order, size and price of a prevented self-trade."""
    if order.unacknowledged:
        acknowledge_held(system, order)
    leaves = order.leaves
    end(system, book, order, State.CANCELLED)
    if order.traits.reports:
        note(system, book, order, "cancelled", reason.rule, leaves, reason.text)
        head = (system.now, order.terms.session, system.next_report(), order.id, order.terms, 0)
        why = (reason.letter, reason.text, reason.rule)
        system.events.append(Cancelled(*head, order.filled, order.value, *why, request_id, *prevented))


def restate(
    system: System, order: Order, why: Restatement, rule: str, other: tuple[int, int, Price] = (0, 0, 0)
) -> None:
    if not order.traits.reports:
        return
    port = system.ports[order.terms.session]
    optional = {
        Restatement.PEG: port.restate_pegs,
        Restatement.REFILL: port.restate_refills,
        Restatement.STATE: port.restate_state,
    }
    if optional.get(why, True):
        head = (system.now, port.session, system.next_report(), order.id, order.terms, order.leaves)
        system.events.append(Restated(*head, order.filled, order.value, why, rule, order.ranked, order.shown, *other))
