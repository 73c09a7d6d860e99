"""FIX as bytes: framing, fields and timestamps. Text is Latin-1 here, so that any byte survives the round trip."""

import re
import time
import zlib
from datetime import UTC, datetime
from functools import lru_cache

from gateway.fix.codec import data_fields
from matching.calendar import SECOND, Time, from_datetime
from matching.prices import Price, format_price

SOH = "\x01"
BEGIN_STRING = "FIX.4.2"
ADMIN_TYPES = frozenset("012345A")
COMP_ID_OR_CLOCK = ("9", "10")  # the values of SessionRejectReason that end the session

Fields = dict[str, str]

_TIMESTAMP = re.compile(r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):(\d\d)(?:\.(\d{1,9}))?", re.ASCII)
_FIELDS = re.compile(rb"8=[^\x01]*+\x019=\d++\x0135=[^\x01]*+\x01(?:-?\d++=[^\x01]*+\x01)++")
SECRET_TAGS = ("96", "554", "925", "1402", "1404")
_SECRETS = re.compile(rf"\x010*(?:{'|'.join(SECRET_TAGS)})=".encode())


def checksum(data: bytes) -> int:
    # Adler-32's low half is one plus the sum of the bytes, exactly so up to 256 of them, and far quicker than `sum`.
    if len(data) <= 512 and data.isascii():  # which is as small a sum
        return (zlib.adler32(data) - 1) % 256
    return sum((zlib.adler32(data[at : at + 256]) & 0xFFFF) - 1 for at in range(0, len(data), 256)) % 256


def frame(body: str, begin_string: str = BEGIN_STRING) -> bytes:
    """A whole message, from its fields between BodyLength and CheckSum."""
    head = f"8={begin_string}{SOH}9={len(body)}{SOH}{body}".encode("latin-1")
    return head + b"10=%03d\x01" % checksum(head)


def join(fields: Fields) -> str:
    """The fields as a message body. Those without a value are left out."""
    return "".join([f"{tag}={value}{SOH}" for tag, value in fields.items() if value])


def pairs(message: bytes) -> list[tuple[str, str]]:
    """Every tag and value, in order. A tag loses its leading zeros, as it does in QuickFIX."""
    if not data_fields.has_data(message):
        return plain_pairs(message)
    return [(tag, message[start:end].decode("latin-1")) for tag, start, end, _ in data_fields.spans(message)]


def plain_pairs(message: bytes) -> list[tuple[str, str]]:
    """As if every SOH ended a field."""
    fields = (field.partition("=") for field in message.decode("latin-1").split(SOH) if field)
    return [(tag.lstrip("0") or tag, value) for tag, _, value in fields]


def parse(message: bytes) -> Fields:
    """The fields by tag. Of a repeated tag, the last stands."""
    return dict(pairs(message))


def field(message: bytes, tag: bytes) -> bytes:
    """The first value of one tag other than 8, or nothing."""
    start = message.find(b"\x01" + tag + b"=")
    if start < 0:
        return b""
    start += len(tag) + 2
    if data_fields.has_data(message, 0, start):
        return next((value for each, value in pairs(message) if each == tag.decode()), "").encode("latin-1")
    return message[start : message.find(b"\x01", start)]


def is_intact(message: bytes) -> bool:
    """Whether BodyLength and CheckSum are right."""
    body_start = message.find(b"\x01", message.find(b"\x019=") + 1) + 1
    length = field(message, b"9").lstrip(b"0")
    return length == b"%d" % (len(message) - 7 - body_start) and message.endswith(
        b"\x0110=%03d\x01" % checksum(message[:-7])
    )


def is_garbled(message: bytes) -> bool:
    """Whether it is not intact, has a field with no tag, or has MsgType out of its place."""
    return not is_intact(message) or not _FIELDS.fullmatch(data_fields.blanked(message))


def amend(message: bytes, changes: Fields) -> bytes:
    """The message with these tags set, or taken out where the new value is empty. New tags follow MsgType."""
    (_, begin_string), _, *fields, _ = pairs(message)
    present = {tag for tag, _ in fields}
    fields[1:1] = [(tag, value) for tag, value in changes.items() if tag not in present]
    body = "".join(f"{tag}={changes.get(tag, value)}{SOH}" for tag, value in fields if changes.get(tag) != "")
    return frame(body, begin_string)


def redact(message: bytes) -> bytes:
    """The message with its passwords starred out, to a fixed length. One that was intact stays so."""
    if not _SECRETS.search(message):
        return message
    stars = dict.fromkeys(SECRET_TAGS, b"***")
    stars |= {data_fields.LENGTH_TAGS[tag]: b"3" for tag in SECRET_TAGS if tag in data_fields.LENGTH_TAGS}
    pieces, at = [], 0
    for tag, start, end, _ in data_fields.spans(message):
        if tag in stars:
            pieces += [message[at:start], stars[tag]]
            at = end
    hidden = b"".join([*pieces, message[at:]])
    return amend(hidden, {}) if is_intact(message) else hidden


def printable(message: bytes) -> str:
    """For a terminal or a log: `|` between fields, and an escape for any other byte that is not plain ASCII."""
    shown = bytearray(message.replace(b"\x01", b"|"))
    if data_fields.has_data(message):
        for _, start, end, _ in data_fields.spans(message):
            shown[start:end] = message[start:end]
    return shown.decode("latin-1").encode("unicode_escape").decode("ascii")


def as_text(text: str) -> str:
    """Text that is safe as a field's value: a control character could end the field, and start another."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else "?" for letter in text)


def optional_price(price: Price | None) -> str:
    """Empty for none, which `join` leaves out."""
    return "" if price is None else format_price(price)


def format_timestamp(moment: Time, digits: int = 3) -> str:
    """A UTCTimestamp with so many decimals: 20260302-15:00:00.000."""
    second, nanoseconds = divmod(moment, SECOND)
    return f"{_format_second(second)}.{f'{nanoseconds:09}'[:digits]}"


@lru_cache(maxsize=16)
def _format_second(second: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second))


def parse_timestamp(text: str) -> Time:
    """Raises ValueError."""
    if not (match := _TIMESTAMP.fullmatch(text)):
        raise ValueError(f"{text[:40]!r} is not a UTC timestamp such as 20260302-15:00:00.000")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    whole = from_datetime(datetime(year, month, day, hour, minute, second, tzinfo=UTC))
    return whole + int((match[7] or "").ljust(9, "0"))


def utc_now() -> str:
    """The real time, for SendingTime."""
    return format_timestamp(time.time_ns())
