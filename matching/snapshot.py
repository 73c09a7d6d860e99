"""An engine's whole state as plain data, and back. Queues and the NBBO are not stored: they follow from the rest."""

from datetime import date

from msgspec import Struct

from matching.calendar import Phase, Time, TradingDay
from matching.commands import BACKGROUND
from matching.events import Event, TradeBroken, TradeCorrected
from matching.execution.posting import watch_if_held_back
from matching.rules import luld
from matching.setup import Port, Rules
from matching.state import nbbo
from matching.state.book import Book
from matching.state.book_updates import count_shown, rank
from matching.state.order import AWAY, QUEUED, Order, Overtaking, State, Traits, by_stamp
from matching.state.security import Security
from matching.state.system import Counters, System, Timer, Trade


class Snapshot(Struct, kw_only=True):
    """Stored by field name: add fields with defaults, and rename none."""

    rules: Rules
    start: Time
    seed: int
    now: Time
    day: date
    phase: Phase
    last: Counters
    last_seq: dict[str, int]
    bookmarks: dict[str, int]
    breaker_level: int
    ports: list[Port]
    securities: list[Security]
    orders: list[Order]
    finished: list[Order]
    timers: list[Timer]
    trades: list[Trade]
    overtakings: list[Overtaking]
    lockouts: list[tuple[str, str, str, str]]
    hours: TradingDay | None = None  # a day keeps those that it began with, though the calendar changes
    held_events: list[Event] = []  # of timers that fired ahead of a refused command
    first_seed: int | None = None
    requests: dict[str, int] = {}
    trade_changes: list[TradeBroken | TradeCorrected] = []


def take_snapshot(system: System) -> Snapshot:
    return Snapshot(
        rules=system.rules,
        start=system.start,
        seed=system.seed,
        now=system.now,
        day=system.day.date,
        phase=system.phase,
        last=system.last,
        last_seq=system.last_seq,
        bookmarks=system.bookmarks,
        breaker_level=system.breaker_level,
        ports=[port for port in system.ports.values() if port.session != BACKGROUND],
        securities=[book.security for book in system.books.values()],
        orders=list(system.orders.values()),
        finished=list(system.finished.values()),
        timers=system.timers,
        trades=list(system.trades),
        overtakings=list(system.overtakings),
        lockouts=sorted(system.lockouts),
        hours=system.day,
        held_events=system.events,
        first_seed=system.first_seed,
        requests=system.requests,
        trade_changes=list(system.trade_changes),
    )


def restore_system(snapshot: Snapshot) -> System:
    system = System(snapshot.rules, snapshot.seed, snapshot.start)
    if snapshot.first_seed is not None:
        system.first_seed = snapshot.first_seed
    system.now, system.breaker_level = snapshot.now, snapshot.breaker_level
    system.set_phase(snapshot.phase)
    system.last, system.last_seq, system.timers = snapshot.last, snapshot.last_seq, snapshot.timers
    system.bookmarks, system.events, system.requests = snapshot.bookmarks, snapshot.held_events, snapshot.requests
    system.set_day(snapshot.hours or snapshot.rules.calendar.day(snapshot.day))
    for port in snapshot.ports:
        system.set_port(port)
    system.books = {security.listing.symbol: Book(security) for security in snapshot.securities}
    system.finished.update((order.id, order) for order in snapshot.finished)
    system.trades.extend(snapshot.trades)
    system.trade_changes.extend(snapshot.trade_changes)
    system.overtakings.extend(snapshot.overtakings)
    system.lockouts.update(snapshot.lockouts)

    traits: dict[Traits, Traits] = {}
    for order in snapshot.orders:
        order.traits = traits.setdefault(order.traits, order.traits)
        system.orders[order.id] = system.named[order.terms.session][order.terms.cl_ord_id] = order
    for blocker in {id for order in snapshot.orders for id in order.shortened_by} & system.orders.keys():
        system.orders[blocker].shortens = True  # release 1 did not store it
    for order in sorted(snapshot.orders, key=by_stamp):
        _put_back(system.books[order.terms.symbol], order)
    # A reserve keeps its place through refills, so its queue has an order of its own.
    for order in sorted((order for order in snapshot.orders if order.reserve_stamp), key=lambda o: o.reserve_stamp):
        assert order.ranked is not None
        side = system.books[order.terms.symbol].sides[order.sign]
        side.levels[order.ranked].queues[order.traits.reserve_kind].move_to_end(order.id)
    for book in system.books.values():
        nbbo.read_away_quotes(system, book)
        nbbo.recompute(book)
        luld.read_bands(book)
        book.unsettled = False
    return system


def _put_back(book: Book, order: Order) -> None:
    side, traits = book.sides[order.sign], order.traits
    if order.state is AWAY:
        book.away[order.id] = order
    elif order.state is QUEUED:
        if traits.stop and not order.triggered:
            book.hold_stop(order)
        else:
            book.queued[order.id] = order
    elif order.state is not State.HELD:
        if traits.peg:
            book.pegs[order.id] = order
        if traits.reroutes:
            book.rerouting[order.id] = order
        if order.ranked is not None:
            rank(side, order, order.ranked)
            watch_if_held_back(book, order)
        if order.shown is not None:
            shown_qty, order.shown_qty = order.shown_qty, 0
            count_shown(book, side, order, order.shown, shown_qty)
