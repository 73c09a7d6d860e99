"""Format 1 of the journal's files: one line that names the format, then checksummed records of MessagePack."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from zlib import crc32

from msgspec import Struct, msgpack

from config.errors import BadInput
from config.runtime.records import BadRecord, Seal, payloads
from matching.calendar import Time
from matching.commands import Command
from matching.events import Event

FORMAT = 1
FIRST_LINE = b"sandbook journal, format %d\n" % FORMAT

_ANY_FIRST_LINE = re.compile(rb"sandbook journal, format (\d{1,9})\n")

encode = msgpack.Encoder().encode


class Header(Struct, frozen=True):
    """The first record of a segment."""

    number: int
    release: str  # of Sandbook
    market: tuple[str, ...]
    previous: Seal | None
    recording: str | None = None  # the checksum of the recorded market, if it is one; release 1 did not say
    unsynced_on: str = ""  # the machine's boot, if batches are written here without waiting for the disk


class Batch(Struct, frozen=True, array_like=True, gc=False):
    """Commands that were applied together, and the count and digest of their events, for a replay to check."""

    commands: Sequence[tuple[Time, Command]]
    events: int
    digest: int

    def matches(self, events: Sequence[Event]) -> bool:
        return (self.events, self.digest) == (len(events), digest(events))


class Damaged(BadInput):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"{path} is damaged: {cause}. Nothing was changed; restore the data directory from a copy, or start anew "
            "with --fresh"
        )


def digest(events: Sequence[Event]) -> int:
    return crc32(encode(events))


def check_format(path: Path, data: bytes) -> None:
    found = _ANY_FIRST_LINE.match(data)
    if found and int(found[1]) > FORMAT:
        raise BadInput(
            f"{path} is in journal format {int(found[1])}, and this release reads {FORMAT}: upgrade Sandbook"
        )
    if not data.startswith(FIRST_LINE):
        raise Damaged(path, "it does not begin as a journal's file does")


def unframe(path: Path, data: bytes) -> Iterator[tuple[memoryview, int]]:
    """Each whole record's payload, and where the record ends. Stops at a torn end."""
    check_format(path, data)
    try:
        yield from payloads(data, len(FIRST_LINE))
    except BadRecord as error:
        raise Damaged(path, str(error)) from None
