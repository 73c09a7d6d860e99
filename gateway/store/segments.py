"""Format 1 of the store's folder: numbered segments of records, and a checkpoint that says where the last one ends.

A segment is a line that names the format, a `Preamble`, and then a record for each `Write`. A preamble holds all that a
restart needs of the segments before it, so only the last is read record by record.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

from msgspec import DecodeError, Struct, msgpack

from config.errors import BadInput
from config.runtime.records import BadRecord, Seal, payloads

FORMAT = 1
FIRST_LINE = b"sandbook sent messages, format %d\n" % FORMAT
CHECKPOINT = "checkpoint"
CHECKPOINT_LINE = b"segment %08d has %020d bytes\n"

_ANY_FIRST_LINE = re.compile(rb"sandbook sent messages, format (\d{1,9})\n")
_ANY_CHECKPOINT = re.compile(rb"segment (\d{8}) has (\d{20}) bytes\n")


class Entry(Struct, array_like=True, gc=False):
    """A session's part in one write. A number that has been used before voids the messages from that one on."""

    session: str
    first: int = 1
    messages: list[bytes] = []  # numbered from `first`; empty where one is not to be resent
    next_in: int = 1
    requests: int = 0  # how many of the session's the journal held when that number was next
    terms: tuple[str, ...] = ()  # what the protocol needs in order to write for a client that is away

    @property
    def next_out(self) -> int:
        return self.first + len(self.messages)


class Write(Struct, array_like=True, gc=False):
    last_report: int  # every report up to this number is in this record or an earlier one
    entries: list[Entry]


class Preamble(Struct):
    standing: Write  # each session's numbers as the segment begins, with no messages
    oldest: int  # the first segment that is kept
    previous: Seal | None = None
    marks: dict[str, list[tuple[int, int]]] = {}  # the index of the previous segment
    lost_below: dict[str, int] = {}


class Damaged(BadInput):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path} is damaged: {cause}")


decode_write = msgpack.Decoder(Write).decode


def segment_path(folder: Path, number: int) -> Path:
    return folder / f"{number:08}.messages"


def segment_numbers(folder: Path) -> list[int]:
    return sorted(int(path.stem) for path in folder.glob(f"{'[0-9]' * 8}.messages"))


class Segment:
    """One file, read whole. Raises `Damaged`."""

    def __init__(self, folder: Path, number: int) -> None:
        self.path = segment_path(folder, number)
        if not self.path.exists():
            raise Damaged(self.path, "it is missing")
        self._data = self.path.read_bytes()
        if (found := _ANY_FIRST_LINE.match(self._data)) and int(found[1]) > FORMAT:
            raise BadInput(f"{self.path} is in format {int(found[1])}, which needs a later release of Sandbook")
        try:
            payload, self.end = next(payloads(self._data, len(FIRST_LINE)))
            self.preamble = msgpack.decode(payload, type=Preamble)
        except (BadRecord, DecodeError, StopIteration):
            raise Damaged(self.path, "its preamble cannot be read" if self._data else "it is empty") from None
        if not found:
            raise Damaged(self.path, "it does not begin as a store's file does")

    def records(self) -> Iterator[tuple[int, Write]]:
        """Each whole one, with its offset. `end` follows them, and stops short of a torn last record."""
        try:
            for payload, end in payloads(self._data, self.end):
                start, self.end = self.end, end
                yield start, decode_write(payload)
        except (BadRecord, DecodeError) as error:
            raise Damaged(self.path, str(error)) from None

    def seal(self, size: int | None = None) -> Seal:
        contents = memoryview(self._data)[:size]
        return Seal(len(contents), crc32(contents))


def read_checkpoint(folder: Path) -> tuple[int, int] | None:
    """A segment and a size that the store has reached, or None if the file is missing."""
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    if not (found := _ANY_CHECKPOINT.fullmatch(path.read_bytes())):
        raise Damaged(path, "it is cut short, empty or unreadable")
    return int(found[1]), int(found[2])


def salvage(folder: Path) -> Iterator[Write]:
    """The records that can be read: each segment's standing, and its own up to any damage."""
    for number in segment_numbers(folder):
        try:
            segment = Segment(folder, number)
            yield segment.preamble.standing
            yield from (record for _, record in segment.records())
        except Damaged:
            continue
