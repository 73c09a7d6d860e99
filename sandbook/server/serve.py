"""An exchange as a process: its log, its signals, its banner and its ready file."""

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path
from typing import Any

import structlog
import uvloop

from config.errors import BadInput
from config.settings import Settings
from matching.calendar import format_time
from matching.core import Stopped
from sandbook.exchange import Exchange
from sandbook.server import gc_tuning, logs
from sandbook.server.banner import banner
from sandbook.server.lifecycle import Prepare, RunningExchange
from sandbook.server.signals import Signals

Companion = Callable[[Exchange], Awaitable[int]]

log = structlog.get_logger()


def run(settings: Settings, companion: Companion | None = None, prepare: Prepare | None = None) -> int:
    """Serve until a signal or the run's end, or until the companion returns its exit code. Raises `BadInput`.

    The code is 1 if trading stopped by itself, if a lockstep run failed, or if a signal cut the companion short.
    """
    logs.configure(settings.log_format, settings.log_level)
    try:
        return uvloop.run(_serve(settings, companion, prepare))
    except Stopped:
        return 1


async def _serve(settings: Settings, companion: Companion | None, prepare: Prepare | None) -> int:
    signals = Signals()
    code = 1 if companion else 0
    with contextlib.suppress(asyncio.CancelledError), _ready_file(settings.ready_file) as announce:
        async with RunningExchange(settings, prepare) as exchange:
            failure = asyncio.create_task(exchange.failed.wait())
            work = asyncio.ensure_future(companion(exchange) if companion else asyncio.Future())
            collector = asyncio.create_task(gc_tuning.while_trading(lambda: exchange.engine.last_report))
            try:
                _greet(exchange)
                announce(exchange)
                ends: list[asyncio.Future[Any]] = [work, failure, exchange.ended]
                await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
                code = 1 if failure.done() else (work if work.done() else exchange.ended).result()
            finally:
                signals.stopping = True
                log.info("stopping")
                for task in (work, failure, collector):
                    task.cancel()
                await asyncio.wait([work, failure, collector])
    return code


def _greet(exchange: Exchange) -> None:
    settings = exchange.settings
    if settings.log_format == "terminal":
        with contextlib.suppress(OSError, UnicodeError):
            print(banner(exchange), flush=True)
    else:
        time = format_time(exchange.engine.now)
        log.info(
            "ready", venue=settings.venue, host=settings.host, **exchange.ports, clock=time, resumed=exchange.resumed
        )


@contextlib.contextmanager
def _ready_file(path: Path | None) -> Iterator[Callable[[Exchange], None]]:
    """It is there only while the exchange is ready. A stale one goes first, and an impossible one fails the start."""
    if not path:
        yield lambda exchange: None
        return
    draft = path.parent / f".{path.name}.draft"

    def announce(exchange: Exchange) -> None:
        with _blaming(path):
            draft.write_text(json.dumps(exchange.ports) + "\n")
            draft.rename(path)

    with _blaming(path):
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise BadInput(f"the ready file must be an ordinary file, and {path} is not")
        path.unlink(missing_ok=True)
        draft.touch()
    try:
        yield announce
    finally:
        draft.unlink(missing_ok=True)
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"cannot write the ready file {path}: {error.strerror}") from None
