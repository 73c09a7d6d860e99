"""Answers requests for market data and status, and follows the engine for those that stand.

Messages are worded after each command, so they do not depend on where batches are cut. They wait in the outbox until
the journal holds their batch, and then leave among its reports, each after those of the command that caused it.
"""

from collections.abc import Callable, Sequence
from functools import partial

from config.sessions import FixSettings, SessionKind, SessionSettings
from gateway.fix.codec.describe import label
from gateway.fix.codec.wire import Fields
from gateway.fix.market_data import status, wording
from gateway.fix.market_data.requests import ID_TAGS, Mode, Refusal, Request, Why
from gateway.fix.market_data.subscriber import Line, Outgoing, Subscriber, in_its_turn
from gateway.fix.market_data.subscriptions import PriceSubscription, StatusSubscription, Watch
from matching.core import Core
from matching.events import OF_A_SYMBOL, Event, PhaseChanged, WasReset

Standing = dict[tuple[str, str], Sequence[PriceSubscription | StatusSubscription]]  # by MsgType and the request's id


def is_served(settings: SessionSettings, kind: str) -> bool:
    """Whether such a session gets an answer here to this MsgType. A strict one gets only what Cboe would give it."""
    if settings.strict and settings.kind is not SessionKind.MARKET_DATA:
        return False
    return kind == "H" or (kind in ID_TAGS and (kind, settings.fix_version) != ("x", "4.2"))


