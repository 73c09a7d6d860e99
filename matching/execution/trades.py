"""Executions: the fills, the one print on the feed and the tape, and later breaks and corrections."""

from matching.commands import BreakTrade, CorrectTrade, NotFound, Refused
from matching.events import (
    Broken,
    Deleted,
    Executed,
    Filled,
    Liquidity,
    Printed,
    Reduced,
    TradeBroken,
    TradeCorrected,
    Traded,
)
from matching.execution.recorded_fills import account_for_match
from matching.ids import AUCTION_EXECUTION, ROUTED_EXECUTION, format_exec_id
from matching.prices import MAX_PRICE, Price, format_price
from matching.rules import fees
from matching.rules.mdo import protect_if_depleted
from matching.state.book import Book
from matching.state.book_updates import count_shown, next_seq, stir_for_its_new_size
from matching.state.history_notes import note
from matching.state.order import FILLED, Order
from matching.state.order_reports import end
from matching.state.system import TRADES_KEPT, System, Trade

_ADDED, _REMOVED = Liquidity.ADDED, Liquidity.REMOVED
_EXECUTION_KINDS = {_ADDED: 0, _REMOVED: 0, Liquidity.AUCTION: AUCTION_EXECUTION, Liquidity.ROUTED: ROUTED_EXECUTION}


def trade(system: System, book: Book, provider: Order, remover: Order, qty: int, price: Price, rule: str) -> None:
    """Match two orders on this book. The feed's execution id is the provider's, unless it is in the background."""
    fills = _fill(system, book, provider, qty, price, _ADDED, rule)
    fills += _fill(system, book, remover, qty, price, _REMOVED, rule)
    if provider.terms.row or remover.terms.row:
        account_for_match(system, book, provider, remover, qty)
    exec_id = fills[0].exec_id if fills else system.next_report()
    # One execution prints once. If the other order is displayed too, the feed only sees it shrink.
    printed, other = (remover, provider) if remover.shown_qty and not provider.shown_qty else (provider, remover)
    on_display = min(qty, printed.shown_qty)
    if on_display:
        at_shown_price = price == printed.shown
        _take_shown(system, book, printed, on_display)
        executed = (printed.feed_id, on_display, price, exec_id, printed.shown_qty, at_shown_price)
        system.events.append(Executed(system.now, book.symbol, next_seq(book), *executed))
    if qty > on_display:
        system.events.append(Traded(system.now, book.symbol, next_seq(book), qty - on_display, price, exec_id))
    if other.shown_qty:
        taken = min(qty, other.shown_qty)
        _take_shown(system, book, other, taken)
        head = (system.now, book.symbol, next_seq(book), other.feed_id)
        system.events.append(Reduced(*head, taken) if other.shown_qty else Deleted(*head))
    system.trades.append(Trade(book.symbol, exec_id, qty, fills))
    record_sale(system, book, system.rules.rulebook.venue, qty, price)
    _after_fill(system, book, provider)
    _after_fill(system, book, remover)


def cross(system: System, book: Book, first: Order, second: Order, qty: int, price: Price, rule: str) -> None:
    """Match two queued orders in an opening or re-opening."""
    fills = _fill(system, book, first, qty, price, Liquidity.AUCTION, rule)
    fills += _fill(system, book, second, qty, price, Liquidity.AUCTION, rule)
    account_for_match(system, book, first, second, qty)
    exec_id = fills[0].exec_id if fills else AUCTION_EXECUTION + system.next_report()
    print_hidden(system, book, Trade(book.symbol, exec_id, qty, fills), system.rules.rulebook.venue, price)
    _after_fill(system, book, first)
    _after_fill(system, book, second)


def fill_away(system: System, book: Book, order: Order, venue: str, qty: int, price: Price, role: str) -> None:
    """Fill a routed order. Only one that removes makes a new print: the others share in the venue's own."""
    fills = _fill(system, book, order, qty, price, Liquidity.ROUTED, "11.11(g)", venue, role)
    exec_id = fills[0].exec_id if fills else ROUTED_EXECUTION + system.next_report()
    print_hidden(system, book, Trade(book.symbol, exec_id, qty, fills), venue if role == "remove" else "", price)
    _after_fill(system, book, order)


def fill_held(system: System, book: Book, order: Order, qty: int, price: Price, flag: Liquidity) -> None:
    """A fill on demand. It has no other side and stays off the tape, so it sets off no stop and moves no band."""
    away = book.security.listing.exchange if flag is Liquidity.ROUTED else ""
    fills = _fill(system, book, order, qty, price, flag, "", away, "remove")
    print_hidden(system, book, Trade(book.symbol, fills[0].exec_id, qty, fills), "", price)
    _after_fill(system, book, order)


