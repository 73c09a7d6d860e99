"""Changing the exchange itself: new symbols, ports and rules, and the reset between tests."""

from matching.commands import Configure, Reset, SkipIds
from matching.events import Cleared, FeedEvent, NbboChanged, WasReset
from matching.execution.post_match import settle
from matching.handlers import trading_day
from matching.handlers.cancels import withdraw
from matching.rulebook import corrections_in
from matching.rules import iso, luld
from matching.state.book_updates import next_seq
from matching.state.nbbo import read_away_quotes
from matching.state.order import Reason
from matching.state.status import announce
from matching.state.system import System


def configure(system: System, command: Configure) -> None:
    """Live orders keep the traits that they were accepted with."""
    if command.rules:
        before = corrections_in(system.rules.rulebook)
        system.rules = command.rules
        system.set_day(system.day)
        if corrections_in(command.rules.rulebook) != before:
            _take_up_corrections(system)
    for port in command.ports:
        system.set_port(port)
    system.traits.clear()
    for listing in command.listings:
        if listing.symbol not in system.books:
            trading_day.list_symbol(system, listing)


def _take_up_corrections(system: System) -> None:
    """Bring what stands into line with the new rules, so that it does not wait for an unrelated command."""
    for order in system.orders.values():
        if order.traits.iso:
            book = system.books[order.terms.symbol]
            iso.end_arrival(system, book, order)
            book.sides[order.sign].digest(order)
    for book in system.books.values():
        if system.rules.rulebook.ranges_leave_no_trace:  # the rules before may have left one
            book.bids.forget_departed_ranges()
            book.asks.forget_departed_ranges()
        read_away_quotes(system, book)
        luld.recompute_bands(system, book)
        book.note_market_move()
        settle(system, book)


def skip_ids(system: System, command: SkipIds) -> None:
    """The gap on the feed sends a subscriber back to a snapshot, as what it was last told may no longer hold."""
    system.last.order_id += command.count
    system.last.report += command.count
    for book in system.books.values():
        book.security.seq += command.count


def reset(system: System, command: Reset) -> None:
    seqs, first = {symbol: book.security.seq for symbol, book in system.books.items()}, len(system.events)
    if command.report:
        for order in [order for order in system.orders.values() if order.traits.reports]:
            if order.route:
                order.route.children = ()
            withdraw(system, system.books[order.terms.symbol], order, Reason("A", "", "the exchange was reset"))
        # One `clear` tells the feed as much as a delete for each.
        system.events[first:] = [event for event in system.events[first:] if not isinstance(event, FeedEvent)]
    if command.seed is not None:
        system.seed = command.seed
    system.empty(command.to)
    trading_day.begin(system)
    system.events.append(WasReset(system.now))
    for symbol, before in system.books.items():
        book = trading_day.list_symbol(system, before.security.listing)
        book.security.seq = seqs[symbol]
        if book.security.seq or book.security.status is not before.security.status:
            system.events.append(Cleared(system.now, symbol, next_seq(book)))
            announce(system, book)
        if before.bids.best or before.asks.best or before.security.bands:
            system.events.append(NbboChanged(system.now, symbol, None, None))
