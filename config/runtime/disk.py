"""Waiting for the disk."""

import contextlib
import fcntl
import os
from pathlib import Path


def flush_to_disk(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's own cache. Not every file system there offers more."""
    if full := getattr(fcntl, "F_FULLFSYNC", None):
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, full)
            return
    os.fsync(descriptor)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        flush_to_disk(descriptor)
    finally:
        os.close(descriptor)


def draft(path: Path) -> Path:
    """Where a file or folder is written first, so that it appears whole or not at all."""
    return path.with_name(f"{path.name}.draft")


def publish(path: Path) -> None:
    """Put the draft in its place, for good."""
    sync(draft(path))
    draft(path).rename(path)
    sync(path.parent)
