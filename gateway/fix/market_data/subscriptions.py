"""Standing requests, and the messages that each command owes them."""

from collections.abc import Callable, Iterator, Sequence

from gateway.fix.codec import wire
from gateway.fix.market_data import status
from gateway.fix.market_data.books import MAX_ORDERS, SHALLOW, BookCopy, Change, DeepView, Scope, ShallowView, View
from gateway.fix.market_data.requests import Instrument, Interest, Mode, Refusal, Request, Why
from gateway.fix.market_data.subscriber import Subscriber
from gateway.fix.market_data.trades import Break, Trade, trades_in
from gateway.fix.market_data.wording import Message, Wording
from matching.engine import Engine
from matching.events import BandsChanged, Event, StatusChanged

MAX_REFRESHED = 2_000  # entries in a snapshot that is sent again at each change
ENTRIES_PER_INCREMENT = 500


class Watch:
    """All that is subscribed to in one symbol. Subscriptions of one scope share a view, and deep views one copy."""

    def __init__(self, engine: Engine, symbol: str) -> None:
        self.statuses: list[StatusSubscription] = []
        self._engine, self._symbol, self._venue = engine, symbol, engine.rules.rulebook.venue
        # It is replaced rather than changed, since a subscription may end while `follow` goes through it.
        self._views: dict[Scope, tuple[View, tuple[PriceSubscription, ...]]] = {}
        self._copy: BookCopy | None = None
        self._wanting_trades = 0

    @property
    def is_idle(self) -> bool:
        return not (self._views or self.statuses)

    def join(self, subscription: "PriceSubscription") -> View:
        scope = subscription.interest.scope
        view, others = self._views.get(scope) or (self._new_view(scope), ())
        self._views = self._views | {scope: (view, (*others, subscription))}
        self._wanting_trades += subscription.interest.trades
        return view

    def leave(self, subscription: "PriceSubscription") -> None:
        scope = subscription.interest.scope
        view, subscriptions = self._views[scope]
        others = tuple(other for other in subscriptions if other is not subscription)
        self._views = self._views | {scope: (view, others)}
        self._wanting_trades -= subscription.interest.trades
        if not others:
            del self._views[scope]
            if not any(scope.needs_copy for scope in self._views):
                self._copy = None

    def _new_view(self, scope: Scope) -> View:
        if not scope.needs_copy:
            return ShallowView(self._engine, self._symbol, scope)
        self._copy = self._copy or BookCopy(self._engine, self._symbol)
        return DeepView(self._copy, scope)

    def follow(self, events: Sequence[Event], was_reset: bool) -> None:
        """Given the symbol's public events of one command."""
        if self.statuses and (was_reset or any(type(event) in (StatusChanged, BandsChanged) for event in events)):
            for each in self.statuses:
                each.follow()
        if self._copy:
            self._copy.follow(events)
        trades = trades_in(events, self._venue) if self._wanting_trades else ()
        for view, subscriptions in self._views.values():
            if (changed := view.update()) or trades:
                for subscription in subscriptions:
                    subscription.follow(view, changed, trades)


class Subscription:
    """One symbol of one request. While its client is behind it is stale, and then it starts afresh."""

    def __init__(self, engine: Engine, subscriber: Subscriber, request: Request) -> None:
        self._engine, self._subscriber, self._once = engine, subscriber, request.mode() is Mode.SNAPSHOT
        self._stale, self._ended = True, False

    def start(self, when_sent: Callable[[], None] = lambda: None) -> None:
        self._stale = True
        self._subscriber.send_when_there_is_room(self._refresh(when_sent))

    def end(self) -> None:
        self._ended = True

    def _refresh(self, when_sent: Callable[[], None]) -> Iterator[Message]:
        if not self._ended and (message := self._picture()):
            self._stale = self._once
            when_sent()
            yield message

    def _picture(self) -> Message | None:
        raise NotImplementedError

    def _may_send(self) -> bool:
        if self._stale:
            return False
        if not (keeps_up := self._subscriber.keeps_up()):
            self.start()
        return keeps_up


