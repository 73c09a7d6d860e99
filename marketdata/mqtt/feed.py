"""The MQTT feed as the exchange sees it. The order path pays for one list append; the rest waits for a timer."""

import asyncio
import socket

from config.errors import BadInput
from config.feed import MqttSettings
from config.runtime.sockets import listen
from config.runtime.tasks import spawn
from marketdata.batching import Batcher
from marketdata.mqtt import link
from marketdata.mqtt.access import embedded_access, remote_access
from marketdata.mqtt.payloads import topic_root
from marketdata.mqtt.retained import Retained
from marketdata.mqtt.supervisor import Supervisor
from matching.core import Core
from matching.events import OF_A_SYMBOL, Event, FeedEvent, MarketEvent, Printed, WasReset

_BATCH_DELAY = 0.005  # seconds
_FINISH = 0.2  # seconds for the last snapshots, at shutdown

_BOOK = frozenset(FeedEvent.__subclasses__())
_PUBLISHED = _BOOK | {Printed}


class MqttFeed:
    def __init__(self, core: Core, settings: MqttSettings, *, host: str, port: int, url: str | None) -> None:
        self._core, self._settings, self._embedded = core, settings, url is None
        self._access = embedded_access(host, port, settings) if url is None else remote_access(url, settings)
        self.root = topic_root(settings.topic_prefix, core.engine.rules.rulebook.venue)
        self._batcher = Batcher(self._publish, _BATCH_DELAY)
        self._listener: socket.socket | None = None
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def port(self) -> int:
        return self._access.port

    @property
    def url(self) -> str:
        """Where subscribers connect. It never holds credentials."""
        return repr(self._access)

    @property
    def connected(self) -> bool:
        return self.publisher.connected

    @property
    def backlog(self) -> int:
        """Events on their way to the broker."""
        return self.publisher.backlog

    @property
    def dropped(self) -> int:
        """Events that a slow or absent broker never got."""
        return self.publisher.dropped

    async def start(self) -> None:
        """A broker that is down is tried again and again; one that refuses us is the user's error."""
        if self._embedded:
            # The socket is ours, so a restarted broker has the same port and loses no caller.
            self._listener = listen(self._access.host, self.port, "MQTT")
            self._access = embedded_access(self._access.host, self._listener.getsockname()[1], self._settings)
        self.publisher = Supervisor(link.Plan(self.root, self._access), self._listener, self._send_everything)
        self._retained = Retained(self._core, self.publisher, self._batcher.flush)
        self._tasks = [spawn(self.publisher.run()), spawn(self._retained.run())]
        self._core.subscribers.append(self._batcher)
        first = await self.publisher.first_word
        if first.refused:
            await self.stop()
            raise BadInput(f"cannot publish to the MQTT broker at {self.url}: {first.reason}")

    async def stop(self) -> None:
        if not self._tasks:
            return
        self._core.subscribers.remove(self._batcher)
        self._batcher.flush()
        self._retained.tops.finish(_FINISH)
        self._retained.snapshots.finish(_FINISH)
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await self.publisher.close()
        if self._listener:
            self._listener.close()

    def _send_everything(self) -> None:
        self._retained.mark_all()

    def _publish(self, events: list[Event]) -> None:
        while WasReset in map(type, events):  # the clock may go back there
            place = list(map(type, events)).index(WasReset)
            self._publish(events[:place])
            self._retained.start_over(events[place].time)
            events = events[place + 1 :]
        public: list[FeedEvent | MarketEvent] = [event for event in events if type(event) in OF_A_SYMBOL]  # type: ignore[misc]
        self._retained.mark_tops(public)
        self._retained.snapshots.mark({event.symbol for event in public if type(event) in _BOOK})
        if published := [event for event in events if type(event) in _PUBLISHED]:
            self.publisher.send_events(link.Batch(published))
