"""One connection's share of market data: what waits for the journal, and what waits for the client to read."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol

from msgspec import Struct

from config.sessions import SessionSettings
from gateway.fix.market_data.wording import Message
from matching.commands import Command, Tick
from matching.core import Core

_RETRY_SECONDS = 0.01


class Reader(Protocol):
    @property
    def unread_bytes(self) -> int: ...


class Line(Protocol):
    """As much of a FIX session as market data needs."""

    settings: SessionSettings
    sub_ids: tuple[str, str]

    @property
    def address(self) -> str: ...

    @property
    def connection(self) -> Reader | None: ...

    def send(self, body: str, keep: bool) -> None: ...


class Outgoing(Struct, gc=False):
    after: int  # so many of its batch's events
    subscriber: "Subscriber"
    body: str


def in_its_turn(core: Core, action: Callable[[], None]) -> None:
    """Act after all that has been submitted so far. The tick brings the engine's time up, and makes for a commit."""

    def screen() -> list[Command]:
        try:
            action()
        except Exception as error:  # the orders behind it must not be lost
            core.on_error("FIX market data", error)
        return []

    core.submit(Tick())
    core.submit(screen)


class Subscriber:
    def __init__(self, line: Line, reader: Reader, core: Core, outbox: list[Outgoing], lag_limit: int | None) -> None:
        self.line, self.settings = line, line.settings
        self.connected = True
        self.lag_limit = lag_limit  # None if nothing may be held back
        self.queued = 0  # bytes in the outbox
        self.backlog: deque[Iterator[Message]] = deque()  # each is worded only once there is room for it
        self._reader, self._core, self._outbox = reader, core, outbox
        self._unread = self._excused = self._overdraft = 0  # bytes
        self._retry: asyncio.TimerHandle | None = None
        self._sub_ids, self._address = ("", ""), ""

    def has_room(self) -> bool:
        self._unread = self._reader.unread_bytes
        return self.lag_limit is None or self.queued + self._unread <= self.lag_limit

    def keeps_up(self) -> bool:
        """As `has_room`, but the latest snapshot does not count. Else a large one would be followed only by another."""
        if self.lag_limit is None:
            return True
        if not self.queued:  # nothing is read or written within a batch, so once is enough to ask
            self._unread = self._reader.unread_bytes
            self._excused = min(self._excused, self._unread)
        return self.queued + self._unread - self._excused <= self.lag_limit

    def send(self, message: Message) -> None:
        """A message without a MsgType has its header already."""
        if self.line.sub_ids != self._sub_ids:
            self._sub_ids, self._address = self.line.sub_ids, self.line.address
        kind, fields = message
        body = f"35={kind}\x01{self._address}{fields}" if kind else fields
        if not self.queued:
            self._unread = self._reader.unread_bytes
        self.queued += len(body)
        self._outbox.append(Outgoing(self._core.uncommitted, self, body))

    def send_on_credit(self, message: Message) -> bool:
        """For what cannot be conflated. It may go beyond the limit by as much again; False once that is spent."""
        self._overdraft = 0 if self.keeps_up() else self._overdraft + len(message[1])
        if self.lag_limit is not None and self._overdraft > self.lag_limit:
            return False
        self.send(message)
        return True

    def send_when_there_is_room(self, messages: Iterator[Message]) -> None:
        self.backlog.append(messages)
        if len(self.backlog) == 1:
            self._work_off()

    def close(self) -> None:
        self.connected = False
        self.backlog.clear()
        if self._retry:
            self._retry.cancel()

    def _work_off(self) -> None:
        while self.backlog and self.has_room():
            self._overdraft = 0
            if message := next(self.backlog[0], None):
                self.send(message)
                self._excused = max(self._excused, len(message[1]))
            else:
                self.backlog.popleft()
        if self.backlog:
            self._retry = asyncio.get_running_loop().call_later(_RETRY_SECONDS, self._look_again)

    def _look_again(self) -> None:
        if self.has_room():
            in_its_turn(self._core, self._work_off)
        else:
            self._retry = asyncio.get_running_loop().call_later(_RETRY_SECONDS, self._look_again)
