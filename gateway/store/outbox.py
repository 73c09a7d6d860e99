"""Sessions' messages on their way out: those of all sessions are stored in one write, and only then sent."""

from collections.abc import Callable
from typing import Protocol

from gateway.store.outbound import OutboundStore
from gateway.store.segments import Entry, Write


class Sender(Protocol):
    def number(self) -> Entry:
        """Number the messages that wait."""

    def deliver(self) -> None:
        """They are stored: send them, and count their numbers as used."""

    def discard(self) -> None:
        """They will never be stored, and so must never leave."""


class Outbox:
    def __init__(self, store: OutboundStore, on_failure: Callable[[OSError], None]) -> None:
        self.store = store
        self.waiting: dict[Sender, None] = {}  # the sessions with messages to send, or numbers to store
        self._on_failure = on_failure

    def flush(self, last_report: int | None = None) -> None:
        """`last_report` says that the sessions have now been given every report up to that number."""
        if not (senders := self.waiting):
            return
        self.waiting, store = {}, self.store
        if last_report is None:
            last_report = store.last_report or 0
        try:
            store.write(Write(last_report, [sender.number() for sender in senders]))
        except OSError as error:
            for sender in senders:
                sender.discard()
            self._on_failure(error)
            return
        for sender in senders:
            sender.deliver()
        try:
            store.checkpoint()
        except OSError as error:
            self._on_failure(error)

    def discard(self) -> None:
        while self.waiting:
            self.waiting.popitem()[0].discard()
