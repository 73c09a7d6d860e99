"""The exchange's messages as they go on the wire: numbered and framed, for the first time or again."""

import re
from collections.abc import Iterable, Iterator

from gateway.fix.codec import wire

# Of the session's messages only a Reject is resent, as it is a request's one answer.
_GAP_FILLED = frozenset(kind.encode() for kind in wire.ADMIN_TYPES - {"3"})
_ENVELOPE = re.compile(r"(?:^8|(?<=\x01)(?:9|10|34|49|52|56))=[^\x01]*\x01")
# The session's fields go in order of tags, as QuickFIX writes them.
_PARTIES = re.compile(rb"(\x0149=.*?\x0152=)([^\x01]*)((?:\x015[67]=[^\x01]*)*)")
_TRAILER_SIZE = len("10=000\x01")


def is_resent(message: bytes) -> bool:
    return wire.field(message, b"35") not in _GAP_FILLED


def body_of(message: str) -> str:
    """One of our own messages, without the fields that `Envelope` adds."""
    return _ENVELOPE.sub("", message)


def with_header_fields(body: str, fields: str) -> str:
    return body.replace(wire.SOH, wire.SOH + fields, 1)


class Envelope:
    """What one session's messages have in common. A body is MsgType, any other header fields, and then the rest."""

    def __init__(self, begin_string: str, sender: str, target: str) -> None:
        self._head = f"8={begin_string}\x019=%d\x01%b".encode()
        self._parties = f"\x0149={sender}\x0152=", f"\x0156={target}\x01"

    def wrap(self, bodies: Iterable[str], number: int, now: str) -> list[bytes]:
        """Each as a whole message, numbered from `number`."""
        head, checksum, messages = self._head, wire.checksum, []
        shared = now.join(self._parties)
        for each, body in enumerate(bodies, number):
            data = body.replace("\x01", f"\x0134={each}{shared}", 1).encode("utf-8", "replace")
            data = head % (len(data), data)
            messages.append(b"%b10=%03d\x01" % (data, checksum(data)))
        return messages

    def again(self, message: bytes, now: str) -> bytes:
        """As a possible duplicate, whose first SendingTime becomes OrigSendingTime."""
        data = message[message.index(b"\x0135=") + 1 : -_TRAILER_SIZE]
        data = _PARTIES.sub(lambda old: b"\x0143=Y%b%b%b\x01122=%b" % (old[1], now.encode(), old[3], old[2]), data, 1)
        data = self._head % (len(data), data)
        return b"%b10=%03d\x01" % (data, wire.checksum(data))

    def gap_fill(self, numbers: range, address: str, now: str) -> bytes:
        body = f"35=4\x01{address}36={numbers.stop}\x01123=Y\x01"
        return self.again(self.wrap([body], numbers.start, now)[0], now)


def with_gaps(kept: Iterable[tuple[int, bytes]], wanted: range) -> Iterator[bytes | range]:
    """The messages of a resend in order, with a range for each run of numbers that has none."""
    at = wanted.start
    for number, message in kept:
        if number > at:
            yield range(at, number)
        yield message
        at = number + 1
    if at < wanted.stop:
        yield range(at, wanted.stop)
