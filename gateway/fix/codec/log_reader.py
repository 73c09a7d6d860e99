"""Finds FIX messages in a log's lines, whatever stands for SOH there and whatever comes before them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gateway.fix.codec import wire

_SEPARATOR = r"\x01|\||\^A|\u2401|<SOH>|\[SOH\]|\\x01|\\u0001|\\0?01|\^|;"
_WHOLE = re.compile(rf"8=FIXT?\.\d\.\d({_SEPARATOR})")
_FRAGMENT = re.compile(rf"(?<![\w=.])\d{{1,5}}=[^\x01|^]{{0,256}}?({_SEPARATOR})(?=\d{{1,5}}=)")
_SECRET_TAGS = ("96", "554", "925", "1402", "1404")

# Where a stream with no line ends can be cut.
MESSAGE_END = re.compile(rf"({_SEPARATOR})10=\d{{3}}\1")


class LoggedMessage(NamedTuple):
    prefix: str  # what the log put before it
    fields: list[tuple[str, str]]  # with any password starred out
    flaws: list[str]


def find_messages(line: str) -> Iterator[LoggedMessage]:
    """A line without a BeginString may still hold part of a message, such as `35=D|11=A|55=IBM`."""
    starts = list(_WHOLE.finditer(line))
    if not starts and (fragment := _FRAGMENT.search(line)):
        starts = [fragment]
    position = 0
    for start, following in zip(starts, [*starts[1:], None], strict=False):
        separator, text = start[1], line[start.start() : following.start() if following else None]
        if trailer := re.search(rf"{re.escape(separator)}10=\d{{3}}(?:{re.escape(separator)})?", text):
            text = text[: trailer.end()]
        fields = _split(text.rstrip(), separator)
        shown = [(tag, "***" if tag in _SECRET_TAGS else value) for tag, value in fields]
        yield LoggedMessage(line[position : start.start()].strip(" \t:,"), shown, _flaws(fields))
        position = start.start() + len(text)


def _split(text: str, separator: str) -> list[tuple[str, str]]:
    """A separator that no tag follows is part of a value."""
    pieces = re.split(rf"{re.escape(separator)} ?(?=\d{{1,9}}=)", text.removesuffix(separator))
    return [(tag, value) for tag, _, value in (piece.partition("=") for piece in pieces)]


def _flaws(fields: list[tuple[str, str]]) -> list[str]:
    if fields[0][0] != "8":
        return []
    if fields[-1][0] != "10":
        return ["it is cut short: there is no CheckSum (10)"]
    if fields[1][0] != "9":
        return ["BodyLength (9) is not its second field"]
    sent = [f"{tag}={value}{wire.SOH}".encode(errors="replace") for tag, value in fields[:-1]]
    length, checksum = sum(map(len, sent[2:])), wire.checksum(b"".join(sent))
    flaws = []
    if fields[1][1].lstrip("0") != str(length):
        flaws.append(f"BodyLength (9) should be {length}")
    if fields[-1][1] != f"{checksum:03}":
        flaws.append(f"CheckSum (10) should be {checksum:03}")
    return flaws
