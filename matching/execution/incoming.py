"""Rule 11.10(a): what is done with an incoming order. It waits its time, takes this book, routes, and posts."""

from matching.calendar import Time, format_time
from matching.execution.book_walk import Plan, carry_out, plan_sweep
from matching.execution.match_price import Approach, approach
from matching.execution.posting import post
from matching.instructions import Retail
from matching.prices import Price, format_price, tighter
from matching.rules import iso, listing_auctions, minimums, routing, rpi, short_sales
from matching.rules.pegs import pegged_price
from matching.rules.protection import market_collar
from matching.rules.repricing import refusal_to_post_away
from matching.state.book import Book
from matching.state.book_updates import overlaps
from matching.state.history_notes import note
from matching.state.order import FROM_THE_OPENING, QUEUED, Order, Reason, State
from matching.state.order_reports import EXPIRED, cancel
from matching.state.priority import SUPPLEMENTAL
from matching.state.system import System

HALT_RULE = "11.7(e)(1)(A)"
_NOT_FILLED = Reason("N", "11.6(q)(1)", "an IOC order's remainder is cancelled")
_NO_LAST_SWEEP = Reason("X", routing.RULE, "it came back unfilled, and asked for no last sweep of this book")
_KILLED = Reason("N", "11.6(q)(3)", "a FOK order cannot be filled in full")
_NOT_IMPROVED = Reason("N", rpi.RULE, "it takes only price-improving interest, and there is no more")
_NO_LIQUIDITY = Reason("N", "11.8(a)", "a market order found nothing more to trade with inside its collar")


def period_of(system: System, order: Order) -> tuple[Time, Time]:
    start, end = system.periods[order.traits.period]
    expiry = order.terms.instructions.expire_time
    return start, end if expiry is None else min(end, expiry)


def refusal_in_halt(order: Order) -> Reason | None:
    """Rule 11.7(e)(1)(A): these cannot queue for a re-opening."""
    traits = order.traits
    if traits.immediate:  # as one that takes only price improvement is
        what = "a FOK" if traits.fill_or_kill else "an IOC"
    elif traits.post_only or traits.post_only_mdo:
        what = "a Post Only"
    elif traits.min_qty:
        what = "a minimum quantity"
    else:
        return None
    return Reason("H", HALT_RULE, f"the symbol is halted, and {what} order cannot queue for the re-opening")


def admit(system: System, book: Book, order: Order) -> None:
    """Handle an order now, or hold it until it may trade."""
    traits, security = order.traits, book.security
    start, end = period_of(system, order)
    if system.now >= end:
        cancel(system, book, order, EXPIRED)
    elif order.terms.outcome:
        order.state = State.HELD
    elif security.halt and (refusal := refusal_in_halt(order)):
        cancel(system, book, order, refusal)
    elif traits.stop and not order.triggered:
        order.state = QUEUED
        book.hold_stop(order)
        stop_price = format_price(order.terms.instructions.stop_price or 0)
        note(system, book, order, "queued", "11.8(a)", f"held until a last sale at or through {stop_price}")
    elif traits.strategy == "ROOC" and (auction := listing_auctions.auction_for(system, book, order)):
        listing_auctions.send_to_auction(system, book, order, auction)
    elif security.halt:
        _queue(system, book, order, "11.7(e)", "queued for the re-opening")
    elif system.now < start:
        _queue(system, book, order, "11.6(q)", f"queued until its time in force begins at {format_time(start)[11:16]}")
    elif security.opening and traits.period in FROM_THE_OPENING:
        _queue(system, book, order, "11.7(a)", "queued for the opening")
    else:
        _handle(system, book, order)
    if order.traits.iso:
        iso.end_arrival(system, book, order)


def _queue(system: System, book: Book, order: Order, rule: str, text: str) -> None:
    order.state, order.route, book.queued[order.id] = QUEUED, None, order
    note(system, book, order, "queued", rule, text)


