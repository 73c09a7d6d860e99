"""The exchange's messages as they go on the wire: numbered and framed, for the first time or again."""

import re
from collections.abc import Iterable, Iterator
from zlib import adler32

from gateway.fix.codec import wire

# Of the session's messages only a Reject is resent, as it is a request's one answer.
_GAP_FILLED = frozenset(kind.encode() for kind in wire.ADMIN_TYPES - {"3"})
_ENVELOPE = re.compile(r"(?:^8|(?<=\x01)(?:9|10|34|49|52|56))=[^\x01]*\x01")
# The session's fields go in order of tags, as QuickFIX writes them.
_PARTIES = re.compile(rb"(\x0149=.*?\x0152=)([^\x01]*)((?:\x015[67]=[^\x01]*)*)")
_TRAILER_SIZE = len("10=000\x01")
# Nearly every message is short ASCII, whose checksum is one less than the last byte of its Adler-32.
_SHORT = 480
_TRAILERS = [b"10=%03d\x01" % ((last - 1) % 256) for last in range(256)]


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
        self._start = f"8={begin_string}\x019="
        self._parties = f"\x0149={sender}\x0152=", f"\x0156={target}\x01"

    def wrap(self, bodies: Iterable[str], number: int, now: str) -> list[bytes]:
        """Each as a whole message, numbered from `number`."""
        start, shared, messages = self._start, now.join(self._parties), []
        for each, body in enumerate(bodies, number):
            text = body.replace("\x01", f"\x0134={each}{shared}", 1)
            if (size := len(text)) <= _SHORT and text.isascii():
                data = f"{start}{size}\x01{text}".encode()
                messages.append(data + _TRAILERS[adler32(data) & 255])
            else:
                messages.append(self._frame(text.encode("utf-8", "replace")))
        return messages

    def _frame(self, fields: bytes) -> bytes:
        data = b"%b%d\x01%b" % (self._start.encode(), len(fields), fields)
        return b"%b10=%03d\x01" % (data, wire.checksum(data))

    def again(self, message: bytes, now: str) -> bytes:
        """As a possible duplicate, whose first SendingTime becomes OrigSendingTime."""
        data = message[message.index(b"\x0135=") + 1 : -_TRAILER_SIZE]
        data = _PARTIES.sub(lambda old: b"\x0143=Y%b%b%b\x01122=%b" % (old[1], now.encode(), old[3], old[2]), data, 1)
        return self._frame(data)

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