class MarketData:
    def __init__(self, core: Core, limits: FixSettings, order_status: Callable[[str, Fields], str]) -> None:
        """`order_status` words the answer to a session's OrderStatusRequest."""
        self._core, self._engine, self._limits, self._order_status = core, core.engine, limits, order_status
        self._subscribers: dict[str, Subscriber] = {}
        self._standing: dict[Subscriber, Standing] = {}
        self._exempt: set[str] = set()
        self._watches: dict[str, Watch] = {}
        self._of_the_day: list[StatusSubscription] = []
        self._outbox: list[Outgoing] = []

    def never_conflate(self, comp_id: str) -> None:
        """Send the session every message, however far behind it is. Call it before the session's first request."""
        self._exempt.add(comp_id)

    def owes(self, comp_id: str) -> bool:
        """Whether the next commit will send the session anything from here."""
        return comp_id in self._subscribers and self._subscribers[comp_id].queued > 0

    def receive(self, line: Line, text: str) -> None:
        """Take a request, which is answered in its turn among the commands."""
        comp_id = line.settings.comp_id
        if comp_id not in self._subscribers:
            assert line.connection
            limit = None if comp_id in self._exempt else self._limits.max_market_data_lag_bytes
            self._subscribers[comp_id] = Subscriber(line, line.connection, self._core, self._outbox, limit)
            self._standing[self._subscribers[comp_id]] = {}
        request = Request(text, line.settings.fix_version)
        in_its_turn(self._core, partial(self._answer, self._subscribers[comp_id], request))

    def disconnected(self, comp_id: str) -> None:
        if subscriber := self._subscribers.pop(comp_id, None):
            subscriber.close()
            for name in list(self._standing[subscriber]):
                self._end(subscriber, name)
            del self._standing[subscriber]

    def among(self, events: Sequence[Event]) -> Sequence[Event | Outgoing]:
        """A journalled batch's events, with the messages that are now to leave, each in its place."""
        if not self._outbox:
            return events
        merged: list[Event | Outgoing] = []
        done = 0
        for message in self._outbox:
            merged += events[done : message.after]
            merged.append(message)
            done, message.subscriber.queued = message.after, 0
        self._outbox.clear()
        merged += events[done:]
        return merged

    # Following the engine

    def _observe(self, events: Sequence[Event]) -> None:
        watches, was_reset, new_phase = self._watches, False, False
        news: dict[str, list[Event]] = {}
        for event in events:
            kind = type(event)
            if kind in OF_A_SYMBOL:
                if (symbol := event.symbol) in news:  # type: ignore[union-attr]
                    news[symbol].append(event)
                elif symbol in watches:
                    news[symbol] = [event]
            elif kind is WasReset:
                was_reset = True
            elif kind is PhaseChanged:
                new_phase = True
        if was_reset or new_phase:
            for subscription in self._of_the_day:
                subscription.follow()
        for symbol in sorted(watches) if was_reset else news:
            if watch := watches.get(symbol):
                watch.follow(news.get(symbol, ()), was_reset)

    def _watch(self, symbol: str) -> Watch:
        if symbol not in self._watches:
            self._watches[symbol] = Watch(self._engine, symbol)
        return self._watches[symbol]

    def _observe_only_if_needed(self) -> None:
        """With no subscription, a command costs nothing here."""
        others = [observer for observer in self._core.observers if observer != self._observe]
        self._core.observers = [*others, self._observe] if any(self._standing.values()) else others

    # Requests

    def _answer(self, subscriber: Subscriber, request: Request) -> None:
        if not subscriber.connected:
            return
        if request.kind == "H":
            subscriber.send(("", self._order_status(subscriber.settings.comp_id, request.fields)))
            return
        try:
            request.check_id()
            if request.kind in ("c", "x"):
                self._check_room(subscriber, 0)
                subscriber.send_when_there_is_room(status.securities(self._engine, request))
            else:
                self._subscribe(subscriber, request)
        except Refusal as refusal:
            answer = refusal.why is Why.UNKNOWN_SYMBOL and status.unknown_security(request, refusal.text)
            subscriber.send(answer or wording.refusal(request, refusal))

    def _subscribe(self, subscriber: Subscriber, request: Request) -> None:
        """A snapshot is a subscription that ends once it has been sent."""
        standing, name, mode = self._standing[subscriber], (request.kind, request.id), request.mode()
        called = f"{label(ID_TAGS[request.kind])} {request.id}"
        if mode is Mode.UNSUBSCRIBE:
            if name not in standing:
                raise Refusal(Why.REQUEST_TYPE, f"{called} names no subscription")
            self._end(subscriber, name)
            return
        if name in standing:
            raise Refusal(Why.DUPLICATE_ID, f"{called} is in use")
        standing[name] = subscriptions = self._subscriptions_for(subscriber, request)
        self._observe_only_if_needed()
        for subscription in subscriptions:
            if mode is Mode.SNAPSHOT and subscription is subscriptions[-1]:
                subscription.start(partial(self._end, subscriber, name))
            else:
                subscription.start()

    def _subscriptions_for(
        self, subscriber: Subscriber, request: Request
    ) -> Sequence[PriceSubscription | StatusSubscription]:
        engine = self._engine
        if request.kind == "V":
            interests, refuse = request.interests(engine), partial(self._give_up, subscriber, request)
            self._check_room(subscriber, len(interests))
            return [PriceSubscription(engine, subscriber, request, each, self._watch, refuse) for each in interests]
        instrument = request.instrument(engine) if request.kind == "e" else None
        self._check_room(subscriber, 1)
        followers = self._watch(instrument.symbol).statuses if instrument else self._of_the_day
        return [StatusSubscription(engine, subscriber, request, instrument, followers)]

    def _check_room(self, subscriber: Subscriber, wanted: int) -> None:
        limit = self._limits.max_subscriptions
        if wanted and sum(map(len, self._standing[subscriber].values())) + wanted > limit:
            raise Refusal(Why.TOO_MUCH, f"a session may have {limit} subscriptions, counting each symbol of a request")
        if len(subscriber.backlog) > limit:
            raise Refusal(Why.TOO_MUCH, f"more than {limit} answers are waiting for the client to read")

    def _give_up(self, subscriber: Subscriber, request: Request, refusal: Refusal) -> None:
        self._end(subscriber, (request.kind, request.id))
        subscriber.send(wording.refusal(request, refusal))

    def _end(self, subscriber: Subscriber, name: tuple[str, str]) -> None:
        for subscription in self._standing[subscriber].pop(name):
            subscription.end()
            if (watch := self._watches.get(subscription.symbol)) and watch.is_idle:
                del self._watches[subscription.symbol]
        self._observe_only_if_needed()
