"""The journal of a running exchange: one write for each batch of commands, and now and then a snapshot."""

import asyncio
import contextlib
import os
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from zlib import crc32

import structlog

from config.settings import JournalSettings
from marketdata.aside import Aside
from matching.core import Stamped
from matching.engine import Engine
from matching.events import Event
from sandbook.journal.files import Files, draft, sync
from sandbook.journal.records import FIRST_LINE, Batch, Header, Seal, digest, encode, frame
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
        self._snapshot_at = settings.snapshot_every

    def recover(self) -> Recovered | None:
        """None if no run has begun here. A first snapshot alone is a start that was killed before it was ready."""
        if not self._files.segments() and self._files.snapshots() in ([], [1]):
            return None
        return recover(self._files.data_dir)

    def begin(self, engine: Engine, market: tuple[str, ...]) -> None:
        self._market = market
        self._files.folder.mkdir(exist_ok=True)
        self._files.create(self._files.snapshot(1), _snapshot_bytes(engine), fsync=True)
        self._next_segment(fsync=True)

    def resume(self, recovered: Recovered) -> None:
        self._market = recovered.header.market
        self._snapshot_at -= recovered.commands
        self._files.drop_drafts()
        self._open(recovered.header.number, recovered.whole)
        if recovered.torn:
            path = self._files.segment(self._number)
            log.warning(
                "dropped a torn last record, which was never acknowledged", file=str(path), bytes=recovered.torn
            )
            os.ftruncate(self._descriptor, self._size)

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
        record = frame(encode(Batch(commands, len(events), digest(events))))
        try:
            written = os.write(self._descriptor, record)
            while written < len(record):
                written += os.write(self._descriptor, record[written:])
            if self._fsync:
                os.fsync(self._descriptor)
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, self._size)  # nobody was told of this batch, so no restart may find it
            raise
        self._size += written
        self._crc = crc32(record, self._crc)
        self.commands += len(commands)

    async def keep_snapshots(self, engine: Engine, settled: Callable[[], bool]) -> None:
        """Until cancelled. `settled` says that nothing before this moment will ever be needed by a restart."""
        while True:
            if self.commands >= self._snapshot_at and settled():
                await self.snapshot(engine)
            else:
                await asyncio.sleep(_POLL_SECONDS)

    async def snapshot(self, engine: Engine) -> None:
        """A fork of the process encodes it, while trading goes on. A failure costs only a longer restart."""
        self._snapshot_at = self.commands + self._settings.snapshot_every
        try:
            self._next_segment(fsync=self._fsync)
            path = self._files.snapshot(self._number)
            with contextlib.closing(Aside(lambda: _snapshot_bytes(engine))) as fork, draft(path).open("wb") as file:
                async for chunk in fork.chunks():
                    file.write(chunk)
            await asyncio.to_thread(self._keep, path)
        except OSError as error:
            log.warning("could not write a snapshot", data_dir=str(self._files.data_dir), cause=str(error))
            with contextlib.suppress(OSError):
                self._files.drop_drafts()

    def _keep(self, snapshot: Path) -> None:
        sync(self._files.segment(self._number - 1))
        self._files.publish(snapshot, fsync=True)
        if dropped := self._files.prune(self._settings.max_megabytes << 20):
            log.info("dropped the oldest history", segments=dropped, max_megabytes=self._settings.max_megabytes)

    def _next_segment(self, *, fsync: bool) -> None:
        number = self._number + 1
        header = Header(
            number, version("sandbook"), self._market, Seal(self._size, self._crc) if self._number else None
        )
        data = FIRST_LINE + frame(encode(header))
        path = self._files.segment(number)
        try:
            self._files.create(path, data, fsync=fsync)
            self._open(number, Seal(len(data), crc32(data)))
        except OSError:
            path.unlink(missing_ok=True)  # the open segment goes on, so nothing may seal it
            raise

    def _open(self, number: int, contents: Seal) -> None:
        descriptor = os.open(self._files.segment(number), os.O_WRONLY | os.O_APPEND)
        if self._descriptor != _CLOSED:
            os.close(self._descriptor)
        self._descriptor, self._number, self._size, self._crc = descriptor, number, contents.size, contents.crc


def _snapshot_bytes(engine: Engine) -> bytes:
    return FIRST_LINE + frame(encode(engine.snapshot()))
