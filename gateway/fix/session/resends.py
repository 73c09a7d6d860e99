"""Resends to one client, in slices, so that a whole day's keeps no other session waiting."""

from collections.abc import Iterator
from itertools import chain, islice

import structlog

from gateway.fix.session.client_socket import ClientSocket
from gateway.fix.session.fix_session import FixSession

log = structlog.get_logger()

RESEND_SLICE = 200  # messages
_SLICES_AT_THE_END = 25


class Resends:
    """New messages, a Logout among them, wait behind a resend."""

    def __init__(self, client: ClientSocket, line: FixSession, max_unread_bytes: int) -> None:
        self.under_way = False
        self.held_bytes = 0
        self._client, self._line, self._max_unread_bytes = client, line, max_unread_bytes
        self._messages: Iterator[bytes] = iter(())
        self._held: list[bytes] = []

    def begin(self, wanted: range) -> None:
        if len(wanted[: RESEND_SLICE + 1]) > RESEND_SLICE:
            log.info("resending in slices", session=self._line.comp_id, first=wanted.start, last=wanted.stop - 1)
        self._messages, self.under_way = chain(self._messages, self._line.resend(wanted)), True

    def hold(self, data: bytes) -> None:
        self._held.append(data)
        self.held_bytes += len(data)

    def send_slice(self) -> None:
        if messages := list(islice(self._messages, RESEND_SLICE)):
            self._client.write(self._line, b"".join(messages))
        if len(messages) < RESEND_SLICE:
            self._end()

    def finish(self) -> None:
        """The connection is ending. What cannot be sent in a moment is left for the client to ask for again."""
        for _ in range(_SLICES_AT_THE_END):
            if self.under_way and self._client.unread_bytes + self.held_bytes < self._max_unread_bytes // 2:
                self.send_slice()
        self._end()

    def _end(self) -> None:
        held, self._held, self.held_bytes = self._held, [], 0
        self._messages, self.under_way = iter(()), False
        for data in held:
            self._client.write(self._line, data)
