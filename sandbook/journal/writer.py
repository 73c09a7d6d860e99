"""The journal of a running exchange: one write for each batch of commands, and now and then a snapshot."""

import asyncio
import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from zlib import crc32

import structlog

from config.runtime.disk import draft, flush_to_disk, publish, sync
from config.runtime.forked_read import ForkedRead
from config.runtime.records import Seal, append, frame
from config.settings import JournalSettings
from matching.core import Stamped
from matching.engine import Engine
from matching.events import Event
from sandbook.journal.boot import this_boot
from sandbook.journal.files import Files, set_aside
from sandbook.journal.records import FIRST_LINE, Batch, Header, digest, encode
from sandbook.journal.recovery import Recovered, recover

log = structlog.get_logger()

_POLL_SECONDS = 0.05
_CLOSED = -1


class Journal:
    """Holds the data directory from its creation to `close`. Call `begin`, or `recover` and then `resume`."""

    def __init__(self, data_dir: Path, settings: JournalSettings) -> None:
        self.commands = 0  # written by this process
        self._files = Files(data_dir)
        self._settings = settings
        self._fsync = settings.fsync
        self._lock = self._files.lock()
        self._descriptor = _CLOSED
        self._number = self._size = self._crc = 0  # of the open segment
        self._market: tuple[str, ...] = ()
        self._recording = ""
        self._header_is_stale = False
        self._unsynced_on = "" if settings.fsync else this_boot()
        self._snapshot_at = settings.snapshot_every

    def recover(self) -> Recovered | None:
        """None if no run has begun here. A first snapshot alone is a start that was killed before it was ready."""
        if not self._files.segments() and self._files.snapshots() in ([], [1]):
            return None
        return recover(self._files.data_dir)

    def set_aside(self) -> None:
        """Make way for a new run. Files that are not the exchange's stay where they are."""
        if folder := set_aside(
            self._files.data_dir, (self._files.release_1_stores, self._files.store, self._files.folder)
        ):
            log.info("the last run was moved aside", to=str(folder))

    def begin(self, engine: Engine, market: tuple[str, ...], recording: str = "") -> None:
        self._market, self._recording = market, recording
        self._files.folder.mkdir(exist_ok=True)
        self._files.create(self._files.snapshot(1), _snapshot_bytes(engine))
        self._next_segment()

    def resume(self, recovered: Recovered, market: tuple[str, ...], recording: str = "") -> None:
        self._market, self._recording = market, recording
        self._snapshot_at = 0 if recovered.from_release_1 else self._snapshot_at - recovered.rerun.commands
        self._files.drop_drafts()
        self._open(recovered.header.number, recovered.whole)
        if recovered.torn:
            log.warning("dropped a torn last record", file=str(self._files.segment(self._number)), bytes=recovered.torn)
            os.ftruncate(self._descriptor, self._size)
        # A header that shows a power cut stays the last until the ids have been skipped, which ends in a snapshot.
        stale = recovered.header != self._header(self._number, recovered.header.previous)
        self._header_is_stale = stale and not recovered.may_have_lost_its_tail

    def discard(self) -> None:
        """Undo `begin`, for a start that failed, so that the next try may have other settings."""
        for number in reversed(self._files.segments()):
            self._files.snapshot(number + 1).unlink(missing_ok=True)
            self._files.segment(number).unlink()
        self._files.snapshot(1).unlink(missing_ok=True)

    def close(self) -> None:
        if self._descriptor != _CLOSED:
            os.close(self._descriptor)
            self._descriptor = _CLOSED
        os.close(self._lock)

    def write(self, commands: Sequence[Stamped], events: Sequence[Event]) -> None:
        if self._header_is_stale:  # only now, so that a start which fails leaves a clean stop as it was
            self._next_segment()
        record = frame(encode(Batch(commands, len(events), digest(events))))
        append(self._descriptor, record, self._size, fsync=self._fsync)
        self._size += len(record)
        self._crc = crc32(record, self._crc)
        self.commands += len(commands)

    async def keep_snapshots(self, engine: Engine, settled: Callable[[], bool]) -> None:
        """Until cancelled. `settled` says that nothing before this moment will ever be needed by a restart."""
        while True:
            if self.commands < self._snapshot_at:
                await asyncio.sleep(_POLL_SECONDS)
                continue
            with contextlib.suppress(OSError):  # the segment is about to be sealed: leave little to wait for then
                await asyncio.to_thread(sync, self._files.segment(self._number))
            if not settled():
                return
            await self.snapshot(engine)

    async def snapshot(self, engine: Engine) -> None:
        """A fork of the process encodes it, while trading goes on."""
        with self._failure_survived():
            path = self._begin_snapshot()
            with (
                contextlib.closing(ForkedRead(lambda: _snapshot_bytes(engine))) as fork,
                draft(path).open("wb") as file,
            ):
                async for chunk in fork.chunks():
                    file.write(chunk)
            keeping = asyncio.ensure_future(asyncio.to_thread(self._keep, path))
            try:
                await asyncio.shield(keeping)
            finally:
                await keeping  # a thread cannot be cancelled, and must not meet the last snapshot

    def snapshot_now(self, engine: Engine) -> None:
        """For when nobody is trading. Raises OSError."""
        path = self._begin_snapshot()
        draft(path).write_bytes(_snapshot_bytes(engine))
        self._keep(path)

    def finish(self, engine: Engine) -> None:
        """After the last command of a clean stop. The next start, under whatever release, applies nothing again."""
        self._unsynced_on = ""
        with self._failure_survived():
            self.snapshot_now(engine)

    @contextlib.contextmanager
    def _failure_survived(self) -> Iterator[None]:
        """A snapshot that fails costs only a longer restart."""
        try:
            yield
        except OSError as error:
            log.warning("could not write a snapshot", data_dir=str(self._files.data_dir), cause=str(error))
        finally:
            with contextlib.suppress(OSError):
                self._files.drop_drafts()

    def _begin_snapshot(self) -> Path:
        self._snapshot_at = self.commands + self._settings.snapshot_every
        self._next_segment()
        return self._files.snapshot(self._number)

    def _keep(self, snapshot: Path) -> None:
        self._files.sync_store()
        publish(snapshot)
        if dropped := self._files.prune(self._settings.max_megabytes << 20):
            log.info("dropped the oldest history", segments=dropped, max_megabytes=self._settings.max_megabytes)

    def _header(self, number: int, previous: Seal | None) -> Header:
        return Header(number, version("sandbook"), self._market, previous, self._recording, self._unsynced_on)

    def _next_segment(self) -> None:
        """It waits for the disk whatever `fsync` says, so that a power cut can take nothing but the journal's end."""
        if self._number:
            flush_to_disk(self._descriptor)
        number = self._number + 1
        data = FIRST_LINE + frame(encode(self._header(number, Seal(self._size, self._crc) if self._number else None)))
        path = self._files.segment(number)
        try:
            self._files.create(path, data)
            self._open(number, Seal(len(data), crc32(data)))
        except OSError:
            path.unlink(missing_ok=True)  # the open segment goes on, so nothing may seal it
            raise
        self._header_is_stale = False

    def _open(self, number: int, contents: Seal) -> None:
        descriptor = os.open(self._files.segment(number), os.O_WRONLY | os.O_APPEND)
        if self._descriptor != _CLOSED:
            os.close(self._descriptor)
        self._descriptor, self._number, self._size, self._crc = descriptor, number, contents.size, contents.crc


def _snapshot_bytes(engine: Engine) -> bytes:
    return FIRST_LINE + frame(encode(engine.snapshot()))
