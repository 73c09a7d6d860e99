"""Reading an engine's books and orders into `views`."""

from bisect import bisect_right
from collections.abc import Iterator
from heapq import merge
from itertools import accumulate, chain, groupby, islice

from matching.commands import NotFound, Quote
from matching.ids import format_order_id
from matching.instructions import Side
from matching.prices import MAX_PRICE, Price
from matching.rules import discretion
from matching.state.book import Book, BookSide
from matching.state.nbbo import own_quote, quoted, size_at_best
from matching.state.order import Order
from matching.state.priority import DISPLAYED_KINDS
from matching.state.system import FINISHED_ORDERS_KEPT, System
from matching.views import BookView, DepthView, Interest, Level, OrderView, ShownOrder, SymbolView, Top

_BUY, _SELL = Side.BUY, Side.SELL


def symbol_view(book: Book) -> SymbolView:
    security, bids, asks = book.security, book.bids, book.asks
    lower, upper = security.bands or (None, None)
    return SymbolView(
        listing=security.listing,
        status=security.status,
        halt_reason=security.halt,
        awaiting_price=security.opening is not None,
        nbbo=Top(bids.best, size_at_best(book, bids), asks.best, size_at_best(book, asks)),
        best=best_displayed(book),
        quotes=tuple(quote for quote in security.quotes.values() if quote.bid or quote.ask),
        lower_band=lower,
        upper_band=upper,
        limit_state=bool(security.limit_state_ticket),
        short_sale_restricted=security.restricted_through is not None,
        previous_close=security.previous_close,
        last_sale=security.last_sale,
        seq=security.seq,
        retail_liquidity=security.retail_liquidity,
    )


def best_displayed(book: Book) -> Top:
    return Top(*_best_shown(book.bids), *_best_shown(book.asks))


def _best_shown(side: BookSide) -> tuple[int | None, int]:
    level = side.best_shown()
    return (level.price, level.shown + level.pegged_shown) if level else (None, 0)


def national_best(system: System, book: Book) -> list[Level]:
    """Each side of the NBBO, with the shares of all the venues at its price, and the venue that has the most."""
    levels, here = [], system.rules.rulebook.venue
    for buy_or_sell, side in ((_BUY, book.bids), (_SELL, book.asks)):
        if (best := side.best) is not None:
            total, venue = 0, here
            if side.own == best:  # only odd lots at better prices make its size more than the level's
                alone = side.keys[-1] == side.sign * best
                total = side.levels[best].shown if alone else own_quote(book, side)[1]
            most = total
            for quote in book.security.quotes.values() if side.away == best else ():
                price, size = quoted(quote, side.sign)
                if price == best:
                    total += size
                    if size > most:
                        most, venue = size, quote.venue
            levels.append(Level(buy_or_sell, best, total, venue))
    return levels


def away_best(book: Book, venue: str) -> list[Level]:
    quote = book.security.quotes.get(venue) or Quote(venue)
    sides = ((_BUY, quote.bid, quote.bid_size), (_SELL, quote.ask, quote.ask_size))
    return [Level(side, price, size, venue) for side, price, size in sides if price is not None]


def displayed_levels(system: System, book: Book, depth: int) -> list[Level]:
    levels, venue = [], system.rules.rulebook.venue
    for buy_or_sell, side in ((_BUY, book.bids), (_SELL, book.asks)):
        place, left = bisect_right(side.keys, side.shown_bound), depth
        while place and left:
            place -= 1
            level = side.levels[side.sign * side.keys[place]]
            if size := level.shown + level.pegged_shown:
                levels.append(Level(buy_or_sell, level.price, size, venue))
                left -= 1
    return levels


def displays_more_than(book: Book, orders: int) -> bool:
    levels = chain(book.bids.levels.values(), book.asks.levels.values())
    counts = (len(level.queues.get(kind, ())) for level in levels for kind in DISPLAYED_KINDS)
    return any(total > orders for total in accumulate(counts))


def book_view(book: Book) -> BookView:
    security = book.security
    return BookView(security.seq, _shown(book, book.bids), _shown(book, book.asks), security.retail_liquidity)


def _shown(book: Book, side: BookSide) -> list[ShownOrder]:
    queues = (level.queues.get(kind) for level in side.from_the_top() for kind in DISPLAYED_KINDS)
    orders = [order for queue in queues if queue for order in queue.values()]
    if book.repriced:  # a slid order stands by its displayed price, as the feed knows no other
        orders.sort(key=lambda order: (-side.sign * (order.shown or 0), order.traits.kind, order.stamp))
    return [
        ShownOrder(o.feed_id, o.terms.side, o.shown_qty, o.shown, o.traits.participant, o.traits.retail_priority)
        for o in orders
        if o.shown is not None
    ]


def depth_view(system: System, book: Book, levels: int, places: int | None) -> DepthView:
    return DepthView(*(list(islice(_interest(system, book, side, levels), places)) for side in (book.bids, book.asks)))


def _interest(system: System, book: Book, side: BookSide, levels: int) -> Iterator[Interest]:
    worst = -side.sign * MAX_PRICE
    interest = side.with_rpi(side.ranked_to(worst), worst, worst)
    for price, at_price in islice(groupby(interest, key=lambda each: each[0].ranked or 0), levels):
        for order, kind in at_price:
            if size := order.size(kind):
                traits, terms = order.traits, order.terms
                reach = discretion.reach(system, book, order, price) if order.id in side.discretion else None
                shown = order.shown if kind in DISPLAYED_KINDS else None
                place = (size, price, shown, "rpi" if traits.rpi else kind.name.lower(), reach)
                yield Interest(
                    order.id, terms.session, terms.cl_ord_id, *place, traits.participant, traits.retail_priority
                )


def order_view(order: Order) -> OrderView:
    totals = (order.leaves, order.filled, order.value)
    return OrderView(
        order.id,
        order.terms,
        order.entered,
        order.state.value,
        *totals,
        order.ranked,
        order.shown,
        order.shown_qty,
        len(order.former_ids),
    )


def orders_to(book: Book, side: Side, price: Price, users: bool, most: int | None) -> list[OrderView]:
    ranked = (order for order, _ in book.sides[side].ranked_to(price) if order.traits.reports is users)
    return [order_view(order) for order in {order.id: order for order in islice(ranked, most)}.values()]


def known_order(system: System, order_id: int) -> Order:
    order = system.orders.get(order_id) or system.finished.get(order_id)
    if order is None:
        kept = f"live orders and the last {FINISHED_ORDERS_KEPT:,} finished ones are kept"
        raise NotFound(f"unknown order {format_order_id(order_id)}: {kept}")
    return order


def users_orders(system: System) -> Iterator[Order]:
    """Newest first."""
    live = (order for order in reversed(system.orders.values()) if order.traits.reports)
    finished = (system.finished[order_id] for order_id in sorted(system.finished, reverse=True))
    return merge(live, finished, key=lambda order: -order.id)
