"""The engine: the same commands at the same times always give the same events. It has no clock, and does no I/O."""

from collections.abc import Callable
from heapq import heappop
from itertools import chain, islice
from typing import Any, Self

from matching import commands, queries
from matching.calendar import Phase, Time, TradingDay
from matching.commands import BACKGROUND, Command, NotFound
from matching.events import Event, Relayed, Status, TradeBroken, TradeCorrected
from matching.execution import recording_end, trades
from matching.execution.post_match import settle
from matching.handlers import (
    away_market,
    cancels,
    halts,
    new_orders,
    opening,
    outcomes,
    recorded_flow,
    recorded_queue,
    recorded_tape,
    routed_orders,
    trading_day,
)
from matching.handlers.admin import configure, reset, skip_ids
from matching.handlers.replaces import preview, replace_order
from matching.history import history_of
from matching.instructions import Side
from matching.invariants import violations
from matching.prices import Price
from matching.setup import Port, Rules, Setup
from matching.snapshot import Snapshot, restore_system, take_snapshot
from matching.state.system import Alarm, System, Timer
from matching.views import BookView, DepthView, Level, OrderView, Replacement, Step, SymbolView, Top


def _relay(system: System, command: commands.Relay) -> None:
    system.events.append(Relayed(system.now, command.session, system.next_report(), command))


def _bookmark(system: System, command: commands.Bookmark) -> None:
    system.bookmarks[command.source] = command.position


Handler = Callable[[System, Any], None]

# Requests of a session, each with the way to the part of it that has the session and its sequence number.
_REQUESTS: dict[type, tuple[Handler, str]] = {
    commands.NewOrder: (new_orders.enter, ""),
    commands.CancelOrder: (cancels.cancel_order, ""),
    commands.ReplaceOrder: (replace_order, ""),
    commands.RejectOrder: (new_orders.reject_order, "order"),
    commands.RejectAmendment: (cancels.reject_amendment, "request"),
    commands.Purge: (cancels.purge, ""),
    commands.Relay: (_relay, ""),
}

_CONTROLS: dict[type, Handler] = {
    commands.CancelSession: cancels.cancel_session,
    commands.ForceCancel: cancels.force_cancel,
    commands.ForceFill: recorded_flow.force_fill,
    commands.SetOutcome: outcomes.set_outcome,
    commands.EndHold: outcomes.end_hold,
    commands.ReduceRecorded: recorded_flow.reduce_recorded,
    commands.ExecuteRecorded: recorded_flow.execute_recorded,
    commands.QuoteRecorded: recorded_tape.quote_recorded,
    commands.TradeRecorded: recorded_tape.trade_recorded,
    commands.RevealRecorded: recorded_queue.reveal_recorded,
    commands.EndRecorded: recording_end.end_recorded,
    commands.AdoptRecorded: recorded_queue.adopt_recorded,
    commands.BreakTrade: trades.break_trade,
    commands.CorrectTrade: trades.correct_trade,
    commands.SetQuotes: away_market.set_quotes,
    commands.SetDarkLiquidity: away_market.set_dark_liquidity,
    commands.AwayTrade: away_market.away_trade,
    commands.SetBands: away_market.set_bands,
    commands.SetShortSaleRestriction: away_market.set_short_sale_restriction,
    commands.Halt: halts.halt,
    commands.Resume: halts.resume,
    commands.Open: halts.open_by_operator,
    commands.TripBreaker: halts.trip_breaker,
    commands.Tick: lambda system, command: None,
    commands.Bookmark: _bookmark,
    commands.Configure: configure,
    commands.Reset: reset,
    commands.SkipIds: skip_ids,
}


