"""Rules 11.10(e)(3) and 11.9(a)(4): what a replace may change, and when it keeps the order's priority."""

from msgspec import structs

from matching.commands import NewOrder, ReplaceOrder
from matching.events import Replaced
from matching.execution.incoming import admit
from matching.execution.post_match import settle
from matching.handlers import cancels, outcomes
from matching.handlers.new_orders import outlook
from matching.instructions import OrderType
from matching.rules import iso
from matching.state.book import Book
from matching.state.book_updates import lift, mark_short_sale, shrink
from matching.state.history_notes import note
from matching.state.order import AWAY, INCOMING, Order, State, Traits
from matching.state.order_reports import Rejection, acknowledge_held, end
from matching.state.system import System
from matching.validation.checks import check_replacement
from matching.validation.resolve_instructions import traits_for
from matching.views import Replacement

RULE = "11.9(a)(4)"
MAX_REPLACES = 1_295
_INTERCHANGEABLE = ({OrderType.LIMIT, OrderType.MARKET}, {OrderType.STOP, OrderType.STOP_LIMIT})


def replace_order(system: System, request: ReplaceOrder) -> None:
    order = cancels.find(system, request)
    if order is None:
        cancels.refuse(system, request, None, cancels.UNKNOWN)
        return
    book = system.books[order.terms.symbol]
    replace(system, book, order, request)
    if book.unsettled:
        settle(system, book)


def preview(system: System, request: ReplaceOrder) -> Replacement | None:
    """None if it names no live order, or asks for a change that no replace can make."""
    if not (order := cancels.find(system, request)):
        return None
    try:
        old, new = order.terms, _new_terms(order, request)
    except Rejection:
        return None
    keeps_priority = _keeps_priority(system, system.books[old.symbol], old, new)
    return Replacement(order.id, new, keeps_priority, keeps_priority and _lowers_size_alone(old, new))


def replace(system: System, book: Book, order: Order, request: ReplaceOrder) -> bool:
    """False if it is refused."""
    if order.unacknowledged:
        acknowledge_held(system, order)
    try:
        terms = _new_terms(order, request)
        if (
            request.max_floor
            and not order.terms.instructions.max_floor
            and system.rules.rulebook.replaces_add_no_reserve
        ):
            raise Rejection("Z", "11.6(m)", "a replace cannot give a max floor to an order that has none")
        only_smaller = terms.qty < order.terms.qty and _keeps_priority(system, book, order.terms, terms)
        # It lowers risk, so no control refuses it, even if the market or the port has changed since the order came.
        exempt = only_smaller and _lowers_size_alone(order.terms, terms)
        exempt = exempt and system.rules.rulebook.controls_bind_every_request
        traits = order.traits if exempt else traits_for(system, terms.session, terms.side, terms.instructions)
        if traits is not order.traits and system.rules.rulebook.replaces_keep_defaults:
            traits = _carried_over(order.traits, traits)
        cancels.check_request(system, request, order, may_reuse_id=only_smaller)
        if order.state is AWAY and order.route and order.route.children:
            raise Rejection("P", cancels.RULE, "the order is being routed, and a fill may be pending")
        if len(order.former_ids) >= MAX_REPLACES:
            raise Rejection("Z", cancels.RULE, f"an order may be replaced at most {MAX_REPLACES:,} times")
        check_replacement(system, book, terms, traits, exempt)
    except Rejection as rejection:
        cancels.refuse(system, request, order, rejection.reason)
        return False
    if order.state is AWAY:
        cancels.await_return(system, book, order, request)
    else:
        _apply(system, book, order, terms, traits)
        if terms.outcome:
            outcomes.after_replace(system, book, order)
    return True