def print_hidden(system: System, book: Book, done: Trade, venue: str, price: Price) -> None:
    system.events.append(Traded(system.now, book.symbol, next_seq(book), done.qty, price, done.exec_id))
    system.trades.append(done)
    if venue:
        record_sale(system, book, venue, done.qty, price)


def record_sale(system: System, book: Book, venue: str, qty: int, price: Price, last_sale: bool = True) -> None:
    """Put a trade on the tape. Stops, bands and Rule 201 see it once the incoming order is done."""
    system.events.append(Printed(system.now, book.symbol, venue, qty, price))
    if last_sale and qty >= book.round_lot:
        book.security.last_sale = price
        if system.regular_hours:
            book.security.last_regular_sale = price
        if book.stops or system.rules.computed_bands or system.rules.computed_short_sale_restriction:
            book.sales.append(price)
            book.unsettled = True


def _fill(
    system: System,
    book: Book,
    order: Order,
    qty: int,
    price: Price,
    flag: Liquidity,
    rule: str,
    away: str = "",
    role: str = "",
) -> tuple[Filled, ...]:
    """The report of one side's fill, here or at the `away` venue; none for the background."""
    order.leaves -= qty
    order.filled += qty
    order.value += qty * price
    if not order.traits.reports:
        return ()
    if away:
        venue, code, detail = away, fees.routed_code(system, book, order, away, role), ""
    else:
        venue, (code, detail) = system.rules.rulebook.venue, fees.home_terms(system, book, order, price, flag)
    exec_id, fee = _EXECUTION_KINDS[flag] + system.next_report(), fees.fee_for(system.fees, code, qty, price)
    head = (system.now, order.terms.session, exec_id, order.id, order.terms, order.leaves, order.filled, order.value)
    fill = Filled(*head, qty, price, flag, detail, venue, code, fee)
    system.events.append(fill)
    note(system, book, order, "filled", rule, qty, price, flag, venue, code, fee, order.leaves)
    return (fill,)


def _take_shown(system: System, book: Book, order: Order, qty: int) -> None:
    assert order.shown is not None
    side = book.sides[order.sign]
    protect_if_depleted(system, book, side, order.shown, qty)
    count_shown(book, side, order, order.shown, -qty)


def _after_fill(system: System, book: Book, order: Order) -> None:
    if not order.leaves:
        end(system, book, order, FILLED)
    elif order.ranked is not None:
        book.sides[order.sign].digest(order)
        if order.reserve_stamp and order.shown_qty < book.round_lot and order.leaves > order.shown_qty:
            book.depleted.append(order)
            book.unsettled = True
        if order.traits.odd_lot_only and order.leaves < book.round_lot:
            book.note_market_move()
        if book.security.tangled:
            stir_for_its_new_size(system, book, order)


def break_trade(system: System, command: BreakTrade) -> None:
    """The shares do not return to their orders, and a broken trade cannot be touched again."""
    done = _find(system, command.exec_id)
    system.trades.remove(done)
    book = system.books[done.symbol]
    for fill in done.fills:
        _report_change(system, TradeBroken(system.now, fill.session, system.next_report(), fill))
        _note_on(system, book, fill, "broken", "was broken by the exchange")
    system.events.append(Broken(system.now, book.symbol, next_seq(book), done.exec_id))


def correct_trade(system: System, command: CorrectTrade) -> None:
    done, price = _find(system, command.exec_id), command.price
    if not 0 < price < MAX_PRICE:
        raise Refused("the corrected price must be above zero and under $1,000,000")
    book = system.books[done.symbol]
    for fill in done.fills:
        fee = fees.fee_for(system.fees, fill.fee_code, fill.qty, price)
        corrected = TradeCorrected(system.now, fill.session, system.next_report(), fill, price, fill.fee_code, fee)
        _report_change(system, corrected)
        _note_on(system, book, fill, "corrected", f"was corrected to {format_price(price)}")
    system.events.append(Broken(system.now, book.symbol, next_seq(book), done.exec_id))
    system.events.append(Traded(system.now, book.symbol, next_seq(book), done.qty, price, done.exec_id))


def _report_change(system: System, change: TradeBroken | TradeCorrected) -> None:
    system.events.append(change)
    system.trade_changes.append(change)


def _find(system: System, exec_id: int) -> Trade:
    for done in reversed(system.trades):
        if done.exec_id == exec_id or any(fill.exec_id == exec_id for fill in done.fills):
            return done
    raise NotFound(f"execution {format_exec_id(exec_id)} is not among the last {TRADES_KEPT:,} trades that stand")


def _note_on(system: System, book: Book, fill: Filled, kind: str, what: str) -> None:
    if order := system.orders.get(fill.order_id) or system.finished.get(fill.order_id):
        note(system, book, order, kind, "11.15", f"its fill of {fill.qty} at {format_price(fill.price)} {what}")
