"""Rule 11.10(e): cancels, whether asked for one by one, by a purge, on disconnect or by the exchange."""

from collections.abc import Iterable

from matching.commands import CancelOrder, CancelSession, ForceCancel, NotFound, Purge, RejectAmendment, ReplaceOrder
from matching.events import AmendmentPending, AmendmentRejected, Purged
from matching.execution.post_match import settle
from matching.ids import format_order_id
from matching.instructions import Lockout
from matching.rules import routing
from matching.state.book import Book
from matching.state.history_notes import note
from matching.state.order import AWAY, Order, Reason, State
from matching.state.order_reports import Rejection, acknowledge_held, cancel, end
from matching.state.system import System

RULE = "11.10(e)"
REQUESTED = Reason("U", RULE, "the user asked")
UNKNOWN = Reason("O", RULE, "no live order has that id")

Request = CancelOrder | ReplaceOrder


def find(system: System, request: Request) -> Order | None:
    """Only ever among the session's own orders."""
    if request.orig_cl_ord_id:
        return system.named[request.session].get(request.orig_cl_ord_id)
    order = system.orders.get(request.order_id)
    return order if order and order.terms.session == request.session else None


def cancel_order(system: System, request: CancelOrder) -> None:
    order = find(system, request)
    if order is None:
        refuse(system, request, None, UNKNOWN)
        return
    book = system.books[order.terms.symbol]
    try:
        check_request(system, request, order)
    except Rejection as rejection:
        refuse(system, request, order, rejection.reason)
        return
    if order.state is AWAY:
        await_return(system, book, order, request)
        return
    cancel(system, book, order, REQUESTED, request.cl_ord_id)
    if book.unsettled:
        settle(system, book)


def check_request(system: System, request: Request, order: Order, may_reuse_id: bool = False) -> None:
    named = system.named[request.session].get(request.cl_ord_id)
    if named and not (may_reuse_id and named is order):
        raise Rejection("D", RULE, f"ClOrdID {request.cl_ord_id} is that of a live order")
    if order.route and (order.route.request or order.route.cancel):
        raise Rejection("P", RULE, "an earlier cancel or replace is pending")


def await_return(system: System, book: Book, order: Order, request: Request) -> None:
    """A request for an order that is away takes effect when it is back, so a fill there can beat it."""
    route = order.route
    assert route
    route.request = request
    note(system, book, order, "pending", RULE, f"request {request.cl_ord_id} waits for the away venue's answer")
    if not route.children:
        head = (system.now, request.session, system.next_report(), order.id, order.terms)
        system.events.append(AmendmentPending(*head, order.leaves, order.filled, order.value, request))
        if route.arrived:
            routing.send(system, book, order, route)


def refuse(system: System, request: Request, order: Order | None, reason: Reason) -> None:
    if order and order.unacknowledged:
        acknowledge_held(system, order)
    head = (system.now, request.session, system.next_report(), request, reason.letter, reason.text)
    if order is None:
        system.events.append(AmendmentRejected(*head))
        return
    text = f"{'cancel' if isinstance(request, CancelOrder) else 'replace'} {request.cl_ord_id} refused: {reason.text}"
    note(system, system.books[order.terms.symbol], order, "refused", reason.rule, text)
    system.events.append(AmendmentRejected(*head, order.id, order.terms, order.leaves, order.filled))
    if isinstance(request, ReplaceOrder) and order.leaves and _cancels_on_reject(system, request):
        withdraw_all(system, [order], Reason("U", RULE, "its replace was refused, and it asked to be cancelled then"))


def _cancels_on_reject(system: System, request: ReplaceOrder) -> bool:
    chosen = request.cancel_on_reject
    return system.ports[request.session].cancel_on_reject if chosen is None else chosen


def reject_amendment(system: System, command: RejectAmendment) -> None:
    refuse(system, command.request, find(system, command.request), Reason(command.reason, "", command.text))


def withdraw(system: System, book: Book, order: Order, reason: Reason) -> None:
    """An unsolicited cancel. Shares in flight cannot be called back, so those orders end when they return."""
    route = order.route if order.state is AWAY else None
    if route and route.children:
        route.cancel = route.cancel or reason
        return
    request = route.request if route else None
    cancel(system, book, order, reason, request.cl_ord_id if isinstance(request, CancelOrder) else "")
    if isinstance(request, ReplaceOrder):
        refuse(system, request, order, Reason("J", RULE, "too late: the order has ended"))


def withdraw_all(system: System, orders: Iterable[Order], reason: Reason, report: bool = True) -> None:
    """All go before any book settles, so that none of them trades on the way out."""
    books = {}
    for order in sorted(orders, key=lambda order: order.id):
        book = books[order.terms.symbol] = system.books[order.terms.symbol]
        if report or order.state is AWAY:
            withdraw(system, book, order, reason)
        else:
            note(system, book, order, "cancelled", reason.rule, order.leaves, reason.text)
            end(system, book, order, State.CANCELLED)
    for book in books.values():
        settle(system, book)


def cancel_session(system: System, command: CancelSession) -> None:
    orders = system.named.get(command.session, {}).values()
    chosen = [order for order in orders if command.auction_orders or not (order.route and order.route.auction)]
    withdraw_all(system, chosen, Reason("A", "", command.text))


def force_cancel(system: System, command: ForceCancel) -> None:
    withdraw_all(system, [live_order(system, command.order_id)], Reason(command.reason, "", command.text))


def live_order(system: System, order_id: int) -> Order:
    if order_id not in system.orders:
        raise NotFound(f"no live order has the id {format_order_id(order_id)}")
    return system.orders[order_id]


def purge(system: System, command: Purge) -> None:
    firm = system.ports[command.session].firm
    orders = [
        order
        for port in system.ports.values()
        if port.firm == firm
        for order in system.named[port.session].values()
        if command.mpid in ("", order.traits.mpid)
        and command.symbol in ("", order.terms.symbol)
        and (not command.risk_groups or order.terms.instructions.risk_group in command.risk_groups)
    ]
    withdraw_all(system, orders, Reason("U", RULE, "the firm purged its orders"), command.report_orders)
    if command.lock_out:
        scopes = [(Lockout.RISK_GROUP, str(group)) for group in command.risk_groups]
        for kind, scope in scopes or [(Lockout.SYMBOL if command.symbol else Lockout.MPID, command.symbol)]:
            system.lockouts.add((firm, command.mpid, kind.value, scope))
    system.events.append(Purged(system.now, command.session, system.next_report(), command, len(orders)))
