"""Snapshots are encoded and written by a fork of the process, so trading waits only for the fork itself."""

import asyncio
import errno
import gc
import os
import signal
import warnings
from pathlib import Path
from typing import NoReturn

from matching.engine import Engine

from sandbook.journal.records import FIRST_LINE, encode, frame

_POLL_SECONDS = 0.02
_FAILED = 255  # any other exit code is an errno


def snapshot_bytes(engine: Engine) -> bytes:
    return FIRST_LINE + frame(encode(engine.snapshot()))


async def write_snapshot(engine: Engine, path: Path, after: Path) -> None:
    """Store the engine as it is when this is first awaited, once `after` is safely on disk too. Raises OSError."""
    with path.open("wb") as file, after.open("rb") as earlier, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about other threads' locks, of which the child takes none
        if not (child := os.fork()):
            _write_and_exit(engine, file.fileno(), earlier.fileno())
    try:
        while not (ended := os.waitpid(child, os.WNOHANG))[0]:
            await asyncio.sleep(_POLL_SECONDS)
    except asyncio.CancelledError:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        raise
    if code := os.waitstatus_to_exitcode(ended[1]):
        cause = os.strerror(code) if code in errno.errorcode else f"its writer ended with status {code}"
        raise OSError(code, cause)


def _write_and_exit(engine: Engine, file: int, earlier: int) -> NoReturn:
    code = _FAILED
    try:
        _let_go_of_all_but(file, earlier)
        with open(file, "wb", closefd=False) as stream:
            stream.write(snapshot_bytes(engine))
        os.fsync(earlier)
        os.fsync(file)
        code = 0
    except OSError as error:
        code = error.errno or _FAILED
    finally:
        os._exit(code)


def _let_go_of_all_but(*kept: int) -> None:
    """The child must not hold the exchange's ports, its clients or its lock, nor answer its signals."""
    gc.disable()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    for descriptor in map(int, os.listdir("/dev/fd")):
        if descriptor not in kept:
            os.closerange(descriptor, descriptor + 1)  # unlike close, it tolerates the listing's own descriptor
    os.nice(5)
