"""Reads a journal, checking all that it reads. It changes nothing and takes no lock, so an exchange may be running."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar
from zlib import crc32

from msgspec import DecodeError, msgpack

from config.errors import BadInput
from config.readers.progress import Progress
from config.runtime.records import Seal
from matching.calendar import Time, format_time
from matching.commands import Command, Refused
from matching.engine import Engine
from matching.events import Event
from matching.snapshot import Snapshot
from sandbook.journal.files import Files
from sandbook.journal.records import Batch, Damaged, Header, unframe

T = TypeVar("T")

log = logging.getLogger(__name__)

_HEADERS, _BATCHES, _SNAPSHOTS = msgpack.Decoder(Header), msgpack.Decoder(Batch), msgpack.Decoder(Snapshot)


def read_run(data_dir: Path) -> tuple[Engine, Iterator[tuple[Time, Command]]]:
    """An engine in the oldest state that is kept, and every command since. Raises `BadInput`."""
    reader = Reader(data_dir)
    commands = (stamped for batch in reader.batches(reader.oldest) for stamped in batch.commands)
    return reader.engine(reader.oldest), commands


def read_events(data_dir: Path) -> tuple[Engine, Iterator[tuple[Time, list[Event]]]]:
    """The same engine, and each command's events as it is applied. Warns if they are not those of the run."""
    reader = Reader(data_dir)
    engine = reader.engine(reader.oldest)

    def apply_all() -> Iterator[tuple[Time, list[Event]]]:
        same = True
        for batch in reader.batches(reader.oldest):
            caused: list[Event] = []
            for time, command in batch.commands:
                with contextlib.suppress(Refused):
                    caused += (events := engine.apply(time, command))
                    yield time, events
            if same and not (same := batch.matches(caused)):
                log.warning(
                    "%s: from %s on, the events are not those that clients were sent: see `sandbook replay`",
                    data_dir,
                    format_time(engine.now),
                )

    return engine, apply_all()


class Segment:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.data = _read(path)
        self._records = unframe(path, self.data)
        payload, _ = next(self._records, (None, 0))
        if payload is None:
            raise Damaged(path, "its header is cut short")
        self.header = _decode(_HEADERS, payload, path)

    def seal(self) -> Seal:
        return Seal(len(self.data), crc32(self.data))

    def batches(self) -> Iterator[Batch]:
        for payload, _ in self._records:
            yield _decode(_BATCHES, payload, self.path)

    def whole(self) -> bytes:
        """All but a torn end."""
        return self.data[: max(end for _, end in unframe(self.path, self.data))]


class Reader:
    """`oldest` and `newest` number the snapshots that a replay and a restart begin from."""

    def __init__(self, data_dir: Path) -> None:
        self._files = Files(data_dir)
        snapshots, segments = self._files.snapshots(), self._files.segments()
        if not segments and not snapshots:
            raise BadInput(f"{data_dir} holds no journal: give the --data-dir of an exchange that has run")
        if not snapshots:
            raise Damaged(self._files.folder, "it has no snapshot")
        self.snapshots, self.oldest, self.newest = snapshots, snapshots[0], snapshots[-1]
        self._last = max([*segments, self.newest])
        if missing := set(range(self.oldest, self._last + 1)) - set(segments):
            raise Damaged(self._files.folder, f"{self._files.segment(min(missing)).name} is missing")

    def engine(self, number: int) -> Engine:
        path = self._files.snapshot(number)
        return Engine.restore(_decode(_SNAPSHOTS, self._snapshot(number), path))

    def _snapshot(self, number: int) -> memoryview:
        path = self._files.snapshot(number)
        data = _read(path)
        payload, end = next(unframe(path, data), (None, 0))
        if payload is None or end != len(data):
            raise Damaged(path, "it is not the length that was written")
        return payload

    def check_older_snapshots(self) -> None:
        for number in self.snapshots[:-1]:
            self._snapshot(number)

    def segments(self, first: int) -> Iterator[Segment]:
        """Each but the last has been checked whole, against the seal in the one after it."""
        segment = Segment(self._files.segment(first))
        for number in range(first, self._last + 1):
            if segment.header.number != number:
                raise Damaged(segment.path, f"it holds segment {segment.header.number}")
            if number == self._last:
                yield segment
                return
            following = Segment(self._files.segment(number + 1))
            if following.header.previous != segment.seal():
                raise Damaged(segment.path, "it fails the checksum that the next segment holds for it")
            yield segment
            segment = following

    def batches(self, first: int, until: int | None = None) -> Iterator[Batch]:
        progress = Progress(self._files.folder, (until or self._last + 1) - first)
        for segment in self.segments(first):
            if segment.header.number == until:
                return
            yield from segment.batches()
            progress.add(1)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise BadInput(f"{path} was dropped as old history while it was being read: try again") from None
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}") from None


def _decode(decoder: "msgpack.Decoder[T]", payload: memoryview, path: Path) -> T:
    try:
        return decoder.decode(payload)
    except DecodeError as error:
        raise BadInput(f"{path} holds a record that this release cannot read ({error}): upgrade Sandbook") from None
