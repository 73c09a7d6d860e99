"""Starts an exchange's parts in order, and stops them in reverse."""

import asyncio
import contextlib
import socket
from collections.abc import Callable, Coroutine, Iterator
from typing import Self

import structlog

from config.errors import BadInput
from config.moments import END_OF_TIME
from config.runtime.sockets import listen
from config.settings import Settings
from gateway.fix.lockstep.driver import RunFailed
from gateway.gateway import Gateway, ReportFailed
from marketdata.mqtt.feed import MqttFeed
from matching.calendar import format_time
from matching.clock import NEVER
from matching.commands import Refused, SkipIds, Tick
from matching.core import Core, Stopped
from matching.engine import Engine
from sandbook.api.server import serving
from sandbook.console import routes as console
from sandbook.exchange import Exchange
from sandbook.journal.files import Files
from sandbook.journal.writer import Journal
from sandbook.server import startup
from sandbook.server.audit import audit, note_ids_skipped
from sandbook.server.outcomes import steer_by_rules
from sandbook.server.signals import interruptible

log = structlog.get_logger()

Prepare = Callable[[Exchange], None]  # called with the gateway open, before any client can connect

_END_POLL_SECONDS = 0.02


class RunningExchange(Exchange):
    """`async with` it has everything listening and the clock running. Raises `BadInput`."""

    def __init__(self, settings: Settings, prepare: Prepare | None = None) -> None:
        super().__init__(settings)
        self._prepare = prepare
        self._parts = contextlib.AsyncExitStack()
        self._skip_ids: SkipIds | None = None

    async def __aenter__(self) -> Self:
        try:
            await self._start()
        except BaseException:
            await self._parts.aclose()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._parts.aclose()

    async def _start(self) -> None:
        settings = self.settings
        token = settings.api.read_token()
        http = self._parts.enter_context(listen(settings.host, settings.http_port, "HTTP"))
        with interruptible():
            begun = self._open_engine()
        self.resumed = begun.resumed
        self._parts.callback(self._finish_journal)
        # The clock stands still until all is ready, so that a slow start changes nothing in the run.
        self.core = Core(
            begun.engine,
            clock=startup.clock_for(settings, begun.engine),
            journal=self.journal,
            always_open=begun.market.always_open,
        )
        self.core.on_error = self._on_error
        self.core.on_stop.append(self._on_stop)

        if begun.resumed or self._skip_ids:
            await self._open_gateway(begun)  # first, so that the feeds begin from what it leaves
            await self._start_feeds()
            self._parts.push_async_callback(self.gateway.stop)  # before the feeds, which carry its last cancels
            await self.gateway.start()  # cancel on disconnect comes before the market moves again
            await self._start_market(begun)
        else:
            await self._start_feeds()
            await self._start_market(begun)  # no client meets a half-loaded market
            await self._open_gateway(begun)
            await self.gateway.start()
        if settings.scenario:
            from sandbook.scenarios.play import play

            play(self, settings.scenario, unmarked=begun.from_release_1)
        await self._start_api(http, token)

        self.core.speed = 0 if self.lockstep else settings.speed
        self._parts.callback(self._stop_clock)
        self._run(self.core.run())
        self._run(self._stop_at_the_end_of_time())
        self._run(self._run_to_the_end())
        if self.journal:
            self._run(self.journal.keep_snapshots(self.engine, lambda: not self.failed.is_set()))

    def _open_engine(self) -> startup.Startup:
        settings = self.settings
        if settings.ephemeral:
            return startup.start_afresh(settings)
        with self._blaming_the_data_directory():
            self.journal = journal = Journal(settings.data_dir, settings.journal)
            self._parts.callback(journal.close)
            recovered = None if settings.fresh else journal.recover()
            begun = startup.resume(settings, recovered) if recovered else startup.start_afresh(settings)
            if settings.fresh:
                journal.set_aside()
            self._skip_ids = audit(settings, begun.engine, recovered)
            market = (startup.market_names(settings), begun.market.recording)
            if recovered:
                journal.resume(recovered, *market)
            else:
                self._parts.callback(self._discard_if_unused, journal, begun.engine)
                journal.begin(begun.engine, *market)
            return begun

    @contextlib.contextmanager
    def _blaming_the_data_directory(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = "it is not a directory" if isinstance(error, FileExistsError) else error.strerror
            raise BadInput(f"cannot keep a journal in {self.settings.data_dir}: {cause}") from None

    def _finish_journal(self) -> None:
        """After a failure there is no snapshot: the restart needs the last commands, for the reports that it owes."""
        if self.journal and self.ports and not self.failed.is_set():
            self.journal.finish(self.engine)

    def _discard_if_unused(self, journal: Journal, engine: Engine) -> None:
        if not self.ports and not engine.last_report:
            journal.discard()

    async def _start_feeds(self) -> None:
        settings = self.settings
        self.feed = MqttFeed(
            self.core, settings.mqtt, host=settings.host, port=settings.mqtt_port, url=settings.mqtt_url
        )
        self._parts.push_async_callback(self.feed.stop)
        await self.feed.start()
        if settings.pitch_udp or settings.pitch.pcap:
            from marketdata.pitch.server import PitchFeed

            self.pitch = PitchFeed(self.core, settings.pitch, host=settings.host, udp=settings.pitch_udp)
            await self.pitch.start()
            self._parts.push_async_callback(self.pitch.stop)

    async def _start_market(self, begun: startup.Startup) -> None:
        for source in begun.market.sources:
            self.core.add_source(source)
        await self.core.advance(self.engine.now)

    async def _open_gateway(self, begun: startup.Startup) -> None:
        """The store catches up with the journal before any new command."""
        settings = self.settings
        self.gateway = Gateway(
            self.core,
            settings.sessions,
            settings.fix,
            host=settings.host,
            port=settings.fix_port,
            store_dir=None if settings.ephemeral else Files(settings.data_dir).store,
            fsync=settings.journal.fsync and not settings.ephemeral,
        )
        await self.gateway.open(begun.recovered, may_drop_reports=settings.accept_differences)
        self._parts.push_async_callback(self.gateway.stop)
        if settings.lockstep.sessions:
            self.lockstep = self.gateway.enter_lockstep(settings.lockstep)
        if begun.changes:
            self.core.execute(begun.changes)
        steer_by_rules(self.gateway, self.engine, settings)
        if self.journal and self._skip_ids:
            self.core.execute(self._skip_ids)
            with self._blaming_the_data_directory():  # no later start need decide the same again
                self.journal.snapshot_now(self.engine)
                note_ids_skipped(settings.data_dir)
        if self._prepare:
            self._prepare(self)

    async def _start_api(self, listener: socket.socket, token: str | None) -> None:
        await self._parts.enter_async_context(serving(self, listener, token, console.router))
        self.ports = {
            "fix_port": self.gateway.port,
            "http_port": listener.getsockname()[1],
            "mqtt_port": self.feed.port,
        }
        self.ports |= self.pitch.ports if self.pitch else {}

    def _run(self, work: Coroutine[None, None, None]) -> None:
        def check(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self._on_stop(error)

        async def stop() -> None:
            task.cancel()
            await asyncio.wait([task])

        task = asyncio.create_task(work)
        task.add_done_callback(check)
        self._parts.push_async_callback(stop)

    async def _run_to_the_end(self) -> None:
        core, code, reason = self.core, 0, "the run has reached its end"
        with contextlib.suppress(Stopped):
            try:
                if self.lockstep:
                    await self.lockstep.run()
                if core.clock.end == NEVER:
                    return
                while core.now() < core.clock.end:
                    await asyncio.sleep(_END_POLL_SECONDS)
                await core.advance(core.now())
                log.info(reason, clock=format_time(core.now()))
            except RunFailed as failure:
                code, reason = 1, f"the lockstep run has failed: {failure}"
                log.error(reason)
            self.gateway.close_to_all(reason)
            self.ended.set_result(code)

    async def _stop_at_the_end_of_time(self) -> None:
        while True:
            await asyncio.sleep(1)
            if self.core.speed and self.core.now() >= END_OF_TIME:
                log.warning("the clock has stopped, at the last year that it can count to")
                self.core.speed = 0

    def _stop_clock(self) -> None:
        """A restart resumes from the journal's last time."""
        with contextlib.suppress(Stopped):
            self.core.execute(Tick())
        self.core.speed = 0

    def _on_error(self, culprit: str, error: Exception) -> None:
        if isinstance(error, BadInput) and not self.ports:
            raise error  # a file that is broken before --start stops the start
        if isinstance(error, BadInput | Refused):
            log.error(str(error), part=culprit)
        else:
            log.error("a part of the exchange failed, and trading goes on", part=culprit, exc_info=error)

    def _on_stop(self, error: BaseException) -> None:
        if isinstance(error, OSError):
            log.critical(
                "trading has stopped: the data directory cannot be written. All that was acknowledged is safe; "
                "make room and start again",
                data_dir=str(self.settings.data_dir),
                cause=error.strerror or str(error),
            )
        elif isinstance(error, ReportFailed):
            log.critical("trading has stopped: start again, and the reports that are owed will be sent", exc_info=error)
        else:
            log.critical("trading has stopped: the exchange failed", exc_info=error)
        self.failed.set()