def _handle(system: System, book: Book, order: Order) -> None:
    traits, side = order.traits, book.sides[order.sign]
    if traits.market and order.limit is None:
        order.limit = market_collar(system, book, side)
    price = pegged_price(system, book, order) if traits.peg else order.limit
    skips_book = order.route is not None and order.terms.instructions.no_last_sweep
    if price is not None:
        if traits.strategy in routing.SWEEPS and (why := routing.refusal_to_sweep(system, book, order, price)):
            cancel(system, book, order, why)
            return
        meets_rpi = side.contra.rpi.keys and traits.retail is not Retail.NO
        if (traits.discretion or traits.mdo or meets_rpi or overlaps(side, price)) and not skips_book:
            _sweep(system, book, order, price)
            if not order.leaves:
                return
        if traits.strategy and book.posted_in_range is not order and routing.route(system, book, order, price):
            return

    if traits.immediate:
        cancel(system, book, order, _NO_LAST_SWEEP if skips_book else _why_not_filled(order))
    elif traits.market and not _is_held_back(book, order):
        cancel(system, book, order, _NO_LIQUIDITY)
    elif traits.strategy and routing.posts_away(order) and price is not None:
        if why := refusal_to_post_away(system, book, order, price):
            cancel(system, book, order, why)
        else:
            routing.post_to_away(system, book, order, price)
    else:
        post(system, book, order, price)


def _why_not_filled(order: Order) -> Reason:
    if order.traits.fill_or_kill:
        return _KILLED
    return _NOT_IMPROVED if order.traits.retail is Retail.IMPROVEMENT_ONLY else _NOT_FILLED


def _sweep(system: System, book: Book, order: Order, price: Price) -> None:
    if order.traits.kind is SUPPLEMENTAL or order.traits.rpi:  # Rules 11.8(f) and 11.21: these never remove
        return
    incoming = approach(system, book, order, price)
    if order.traits.retail is Retail.IMPROVEMENT_ONLY:
        if (improving := rpi.least_improving(book.sides[-order.sign])) is None:
            return
        incoming.reach = tighter(order.sign, incoming.reach, improving)
    plan = plan_sweep(system, book, incoming)
    if _is_enough(system, book, order, plan):
        for match in plan.matches:
            carry_out(system, book, order, match)
    if order.traits.min_qty and system.rules.rulebook.minimums_trade_on_posting:
        _stir_if_one_is_large_enough(book, incoming, plan)
    if plan.posts_first and order.leaves:
        book.posted_in_range, book.unsettled = order, True
    elif order.leaves and not (order.traits.strategy or order.traits.iso):
        _note_trade_through(system, book, order, price)


def _stir_if_one_is_large_enough(book: Book, incoming: Approach, plan: Plan) -> None:
    """Rule 11.6(h): at rest it can meet an order that its sweep passed with another size left, or one with a range."""
    order, contra = incoming.order, book.sides[-incoming.order.sign]
    if order.leaves and not order.traits.immediate and (plan.matches or contra.discretion):
        interest = contra.interest_to(incoming.reach, lambda queue: minimums.unless_none_fits(order, queue))
        if any(minimums.fit(order, other, kind) for other, kind in interest):
            book.stir()


def _note_trade_through(system: System, book: Book, order: Order, price: Price) -> None:
    """Say why an order that cannot route left a contra order within its price."""
    contra = book.sides[-order.sign]
    away, best = contra.away, contra.best_ranked()
    if away is not None and best is not None and order.sign * away < order.sign * best <= order.sign * price:
        text = f"no trade at {format_price(best)}: it would trade through the away quote of {format_price(away)}"
        note(system, book, order, "declined", "11.10(a)(2)", text)


def _is_enough(system: System, book: Book, order: Order, plan: Plan) -> bool:
    traits = order.traits
    if not (traits.fill_or_kill or traits.min_qty):
        return True
    available = sum(match.qty for match in plan.matches)
    if traits.fill_or_kill:
        return not plan.left and (not plan.cancelled or not available)
    if not available or available >= order.minimum:
        return True
    text = f"no trade: only {available} shares are available, under its minimum quantity"
    note(system, book, order, "declined", "11.6(h)", text)
    return False


def _is_held_back(book: Book, order: Order) -> bool:
    """Rule 11.8(a): a Day market order posts only where a band or Rule 201 is what stopped it."""
    side = book.sides[order.sign]
    if order.limit is None:
        return False
    if short_sales.restricting_bid(book, order) is not None:
        return True
    if side.band is None or tighter(order.sign, order.limit, side.band) == order.limit:
        return False
    if side.contra.away is None:
        return bool(side.contra.keys)
    return order.sign * (side.contra.away - side.band) > 0
