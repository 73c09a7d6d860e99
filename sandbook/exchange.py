"""One exchange's parts, as the API, the console, scenarios and certification reach them. `server` starts them."""

import asyncio
from typing import TYPE_CHECKING, Any, Protocol

from config.settings import Settings
from gateway.fix.lockstep.driver import Lockstep
from gateway.gateway import Gateway
from marketdata.mqtt.feed import MqttFeed
from matching.core import Core
from matching.engine import Engine
from sandbook.journal.writer import Journal

if TYPE_CHECKING:  # loaded only when that feed is on
    from marketdata.pitch.server import PitchFeed


class Certification(Protocol):
    def progress(self) -> dict[str, Any]: ...

    async def next_prompt(self, after: int, seconds: float) -> None: ...

    def control(self, action: str, case: int | None = None) -> None: ...

    def answer(self, question: int, text: str) -> None: ...


class Exchange:
    core: Core
    gateway: Gateway
    feed: MqttFeed

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.journal: Journal | None = None
        self.pitch: PitchFeed | None = None
        self.ports: dict[str, Any] = {}  # empty until all is listening
        self.resumed = False
        self.certification: Certification | None = None  # the run in progress, under `sandbook certify`
        self.lockstep: Lockstep | None = None
        self.ended: asyncio.Future[int] = asyncio.Future()  # the exit code, at --until or if a lockstep run fails
        self.failed = asyncio.Event()  # trading has stopped for good

    @property
    def engine(self) -> Engine:
        return self.core.engine