class PriceSubscription(Subscription):
    def __init__(
        self,
        engine: Engine,
        subscriber: Subscriber,
        request: Request,
        interest: Interest,
        watch: Callable[[str], Watch],
        refuse: Callable[[Refusal], None],
    ) -> None:
        """`refuse` ends the whole request."""
        super().__init__(engine, subscriber, request)
        self.interest, self.symbol = interest, interest.instrument.symbol
        settings = subscriber.settings
        self._wording = Wording(settings.fix_version, settings.timestamp_digits, request.id, interest.instrument.echo)
        self._refreshes = not (interest.incremental or self._once)
        self._watch, self._refuse = watch, refuse
        self._view: View | None = None

    def end(self) -> None:
        super().end()
        if self._view is not None:
            self._watch(self.symbol).leave(self)

    def follow(self, view: View, changed: bool, trades: Sequence[Trade | Break]) -> None:
        if trades and self.interest.trades and not (self._ended or self._once):
            self._send_trades(trades)
        if not changed or self._ended or not self._may_send():
            return
        if self.interest.incremental:
            self._send_changes(view.changes())
        elif message := self._snapshot(view):
            self._subscriber.send(message)

    def _picture(self) -> Message | None:
        scope = self.interest.scope
        reads_orders = scope.needs_copy and (scope.by_order or self._view is None)
        if reads_orders and self._engine.displays_more_than(self.symbol, MAX_ORDERS):
            text = f"{self.symbol} displays over {MAX_ORDERS:,} orders: ask by price, for a depth of 1 to {SHALLOW}"
            self._refuse(Refusal(Why.TOO_MUCH, text))
            return None
        if self._view is None:
            self._view = self._watch(self.symbol).join(self)
        return self._snapshot(self._view)

    def _snapshot(self, view: View) -> Message | None:
        entries = view.entries()
        if self._refreshes and len(entries) > MAX_REFRESHED:
            text = f"a full refresh of {self.symbol} has over {MAX_REFRESHED:,} entries: use 265=1, or less depth"
            self._refuse(Refusal(Why.TOO_MUCH, text))
            return None
        return self._wording.snapshot(entries, self._engine.now)

    def _send_changes(self, changes: list[Change]) -> None:
        for start in range(0, len(changes), ENTRIES_PER_INCREMENT):
            if start and not self._may_send():
                return
            part = changes[start : start + ENTRIES_PER_INCREMENT]
            self._subscriber.send(self._wording.changes(part, self._engine.now))

    def _send_trades(self, trades: Sequence[Trade | Break]) -> None:
        if venue := self.interest.scope.venue:
            trades = [trade for trade in trades if trade.venue == venue]
        for start in range(0, len(trades), ENTRIES_PER_INCREMENT):
            message = self._wording.trades(trades[start : start + ENTRIES_PER_INCREMENT], self._engine.now)
            if not self._subscriber.send_on_credit(message):
                self._refuse(Refusal(Why.TOO_MUCH, "the client is too far behind, and trades cannot be conflated"))
                return


class StatusSubscription(Subscription):
    """To a symbol's status or, with no instrument, to the trading day's."""

    def __init__(
        self,
        engine: Engine,
        subscriber: Subscriber,
        request: Request,
        instrument: Instrument | None,
        followers: list["StatusSubscription"],
    ) -> None:
        super().__init__(engine, subscriber, request)
        self.symbol = instrument.symbol if instrument else ""
        self._head = f"324={request.id}\x01{instrument.echo}" if instrument else f"335={request.id}\x01"
        self._told: wire.Fields = {}
        self._followers = followers
        followers.append(self)

    def end(self) -> None:
        super().end()
        self._followers.remove(self)

    def follow(self) -> None:
        if self._read() != self._told and self._may_send():
            self._subscriber.send(self._picture())

    def _read(self) -> wire.Fields:
        if self.symbol:
            return status.security_status(self._engine, self.symbol, self._subscriber.settings)
        return status.session_status(self._engine, self._subscriber.settings)

    def _picture(self) -> Message:
        unsolicited, self._told = "Y" if self._told else "N", self._read()
        body = f"{self._head}325={unsolicited}\x01{wire.join(self._told)}"
        if not self.symbol:
            return "h", body
        time = wire.format_timestamp(self._engine.now, self._subscriber.settings.timestamp_digits)
        return "f", f"{body}60={time}\x01"
