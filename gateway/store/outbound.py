"""One append-only log of what every session has been sent, from which resends are served.

A write holds each session's new messages and both its sequence numbers, and is whole or absent after a kill. No
message may leave before its write has returned, so no number is ever used twice. The log keeps to its size by dropping
its oldest segment.
"""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from io import FileIO
from pathlib import Path
from zlib import crc32

import structlog
from msgspec import msgpack, structs

from config.runtime.disk import draft, publish, sync
from config.runtime.records import Seal, append, frame, payloads
from gateway.store import segments
from gateway.store.index import SEGMENT_SHIFT, STRETCH, Index
from gateway.store.segments import Damaged, Entry, Preamble, Segment, Write

log = structlog.get_logger()

SEGMENTS = 32  # the log's size is shared among so many

_encode = msgpack.Encoder().encode


class OutboundStore:
    """Reads and checks the folder, and raises `Damaged`. It changes nothing before `open`.

    Without a folder the log is in temporary files that have no names, and so end with the process.
    """

    def __init__(self, folder: Path | None, max_megabytes: int, *, fsync: bool = False) -> None:
        self.last_report: int | None = None  # None in a new store
        self._folder, self._fsync = folder, fsync
        self._max_bytes = max_megabytes << 20
        self._segment_bytes = self._max_bytes // SEGMENTS
        self._latest: dict[str, Entry] = {}
        self._indexes: defaultdict[str, Index] = defaultdict(Index)
        self._sizes: dict[int, int] = {}  # of the finished segments
        self._files: dict[int, FileIO] = {}
        self._number = self._size = self._crc = 0  # of the open segment
        self._descriptor = self._checkpoint = -1
        if folder:
            self._load(folder)

    def standing(self, session: str) -> Entry | None:
        """The session's latest entry."""
        return self._latest.get(session)

    def standings(self) -> list[Entry]:
        return list(self._latest.values())

    def lost_below(self, session: str) -> int:
        return self._indexes[session].lost_below

    # Opening

    def _load(self, folder: Path) -> None:
        reached = segments.read_checkpoint(folder) or (0, 0)
        if not (number := max([reached[0], *segments.segment_numbers(folder)])):
            return
        last = Segment(folder, number)
        previous = None
        for each in range(last.preamble.oldest, number + 1):
            segment = last if each == number else Segment(folder, each)
            if previous:
                self._follow(previous, segment.preamble)
                self._sizes[each - 1] = previous.path.stat().st_size
            previous = segment
        for session, lost_below in last.preamble.lost_below.items():
            self._indexes[session].lost_below = lost_below
        if last.preamble.standing.entries:
            self._note(last.preamble.standing, 0)
        for offset, record in last.records():
            self._note(record, number << SEGMENT_SHIFT | offset)
        if (number, last.end) < reached:
            raise Damaged(last.path, f"it is cut short, to {last.end:,} bytes of {reached[1]:,}")
        self._number, self._size, self._crc = number, last.end, last.seal(last.end).crc

    def _follow(self, finished: Segment, preamble: Preamble) -> None:
        if finished.seal() != preamble.previous:
            raise Damaged(finished.path, "it is cut short, or fails its checksum")
        for session, marks in preamble.marks.items():
            for mark in marks:
                self._indexes[session].mark(*mark)

    def open(self) -> None:
        """Raises OSError."""
        if not (folder := self._folder):
            self._next_segment()
            return
        folder.mkdir(parents=True, exist_ok=True)
        for number in segments.segment_numbers(folder):
            path = segments.segment_path(folder, number)
            if number in self._sizes or number == self._number:
                self._files[number] = FileIO(path, "a+")
            else:  # a kill came just as it was to be dropped
                path.unlink()
        if self._number:
            self._descriptor = self._files[self._number].fileno()
            os.ftruncate(self._descriptor, self._size)
        else:
            self._next_segment()
        sync(segments.segment_path(folder, self._number))  # so that a power cut cannot leave the checkpoint ahead
        path = folder / segments.CHECKPOINT
        draft(path).write_bytes(segments.CHECKPOINT_LINE % (self._number, self._size))
        publish(path)
        self._checkpoint = os.open(path, os.O_WRONLY)
        sync(folder.parent)

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()
        if self._checkpoint >= 0:
            os.close(self._checkpoint)
        self._descriptor = self._checkpoint = -1

    # Writing

    def write(self, record: Write) -> None:
        """Raises OSError, and then nothing of it is stored."""
        data = frame(_encode(record))
        if self._size + len(data) > self._segment_bytes:
            self._next_segment(len(data))
        append(self._descriptor, data, self._size, fsync=self._fsync)
        self._note(record, self._number << SEGMENT_SHIFT | self._size)
        self._size += len(data)
        self._crc = crc32(data, self._crc)

    def checkpoint(self) -> None:
        """Note where the log ends, which shows a file that has since been cut. No message need wait for it."""
        if self._checkpoint >= 0:
            os.pwrite(self._checkpoint, segments.CHECKPOINT_LINE % (self._number, self._size), 0)

    def _note(self, record: Write, place: int) -> None:
        self.last_report = record.last_report
        for entry in record.entries:
            before = self._latest.get(entry.session)
            if before and entry.first < before.next_out:
                self._indexes[entry.session].mark(entry.first, place)
            elif any(entry.messages):
                self._indexes[entry.session].cover(entry.first, place)
            self._latest[entry.session] = entry

    def _next_segment(self, coming: int = 0) -> None:
        """`coming` is the size of its first record, which may be more than a segment's."""
        finished, number = self._number, self._number + 1
        sizes = self._sizes | ({finished: self._size} if finished else {})
        oldest = self._make_room(sizes, number, max(self._max_bytes - self._segment_bytes - coming, 0))
        standing = [structs.replace(entry, first=entry.next_out, messages=[]) for entry in self._latest.values()]
        preamble = Preamble(
            Write(self.last_report or 0, standing),
            oldest,
            Seal(self._size, self._crc) if finished else None,
            {session: marks for session, index in self._indexes.items() if (marks := index.marks_in(finished))},
            {session: index.lost_below for session, index in self._indexes.items() if index.lost_below},
        )
        data = segments.FIRST_LINE + frame(_encode(preamble))
        self._files[number] = file = self._create(number, data)
        self._descriptor, self._number, self._size, self._crc = file.fileno(), number, len(data), crc32(data)
        self._sizes = {each: size for each, size in sizes.items() if each >= oldest}
        for each in sizes.keys() - self._sizes.keys():
            self._files.pop(each).close()
            if self._folder:
                segments.segment_path(self._folder, each).unlink()

    def _make_room(self, sizes: dict[int, int], number: int, room: int) -> int:
        """The oldest segment to keep. None is kept for messages that a restart of the numbers has made void."""
        needed = min((each for index in self._indexes.values() if (each := index.oldest_segment)), default=number)
        oldest = needed
        while sum(size for each, size in sizes.items() if each >= oldest) > room:
            oldest += 1
        if oldest > needed:
            log.info("dropped the oldest sent messages", max_store_megabytes=self._max_bytes >> 20)
            for session, entry in self._latest.items():
                self._indexes[session].forget_before(oldest, entry.next_out)
        return oldest

    def _create(self, number: int, data: bytes) -> FileIO:
        if not self._folder:
            file = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
            append(file.fileno(), data, 0, fsync=False)
            return file
        path = segments.segment_path(self._folder, number)
        draft(path).write_bytes(data)
        try:
            publish(path) if self._fsync else draft(path).rename(path)
            return FileIO(path, "a+")
        except OSError:
            path.unlink(missing_ok=True)  # the open segment goes on, so nothing may seal it
            raise

    # Reading

    def read(self, session: str, wanted: range) -> Iterator[tuple[int, bytes]]:
        """Those of the messages that are kept, in order, each with its number. Writing may go on meanwhile."""
        while found := self._indexes[session].find(wanted):
            place, held = found
            for entry in [entry for entry in self._entries_from(place) if entry.session == session]:
                for number in range(max(entry.first, held.start), min(entry.next_out, held.stop)):
                    if message := entry.messages[number - entry.first]:
                        yield number, message
            wanted = range(held.stop, wanted.stop)

    def _entries_from(self, place: int) -> Iterator[Entry]:
        """Those of the records that begin within one stretch."""
        number, offset = divmod(place, 1 << SEGMENT_SHIFT)
        stop, size = min(offset + STRETCH, self._sizes.get(number, self._size)), STRETCH
        while offset < stop:
            data, end = os.pread(self._files[number].fileno(), size, offset), 0
            for payload, end in payloads(data, 0):
                yield from segments.decode_write(payload).entries
                if offset + end >= stop:
                    return
            if not end and len(data) < size:
                raise OSError(f"segment {number} of the outbound store has been cut short")
            offset, size = offset + end, size * 2


def build(folder: Path, records: Iterable[Write], max_megabytes: int) -> None:
    """Write a store in a folder that has none, and wait for the disk."""
    store = OutboundStore(folder, max_megabytes)
    try:
        store.open()
        for record in records:
            store.write(record)
        store.checkpoint()
    finally:
        store.close()
    for path in (*folder.iterdir(), folder):
        sync(path)