class Engine:
    def __init__(self, setup: Setup) -> None:
        self._system = System(setup.rules, setup.seed, setup.start)
        trading_day.begin(self._system)
        configure(self._system, commands.Configure(setup.listings, setup.ports))

    def apply(self, time: Time, command: Command) -> list[Event]:
        """Fire the timers that are due by `time`, each at its own time, and then apply the command.

        A control command may raise `Refused`. The events of those timers then come with the next command's.
        """
        system = self._system
        while system.timers[0][0] <= time:
            self._fire(heappop(system.timers))
        if time > system.now:
            system.now = time
        system.settled_stamp = system.last.stamp
        if control := _CONTROLS.get(type(command)):
            control(system, command)
        else:
            handler, part = _REQUESTS[type(command)]
            request: Any = getattr(command, part) if part else command
            if request.session not in system.ports:
                raise NotFound(f"unknown session {request.session!r}")
            if request.seq:
                system.last_seq[request.session] = request.seq
                system.requests[request.session] = system.requests.get(request.session, 0) + 1
            handler(system, command)
        events, system.events = system.events, []
        return events

    def _fire(self, timer: Timer) -> None:
        system, (time, ticket, alarm, symbol, order_id) = self._system, timer
        system.settled_stamp = system.last.stamp
        if time > system.now:
            system.now = time
            trading_day.expire(system, [timer, *system.due_timers()])
        match alarm:
            case Alarm.PHASE:
                trading_day.change_phase(system)
            case Alarm.CONTINGENT_OPEN:
                trading_day.open_contingently(system)
            case Alarm.PERCENTAGES_CHANGE:
                trading_day.change_percentages(system)
            case Alarm.CLOSING_AUCTION_CUTOFF:
                trading_day.leave_for_closing_auction(system)
            case Alarm.BREAKER_ENDS:
                for book in system.books.values():
                    halts.on_halt_timed_out(book, ticket)
            case Alarm.PAUSE_ENDS:
                halts.on_halt_timed_out(system.books[symbol], ticket)
            case Alarm.LIMIT_STATE_LASTS:
                halts.on_limit_state_lasted(system, system.books[symbol], ticket)
            case Alarm.OPENING_SECOND:
                opening.on_second_passed(system, system.books[symbol], ticket)
            case Alarm.ROUTE:
                routed_orders.on_route_timer(system, system.books[symbol], order_id, ticket)
            case Alarm.OUTCOME:
                outcomes.on_timer(system, system.books[symbol], order_id)
            case Alarm.QDP_ENDS:
                system.books[symbol].stir()
                settle(system, system.books[symbol])

    def snapshot(self) -> Snapshot:
        """It shares the engine's own objects: encode it before the next command."""
        return take_snapshot(self._system)

    @classmethod
    def restore(cls, snapshot: Snapshot) -> Self:
        engine = cls.__new__(cls)
        engine._system = restore_system(snapshot)
        return engine

    def violations(self) -> list[str]:
        """Each way in which the books contradict themselves: none, unless the engine has a fault. It is slow."""
        return violations(self._system)

    def free_discarded(self) -> bool:
        """Give back some of the memory that a reset left. Whether more is left."""
        return self._system.free_discarded()

    # The exchange

    @property
    def now(self) -> Time:
        return self._system.now

    @property
    def start(self) -> Time:
        return self._system.start

    @property
    def seed(self) -> int:
        return self._system.seed

    @property
    def first_seed(self) -> int:
        """The one that it began with, before any reset."""
        return self._system.first_seed

    @property
    def phase(self) -> Phase:
        return self._system.phase

    @property
    def day(self) -> TradingDay:
        """The one in progress or, while the exchange is closed, the next."""
        return self._system.day

    @property
    def rules(self) -> Rules:
        return self._system.rules

    @property
    def ports(self) -> dict[str, Port]:
        return {session: port for session, port in self._system.ports.items() if session != BACKGROUND}

    @property
    def last_seq(self) -> dict[str, int]:
        """The FIX sequence number of each session's latest request."""
        return self._system.last_seq

    def trade_changes(self) -> list[TradeBroken | TradeCorrected]:
        """The latest breaks and corrections, oldest first."""
        return list(self._system.trade_changes)

    def requests(self, session: str) -> int:
        """How many of its numbered requests have been applied. Unlike their numbers, this never goes back."""
        return self._system.requests.get(session, 0)

    @property
    def bookmarks(self) -> dict[str, int]:
        return self._system.bookmarks

    @property
    def last_report(self) -> int:
        return self._system.last.report

    @property
    def last_order_id(self) -> int:
        return self._system.last.order_id

    def next_timer(self) -> Time:
        return self._system.timers[0][0]

    # Symbols

    def symbols(self) -> list[str]:
        return list(self._system.books)

    def is_listed(self, symbol: str) -> bool:
        return symbol in self._system.books

    def status(self, symbol: str) -> Status:
        return self._system.book(symbol).security.status

    def nbbo(self, symbol: str) -> tuple[Price | None, Price | None]:
        book = self._system.book(symbol)
        return book.bids.best, book.asks.best

    def best(self, symbol: str) -> Top:
        """This exchange's best displayed prices, odd lots included."""
        return queries.best_displayed(self._system.book(symbol))

    def symbol(self, symbol: str) -> SymbolView:
        return queries.symbol_view(self._system.book(symbol))

    def displayed(self, symbol: str) -> BookView:
        return queries.book_view(self._system.book(symbol))

    def displays_more_than(self, symbol: str, orders: int) -> bool:
        """It takes little time, however large the book."""
        return queries.displays_more_than(self._system.book(symbol), orders)

    def levels(self, symbol: str, venue: str, depth: int = 1) -> list[Level]:
        """Displayed bids and then offers, best first. An away venue has only its top, and no venue means the NBBO."""
        system, book = self._system, self._system.book(symbol)
        if not venue:
            return queries.national_best(system, book)
        if venue == system.rules.rulebook.venue:
            return queries.displayed_levels(system, book, depth)
        return queries.away_best(book, venue)

    def depth(self, symbol: str, levels: int = 20, places: int | None = None) -> DepthView:
        """At most so many prices, and so many places in their queues, on each side."""
        return queries.depth_view(self._system, self._system.book(symbol), levels, places)

    # Orders

    def order(self, order_id: int) -> OrderView:
        return queries.order_view(queries.known_order(self._system, order_id))

    def history(self, order_id: int) -> list[Step]:
        return history_of(self._system, queries.known_order(self._system, order_id))

    def live_order(self, session: str, cl_ord_id: str) -> OrderView | None:
        order = self._system.named.get(session, {}).get(cl_ord_id)
        return queries.order_view(order) if order else None

    def orders_to(
        self, symbol: str, side: Side, price: Price, *, users: bool, most: int | None = None
    ) -> list[OrderView]:
        """Users' orders, or else the background's, that are ranked at `price` or better, in priority order."""
        return queries.orders_to(self._system.book(symbol), side, price, users, most)

    def background_orders(self, symbol: str) -> list[OrderView]:
        orders = self._system.named[BACKGROUND].values()
        return [queries.order_view(order) for order in orders if order.terms.symbol == symbol]

    def replacement(self, request: commands.ReplaceOrder) -> Replacement | None:
        return preview(self._system, request)

    def open_orders(self, session: str) -> int:
        return len(self._system.named.get(session, ()))

    def find(self, cl_ord_id: str, session: str | None = None) -> list[OrderView]:
        """The orders that have or had this ClOrdID, newest first."""
        orders = chain(self._system.orders.values(), self._system.finished.values())
        named = [order for order in orders if order.terms.cl_ord_id == cl_ord_id or cl_ord_id in order.former_ids]
        chosen = [order for order in named if order.traits.reports and session in (None, order.terms.session)]
        return [queries.order_view(order) for order in sorted(chosen, key=lambda order: -order.id)]

    def recent_orders(self, limit: int, session: str | None = None, symbol: str | None = None) -> list[OrderView]:
        orders = queries.users_orders(self._system)
        chosen = (o for o in orders if session in (None, o.terms.session) and symbol in (None, o.terms.symbol))
        return [queries.order_view(order) for order in islice(chosen, limit)]
