"""FIX's data fields. Each has its length in an earlier field, and may hold any byte, so nothing in it is a tag."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

# Those of FIX 4.2, 4.4 and 5.0 SP2 with its extension packs. Most have their length in the tag one below.
_USUAL = (
    "91 96 213 349 351 353 355 357 359 361 363 365 446 619 622 1185 1278 1281 1283 1398 1402 1404 1469 1579 1621 1665 "
    "1734 1872 1875 2073 2075 2112 2180 2288 2352 2482 2638 2652 2666 2716 2719 2722 2798 40005 40009 40979 40981 "
    "40983 40985 40987 40989 41084 41102 41108 41257 41321 41325 41459 41477 41483 41654 41711 41807 41812 41874 "
    "41970 42026 42172 42452 42653 42948"
)
_OTHERS = {89: 93, 1527: 1525, 1697: 1678, 2371: 2372, 2493: 2494, 2521: 2522, 2801: 2802, 2808: 2809, 2814: 2815}
_OTHERS |= {42486: 43110, 42684: 43109, 42982: 43111}

LENGTH_TAGS = {tag: str(int(tag) - 1) for tag in _USUAL.split()} | {str(tag): str(n) for tag, n in _OTHERS.items()}
DATA_TAGS = {length: tag for tag, length in LENGTH_TAGS.items()}
_TRAILER = re.compile(rb"\x0110=\d{3}\x01\Z")


def _any_of(words: list[str]) -> str:
    """A pattern that tries each first letter once, as every byte of every order is searched with it."""
    branches = groupby(sorted(words), key=lambda word: word[:1])
    return "|".join(f"{first}(?:{_any_of([w[1:] for w in rest])})" if first else "" for first, rest in branches)


_ANY_DATA = re.compile(rf"\x010*+(?:{_any_of([f'{tag}=' for tag in LENGTH_TAGS])})".encode())

has_data = _ANY_DATA.search


class Span(NamedTuple):
    """Where a field's value lies."""

    tag: str
    start: int
    end: int
    misfit: str = ""  # a data field whose stated length is found here to be wrong


def spans(message: bytes) -> Iterator[Span]:
    """Every field. A data field with no length ends at SOH, and one with a wrong length takes the rest of the body."""
    trailer = _TRAILER.search(message)
    body_end = trailer.start() if trailer else len(message.removesuffix(b"\x01"))
    stated: dict[str, bytes] = {}
    unmeasured: dict[str, int] = {}  # the sizes of data fields that came before any length
    at = 0
    while at < len(message):
        if (end := message.find(b"\x01", at)) < 0:
            end = len(message)
        name, _, value = message[at:end].partition(b"=")
        tag, start, misfit = (name.lstrip(b"0") or name).decode("latin-1"), end - len(value), ""
        if data_tag := DATA_TAGS.get(tag):
            if data_tag not in unmeasured:
                stated[data_tag] = value
            elif unmeasured.pop(data_tag) != _size(value):
                misfit = data_tag
        elif tag in stated:
            size = _size(stated.pop(tag))
            if size is not None and start + size <= body_end and message[start + size : start + size + 1] in b"\x01":
                end = start + size
            else:
                end, misfit = max(body_end, end), tag
        elif tag in LENGTH_TAGS:
            unmeasured[tag] = len(value)
        if end > at:
            yield Span(tag, start, end, misfit)
        at = end + 1


def misfit(message: bytes) -> str:
    """The tag of the first data field whose stated length is wrong, or nothing."""
    return next((span.misfit for span in spans(message) if span.misfit), "") if has_data(message) else ""


def blanked(message: bytes) -> bytes:
    """With `?` for each byte of each data field. CheckSum is left as it was."""
    if not has_data(message):
        return message
    result = bytearray(message)
    for tag, start, end, _ in spans(message):
        if tag in LENGTH_TAGS:
            result[start:end] = b"?" * (end - start)
    return bytes(result)


def _size(text: bytes) -> int | None:
    return int(text) if text.isdigit() and len(text) <= 20 else None
