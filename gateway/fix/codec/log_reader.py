"""Finds FIX messages in a log's lines, whatever stands for SOH there and whatever comes before them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gateway.fix.codec import wire
from gateway.fix.codec.data_fields import DATA_TAGS, LENGTH_TAGS

_SEPARATOR = r"\x01|\||\^A|\u2401|<SOH>|\[SOH\]|\\x01|\\u0001|\\0?01|\^|;"
_WHOLE = re.compile(rf"8=FIXT?\.\d\.\d({_SEPARATOR})")
_FRAGMENT = re.compile(rf"(?<![\w=.])\d{{1,5}}=[^\x01|^]{{0,256}}?({_SEPARATOR})(?=\d{{1,5}}=)")
_LENGTH = re.compile(rf"({_SEPARATOR})({'|'.join(DATA_TAGS)})=(\d{{1,7}})(?=\1)")

# Where a stream with no line ends can be cut.
MESSAGE_END = re.compile(rf"({_SEPARATOR})10=\d{{3}}\1")


class LoggedMessage(NamedTuple):
    prefix: str  # what the log put before it
    fields: list[tuple[str, str]]  # with any password starred out
    flaws: list[str]


def find_messages(line: str) -> Iterator[LoggedMessage]:
    """A line without a BeginString may still hold part of a message, such as `35=D|11=A|55=IBM`."""
    outline = _without_data(line)
    starts = list(_WHOLE.finditer(outline))
    if not starts and (fragment := _FRAGMENT.search(outline)):
        starts = [fragment]
    position = 0
    for start, following in zip(starts, [*starts[1:], None], strict=False):
        separator, text = start[1], outline[start.start() : following.start() if following else None]
        if trailer := re.search(rf"{re.escape(separator)}10=\d{{3}}(?:{re.escape(separator)})?", text):
            text = text[: trailer.end()]
        fields = _split(line[start.start() :], text.rstrip(), separator)
        shown = [(tag, "***" if tag in wire.SECRET_TAGS else value) for tag, value in fields]
        yield LoggedMessage(line[position : start.start()].strip(" \t:,"), shown, _flaws(fields))
        position = start.start() + len(text)


def _without_data(line: str) -> str:
    """The line with `?` over each data field whose length fits. A separator in one stands for one byte, SOH."""
    position = 0
    while length := _LENGTH.search(line, position):
        separator, position = length[1], length.end()
        if not line.startswith(opening := f"{separator}{DATA_TAGS[length[2]]}=", position):
            continue
        start = end = position + len(opening)
        left = int(length[3])
        while left > 0 and end < len(line):
            is_soh = line.startswith(separator, end)
            left -= 1 if is_soh else len(line[end].encode(errors="replace"))
            end += len(separator) if is_soh else 1
        if not left and (line.startswith(separator, end) or not line[end:].strip()):
            line, position = line[:start] + "?" * (end - start) + line[end:], end
    return line


def _split(text: str, outline: str, separator: str) -> list[tuple[str, str]]:
    """The text, cut where its outline is. A separator that no tag follows is part of a value."""
    outline = outline.removesuffix(separator)
    cuts = [edge for cut in re.finditer(rf"{re.escape(separator)} ?(?=\d{{1,9}}=)", outline) for edge in cut.span()]
    edges = [0, *cuts, len(outline)]
    pieces = (text[start:end].partition("=") for start, end in zip(edges[::2], edges[1::2], strict=True))
    return [(tag, value.replace(separator, wire.SOH) if tag in LENGTH_TAGS else value) for tag, _, value in pieces]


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
