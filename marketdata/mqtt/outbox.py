"""What the publisher has yet to publish. Events queue up to a limit; of each retained topic only the latest waits."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import msgspec

from marketdata.mqtt import link
from marketdata.mqtt.payloads import book_payload, event_payload, print_payload, summary_payload, topic
from matching.events import FeedEvent, Printed

MAX_WAITING = 100_000  # events
MAX_BATCH = 1_000  # events in one message

_json = msgspec.json.Encoder().encode


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


class Outbox:
    def __init__(self, root: str) -> None:
        self.root = root
        self.filled = asyncio.Event()
        self.retained: dict[str, bytes] = {}  # kept for late subscribers, or for a broker that has lost them
        self.retained_size = 0
        self._changed: dict[str, None] = {}
        self._events: defaultdict[str, list[FeedEvent]] = defaultdict(list)
        self._prints: defaultdict[str, list[Printed]] = defaultdict(list)
        self._parts: list[bytes] = []
        self._waiting = self._published = self._dropped = 0

    def put(self, message: link.ToPublisher) -> None:
        match message:
            case link.Batch() if self._waiting >= MAX_WAITING:
                self._dropped += len(message.events)
            case link.Batch():
                self._waiting += len(message.events)
                for event in message.events:
                    if isinstance(event, FeedEvent):
                        self._events[event.symbol].append(event)
                    elif isinstance(event, Printed):
                        self._prints[event.symbol].append(event)
            case link.Summary():
                self._retain("top", message.view.listing.symbol, _json(summary_payload(message.view, message.time)))
            case link.Picture():
                self._retain("snapshot", message.symbol, _json(book_payload(message.view)))
            case link.PicturePart():
                self._put_part(message)
        self.filled.set()

    def take(self, wanted: Callable[[str], bool] = bool) -> Iterator[Message]:
        """One round of all that waits, events first. Those of a topic that is not wanted are never encoded."""
        self.filled.clear()
        changed, self._changed = self._changed, {}
        for symbol in list(self._events):
            name, events = topic(self.root, "book", symbol), self._events.pop(symbol)
            self._count_out(len(events))
            for start in range(0, len(events) if wanted(name) else 0, MAX_BATCH):
                batch = list(map(event_payload, events[start : start + MAX_BATCH]))
                yield Message(name, _json({"symbol": symbol, "events": batch}))
        for symbol in list(self._prints):
            name, prints = topic(self.root, "tape", symbol), self._prints.pop(symbol)
            self._count_out(len(prints))
            for start in range(0, len(prints) if wanted(name) else 0, MAX_BATCH):
                batch = list(map(print_payload, prints[start : start + MAX_BATCH]))
                yield Message(name, _json({"symbol": symbol, "trades": batch}))
        for name in changed:
            yield Message(name, self.retained[name], retain=True)

    def start_over(self) -> None:
        """The broker is away: old events are of no use, and it may come back without the retained messages."""
        self._events.clear()
        self._prints.clear()
        self._dropped, self._waiting = self._dropped + self._waiting, 0
        self._changed = dict.fromkeys(self.retained)
        self.filled.set()

    def progress(self) -> link.Progress:
        progress = link.Progress(self._published, self._dropped)
        self._published = self._dropped = 0
        return progress

    def _count_out(self, count: int) -> None:
        self._waiting -= count
        self._published += count

    def _put_part(self, part: link.PicturePart) -> None:
        if part.first:
            self._parts = [part.data]
        elif self._parts:  # else the start went to a publisher that has died
            self._parts.append(part.data)
            if part.last:
                self._retain("snapshot", part.symbol, b"".join(self._parts))
                self._parts = []

    def _retain(self, kind: str, symbol: str, payload: bytes) -> None:
        name = topic(self.root, kind, symbol)
        if (old := self.retained.get(name, b"")) != payload:
            self.retained_size += len(payload) - len(old)
            self.retained[name] = payload
            self._changed[name] = None
