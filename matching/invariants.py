"""What must be true of the books between two commands, worked out afresh from the orders.

It reads everything, so it is for tests and for the study of a fault. The order path never calls it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product

from matching.execution.posting import is_held_back
from matching.ids import format_order_id
from matching.prices import Price
from matching.state.book import Book, BookSide
from matching.state.nbbo import bounds_of_quotes, midpoint, own_quote, quoted
from matching.state.order import AWAY, QUEUED, RESTING, Order, State, by_stamp
from matching.state.priority import Kind
from matching.state.queue import Queue
from matching.state.system import Alarm, System

Claims = Iterator[tuple[bool, str]]  # whether each holds, and what is wrong if it does not


def violations(system: System) -> list[str]:
    found = _false("the exchange", _of_system(system))
    for symbol, book in system.books.items():
        orders = sorted((order for order in system.orders.values() if order.terms.symbol == symbol), key=by_stamp)
        found += _false(symbol, _of_book(book, orders))
        for name, side in (("bids", book.bids), ("offers", book.asks)):
            ranked = [order for order in orders if order.sign == side.sign and order.ranked is not None]
            for part in (side, side.rpi):
                found += _false(f"{symbol}'s {name}", _of_levels(part, [o for o in ranked if side.holding(o) is part]))
            found += _false(f"{symbol}'s {name}", _of_ranges(system, side, ranked))
            found += _false(f"{symbol}'s {name}", _of_quote(system, book, side))
        for order in orders:
            found += _false(f"order {format_order_id(order.id)}", _of_order(system, book, order))
    return found


def _false(subject: str, claims: Claims) -> list[str]:
    return [f"{subject}: {fault}" for holds, fault in claims if not holds]


def _of_system(system: System) -> Claims:
    orders, timers = system.orders.values(), system.timers
    named = {(session, name): order for session, own in system.named.items() for name, order in own.items()}
    yield named == {(o.terms.session, o.terms.cl_ord_id): o for o in orders}, "ClOrdIDs do not lead to the live orders"
    yield list(system.orders) == sorted(order.id for order in orders), "the live orders are not oldest first"
    yield not any(order.leaves for order in system.finished.values()), "a finished order has shares left"
    yield len({order.stamp for order in orders}) == len(orders), "two orders have one timestamp"
    yield all(timers[(i - 1) // 2] <= timers[i] for i in range(1, len(timers))), "the timers are out of order"
    yield sum(timer[2] is Alarm.PHASE for timer in timers) == 1, "not exactly one timer ends the phase"
    routes = {(ticket, order_id) for _, ticket, alarm, _, order_id in timers if alarm is Alarm.ROUTE}
    in_flight = {(order.route.ticket, order.id) for order in orders if order.route and order.route.children}
    yield in_flight <= routes, "a routed order will never come back"


def _of_book(book: Book, orders: list[Order]) -> Claims:
    work = (book.unsettled, book.market_moved, book.stirred, book.posted_in_range, book.depleted, book.sales)
    yield not any((*work, book.waiting)), "work is left over from the last command"
    resting, queued = ([order for order in orders if order.state is state] for state in (RESTING, QUEUED))
    stops = [order for order in queued if order.traits.stop and not order.triggered]
    for name, kept, due in (
        ("pegged", book.pegs, [order for order in resting if order.traits.peg]),
        ("re-priced", book.repriced, [o for o in resting if o.ranked is not None and is_held_back(o)]),
        ("re-routing", book.rerouting, [order for order in resting if order.traits.reroutes]),
        ("queued", book.queued, [order for order in queued if order not in stops]),
        ("stop", book.stops, stops),
        ("routed", book.away, [order for order in orders if order.state is AWAY]),
    ):
        yield kept == {order.id: order for order in due}, f"the list of {name} orders is wrong"
    held = sorted((o.sign, o.sign * (o.terms.instructions.stop_price or 0), o.id) for o in stops)
    yield held == [(sign, *key) for sign in (-1, 1) for key in book.sides[sign].stops], "a stop is out of its place"
    yield not (book.security.halt and resting), "an order rests in a halt"
    bid, ask = book.bids.best, book.asks.best
    yield book.crossed == (bid is not None and ask is not None and bid > ask), "whether the NBBO is crossed is wrong"
    bids, asks = ({o.shown for o in resting if o.sign == sign and o.shown is not None} for sign in (1, -1))
    yield all(bid < ask for bid, ask in product(bids, asks)), "the displayed book is locked or crossed"


def _of_levels(side: BookSide, ranked: list[Order]) -> Claims:
    """`ranked` is oldest first."""
    queues: defaultdict[tuple[Price | None, Kind], list[Order]] = defaultdict(list)
    shares: Counter[tuple[Price | None, bool]] = Counter()
    for order in ranked:
        queues[order.ranked, order.traits.kind].append(order)
        shares[order.shown, bool(order.traits.peg)] += order.shown_qty
    for order in sorted((order for order in ranked if order.reserve_stamp), key=lambda order: order.reserve_stamp):
        queues[order.ranked, order.traits.reserve_kind].append(order)
    levels = side.levels.values()
    kept = {(level.price, kind): list(queue.values()) for level in levels for kind, queue in level.queues.items()}
    yield kept == queues, "a queue does not hold its orders in time order"
    counted = Counter({(level.price, False): level.shown for level in levels})
    counted.update({(level.price, True): level.pegged_shown for level in levels})
    yield counted == shares, "a level's displayed shares are not its orders'"
    yield (
        all(map(_is_digested, (*(q for level in levels for q in level.queues.values()), side.discretion))),
        "a digest is stale",
    )
    yield all(side.sign * (price or 0) <= side.shown_bound for price, _ in +shares), "a display is beyond its bound"
    yield side.keys == sorted(side.sign * price for price in side.levels), "the prices are not the levels', in order"
    yield all(level.queues or level.shown or level.pegged_shown for level in levels), "an empty level is kept"


def _is_digested(queue: Queue) -> bool:
    """Whether its digest, if it has one, has taken in every order as it now stands."""
    if queue.digest is None:
        return True
    before = vars(queue.digest) | {"likenesses": set(queue.digest.likenesses)}
    for order in queue.values():
        queue.digest.add(order)
    return before == vars(queue.digest)


def _of_ranges(system: System, side: BookSide, ranked: list[Order]) -> Claims:
    ranged = [order for order in ranked if order.traits.discretion or order.traits.mdo]
    yield list(side.discretion.values()) == ranged, "the orders with a range are not all listed, in time order"
    ends = sorted(side.sign * o.limit + o.traits.discretion for o in ranged if o.traits.discretion and o.limit)
    yield side.range_ends == ends, "the ends of the ranges are not the orders'"
    if system.rules.rulebook.ranges_leave_no_trace:
        yield side.furthest_discretion == (side.sign * ends[-1] if ends else None), "the furthest range is no order's"


def _of_quote(system: System, book: Book, side: BookSide) -> Claims:
    def best(*prices: Price | None) -> Price | None:
        return max(filter(None, prices), key=lambda price: side.sign * price, default=None)

    bound = bounds_of_quotes(system, book)[side.sign > 0]
    prices = filter(None, (quoted(quote, side.sign)[0] for quote in book.security.quotes.values()))
    away = best(*(price for price in prices if side.sign * (bound - price) >= 0))
    yield side.away == away, "the best away quote is stale"
    if all(side.sign * key in side.levels for key in side.keys):  # else the fault is told already
        yield not side.own_is_stale and side.own == own_quote(book, side)[0], "this exchange's quote is stale"
    yield side.best == best(side.away, side.own), "the NBBO is stale"
    near, far, bands = side.best, side.contra.best, book.security.bands
    middle = midpoint(side.sign, near, far) if near and far and not book.crossed else None
    yield side.midpoint == middle, "the midpoint is stale"
    yield side.band == (bands and book.on_tick(side.sign, bands[side.sign > 0])), "the band is stale"


def _of_order(system: System, book: Book, order: Order) -> Claims:
    traits, ranked, shown = order.traits, order.ranked, order.shown
    yield order.state in (RESTING, QUEUED, AWAY, State.HELD), f"it is live, yet {order.state}"
    yield 0 < order.leaves <= order.terms.qty - order.filled, "its shares do not add up"
    yield order.reserve_stamp <= order.stamp <= system.last.stamp, "its timestamps are out of order"
    if ranked is None:
        yield order.state is not RESTING or bool(traits.peg), "it rests without a price"
        yield not (shown or order.shown_qty or order.reserve_stamp), "it is off the book, yet holds a place"
        return
    yield order.state is RESTING, f"it is ranked, yet {order.state}"
    for name, bound in (("limit", order.limit), ("price band", book.sides[order.sign].band)):
        yield bound is None or order.sign * (bound - ranked) >= 0, f"it is ranked beyond its {name}"
    yield traits.displayed == (shown is not None) == (order.shown_qty > 0), "it is not displayed as it asked"
    yield order.shown_qty <= order.leaves, "it displays more than it has"
    yield shown is None or order.sign * (ranked - shown) >= 0, "it is displayed beyond its ranked price"
    yield shown is None or bool(order.reserve_stamp) or order.shown_qty == order.leaves, "its reserve has no place"