def _new_terms(order: Order, request: ReplaceOrder) -> NewOrder:
    old, changes = order.terms, dict[str, object]()
    if request.side is not None:
        if request.side is not old.side:
            raise Rejection("Z", cancels.RULE, "a replace may change the side only between long and short sale")
        changes["short"] = request.short
    if request.type not in (None, old.instructions.type):
        if {request.type, old.instructions.type} not in _INTERCHANGEABLE:
            text = f"a replace cannot make a {old.instructions.type} order a {request.type} order"
            raise Rejection("Z", cancels.RULE, text.replace("_", " "))
        changes["type"] = request.type
    if request.stop_price is not None:
        changes["stop_price"] = request.stop_price
    if request.max_floor:
        changes["max_floor"] = request.max_floor
    changed = any(getattr(old.instructions, name) != value for name, value in changes.items())
    instructions = structs.replace(old.instructions, **changes) if changed else old.instructions
    qty, price = old.qty if request.qty is None else request.qty, old.price if request.price is None else request.price
    if request.price is None and order.traits.market:
        price = None
    name, seq = request.cl_ord_id, request.seq
    return NewOrder(old.session, name, old.symbol, old.side, qty, price, instructions, seq, outcome=old.outcome)


def _carried_over(old: Traits, new: Traits) -> Traits:
    """Only the type and the marking can change. The rest stays, though the port's defaults or the rules have not."""
    carried = structs.replace(old, market=new.market, stop=new.stop, period=new.period, short=new.short)
    return new if carried == new else carried


def _keeps_priority(system: System, book: Book, old: NewOrder, new: NewOrder) -> bool:
    """A smaller size, a new max floor or stop price, or long for short. Anything else loses it, even no change."""
    if new.qty > old.qty or new.instructions.type is not old.instructions.type or _is_remarked(system, book, old, new):
        return False
    unpriced = new.instructions.type in (OrderType.MARKET, OrderType.STOP)
    return (unpriced or new.price == old.price) and (new.qty < old.qty or new.instructions != old.instructions)


def _lowers_size_alone(old: NewOrder, new: NewOrder) -> bool:
    """Of a replace that keeps priority, and so its price."""
    return new.qty < old.qty and new.instructions == old.instructions


def _is_remarked(system: System, book: Book, old: NewOrder, new: NewOrder) -> bool:
    """Whether it changes among long, short and short exempt while Rule 201 is on."""
    restricted = book.security.restricted_through is not None and system.rules.rulebook.remarking_loses_priority
    return restricted and new.instructions.short is not old.instructions.short


def _apply(system: System, book: Book, order: Order, terms: NewOrder, traits: Traits) -> None:
    old, place, exec_id = order.terms, len(system.events), system.next_report() if traits.reports else 0
    leaves = max(0, order.leaves + terms.qty - old.qty)
    keeps_priority = _keeps_priority(system, book, old, terms) and order.state is not INCOMING
    named = system.named[terms.session]
    del named[old.cl_ord_id]
    was_held = book.drop_stop(order)  # it is held by its stop price, which may change
    named[terms.cl_ord_id], order.terms = order, terms
    if was_held:
        book.hold_stop(order)
    order.former_ids += (old.cl_ord_id,)
    price = None if traits.market else terms.price
    note(system, book, order, "replaced", RULE, terms.cl_ord_id, terms.qty, price, leaves, int(keeps_priority))
    if leaves and _is_remarked(system, book, old, terms):
        note(system, book, order, "re-marked", RULE, "while Rule 201 is on, a new short marking loses priority too")
    state, new_feed_id = (leaves, order.filled, order.value), 0

    if not leaves:
        end(system, book, order, State.CANCELLED)
    elif keeps_priority:
        shrink(system, book, order, order.leaves - leaves)
        if traits.short != order.traits.short:
            order.traits = structs.replace(order.traits, short=traits.short)
            mark_short_sale(book, order)
            book.note_market_move()
        elif order.traits.odd_lot_only:
            book.note_market_move()
    else:
        if order.reserve_stamp and leaves > order.leaves:  # under its old id, the feed would give its reserve away
            new_feed_id = system.next_order_id()
        lift(system, book, order)
        order.traits = traits if traits.iso == order.traits.iso else iso.plain(traits)
        order.leaves, order.limit, order.feed_id, order.route = leaves, price, new_feed_id or order.feed_id, None
        order.stamp = order.arrival = system.next_stamp()
        order.shortened_by = ()
        admit(system, book, order)

    if traits.reports:
        head = (system.now, terms.session, exec_id, order.id, terms, *state)
        system.events.insert(
            place, Replaced(*head, old.cl_ord_id, outlook(order), order.ranked, order.shown, new_feed_id)
        )
