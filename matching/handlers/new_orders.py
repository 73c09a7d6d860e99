"""New orders: each is accepted or rejected, and its acknowledgement goes ahead of all that it causes."""

from msgspec import structs

from matching.commands import BACKGROUND, Deed, NewOrder, RejectOrder
from matching.events import Accepted, Liquidity, Rejected
from matching.execution.incoming import HALT_RULE, admit, refusal_in_halt
from matching.execution.post_match import settle
from matching.execution.recording_end import withdraw_if_ended
from matching.handlers import outcomes
from matching.rules import iso, retail
from matching.state.book import Book
from matching.state.history_notes import note
from matching.state.order import AWAY, QUEUED, RESTING, Order, Reason, State, Traits
from matching.state.order_reports import Rejection
from matching.state.system import System
from matching.validation.checks import check_new, check_terms, lockout_keys
from matching.validation.resolve_instructions import traits_for

_OUTLOOKS = {RESTING: Liquidity.ADDED, State.HELD: Liquidity.ADDED, AWAY: Liquidity.ROUTED, QUEUED: Liquidity.WAITING}
_ENDS = Liquidity.REMOVED


def enter(system: System, terms: NewOrder) -> None:
    book, port = system.books.get(terms.symbol), system.ports[terms.session]
    lockouts = system.lockouts
    try:
        if book is None:
            raise Rejection("Y", "", f"unknown symbol {terms.symbol}")
        traits = traits_for(system, terms.session, terms.side, terms.instructions)
        check_new(system, port, terms, traits)
        if resets := terms.instructions.risk_reset:
            system.lockouts = lockouts - {lockout_keys(port, terms, traits)[kind] for kind in resets}
        check_terms(system, book, port, terms, traits)
        if terms.outcome and (first := terms.outcome[0]).deed is Deed.REJECT:
            raise Rejection(first.reason, "", first.text)
        order = new_order(system, terms, traits)
        if book.security.halt and (refusal := refusal_in_halt(order)):
            raise Rejection(*structs.astuple(refusal))
    except Rejection as rejection:
        if system.rules.rulebook.controls_bind_every_request:  # only an order that is accepted lifts a lock-out
            system.lockouts = lockouts
        _reject(system, terms, rejection.reason)
        return

    system.orders[order.id] = system.named[terms.session][terms.cl_ord_id] = order
    order.stamp = order.arrival = system.next_stamp()
    if terms.instructions.expire_time is not None:
        system.set_expiry(order, terms.instructions.expire_time)
    if terms.outcome:
        outcomes.hold(system, book, order)
    elif traits.reports:
        _acknowledge_and_admit(system, book, order)
    else:
        _admit_new(system, book, order)
    if book.unsettled:
        settle(system, book)


def new_order(system: System, terms: NewOrder, traits: Traits) -> Order:
    order_id, limit = system.next_order_id(), None if traits.market else terms.price
    return Order(order_id, terms, traits, int(terms.side), system.now, terms.qty, limit, order_id)


def _acknowledge_and_admit(system: System, book: Book, order: Order) -> None:
    """The acknowledgement says where the order ended up, so it is written last and put first."""
    terms, place, exec_id = order.terms, len(system.events), system.next_report()
    given = terms.instructions
    note(system, book, order, "accepted", "", terms.qty, order.limit, given.type, given.max_floor, given.short)
    if book.security.recorded:
        withdraw_if_ended(system, book, order)
    port = system.ports[terms.session]
    if port.ineligible and order.traits.retail_priority:
        warning = retail.ineligibility(system, port, given.account)
        if warning:
            note(system, book, order, "warning", retail.ELIGIBILITY_RULE, f"warning: {warning}")
    _admit_new(system, book, order)
    now, ranked, shown = system.now, order.ranked, order.shown
    accepted = Accepted(now, terms.session, exec_id, order.id, terms, terms.qty, 0, 0, outlook(order), ranked, shown)
    system.events.insert(place, accepted)


def _admit_new(system: System, book: Book, order: Order) -> None:
    if book.security.halt:
        convert_iso(system, book, order)
    admit(system, book, order)


def outlook(order: Order) -> Liquidity:
    return _OUTLOOKS.get(order.state, _ENDS)


def convert_iso(system: System, book: Book, order: Order) -> None:
    """Rule 11.7(e)(1)(A): an ISO queues for the re-opening as a plain order."""
    if order.traits.iso:
        order.traits = iso.plain(order.traits)
        note(system, book, order, "converted", HALT_RULE, "no longer an ISO, since the symbol is halted")


def reject_order(system: System, command: RejectOrder) -> None:
    _reject(system, command.order, Reason(command.reason, "", command.text))


def _reject(system: System, terms: NewOrder, reason: Reason) -> None:
    if terms.session == BACKGROUND:
        return
    order = new_order(system, terms, Traits())
    order.state, order.leaves = State.REJECTED, 0
    note(system, system.books.get(terms.symbol), order, "rejected", reason.rule, reason.text)
    system.remember(order)
    head = (system.now, terms.session, system.next_report(), order.id, terms, 0, 0, 0)
    system.events.append(Rejected(*head, reason.letter, reason.text, reason.rule))
