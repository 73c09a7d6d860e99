"""The journal's folder: numbered segments of commands, and snapshots of the engine as some of those segments began."""

import contextlib
import fcntl
import os
from collections.abc import Iterable
from datetime import datetime
from itertools import count
from pathlib import Path

from config.errors import BadInput
from config.runtime.disk import draft, publish, sync

_CHECKPOINTS = 8  # old history is dropped in about this many parts


class Files:
    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir
        self.folder = data_dir / "journal"
        self.store = data_dir / "sent"
        self.release_1_stores = data_dir / "fix"

    def segment(self, number: int) -> Path:
        return self.folder / f"{number:08}.commands"

    def snapshot(self, number: int) -> Path:
        return self.folder / f"{number:08}.snapshot"

    def segments(self) -> list[int]:
        return self._numbers("commands")

    def snapshots(self) -> list[int]:
        return self._numbers("snapshot")

    def _numbers(self, suffix: str) -> list[int]:
        return sorted(int(path.stem) for path in self.folder.glob(f"{'[0-9]' * 8}.{suffix}"))

    def lock(self) -> int:
        """Hold the data directory, until the descriptor is closed or the process ends in any way."""
        self.data_dir.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self.data_dir, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise BadInput(
                f"another exchange is using {self.data_dir}: stop it, or give another --data-dir or --ephemeral"
            ) from None
        return descriptor

    def create(self, path: Path, data: bytes) -> None:
        draft(path).write_bytes(data)
        publish(path)

    def sync_store(self) -> None:
        """No restart goes back behind a snapshot, so the reports before it must be on the disk first."""
        for path in (*self.store.glob("*"), self.store):
            with contextlib.suppress(FileNotFoundError):  # its oldest segment may just have been dropped
                sync(path)

    def drop_drafts(self) -> None:
        for path in self.folder.glob("*.draft"):
            path.unlink()

    def prune(self, max_bytes: int) -> int:
        """Thin out the snapshots, then drop the oldest history until the rest fits. Returns the segments dropped.

        A snapshot goes before its segments, so what is left at any moment is whole.
        """
        sizes = {number: self.segment(number).stat().st_size for number in self.segments()}
        snapshots = self.snapshots()
        if len(snapshots) > 2:
            between = sum(sizes[number] for number in range(snapshots[-3], snapshots[-2]))
            if between < max_bytes // _CHECKPOINTS:
                self.snapshot(snapshots.pop(-2)).unlink()
        for number in snapshots:
            sizes[number] += self.snapshot(number).stat().st_size
        while len(snapshots) > 1 and sum(size for number, size in sizes.items() if number >= snapshots[0]) > max_bytes:
            self.snapshot(snapshots.pop(0)).unlink()
        dropped = [number for number in sizes if number < snapshots[0]]
        for number in dropped:
            self.segment(number).unlink()
        return len(dropped)


def set_aside(data_dir: Path, paths: Iterable[Path]) -> Path | None:
    """Move those that exist to a new, dated folder. It is inside the data directory, which may be a mounted volume."""
    if not (present := [path for path in paths if path.exists()]):
        return None
    name = f"before-{datetime.now():%Y-%m-%d-%H%M%S}"
    names = (data_dir / (f"{name}-{number}" if number > 1 else name) for number in count(1))
    folder = next(path for path in names if not path.exists())
    for path in present:
        moved = folder / path.relative_to(data_dir)
        moved.parent.mkdir(parents=True, exist_ok=True)
        path.rename(moved)
    return folder
