"""What the exchange and its publisher say to each other: MessagePack frames, each after its length."""

import asyncio
from typing import TypeVar

import msgspec
from msgspec import Struct

from matching.calendar import Time
from matching.events import Event
from matching.views import BookView, SymbolView

T = TypeVar("T")


class Access(Struct, frozen=True):
    """Where a broker listens, and what it takes to get in."""

    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = None
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None

    def __repr__(self) -> str:
        """The URL, without credentials."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class Plan(Struct, frozen=True):
    """The first frame. It follows one byte, which carries the listening socket if the broker is embedded."""

    root: str
    access: Access


class Batch(Struct, frozen=True, tag=True):
    events: list[Event]


class Picture(Struct, frozen=True, tag=True):
    symbol: str
    view: BookView


class PicturePart(Struct, frozen=True, tag=True):
    """A piece of a large snapshot, already JSON."""

    symbol: str
    data: bytes
    first: bool = False
    last: bool = False


class Summary(Struct, frozen=True, tag=True):
    view: SymbolView
    time: Time  # of the symbol's latest public event


ToPublisher = Batch | Picture | PicturePart | Summary


class Progress(Struct, frozen=True, tag=True):
    """Counts of events since the last such frame."""

    published: int
    dropped: int


class Connectivity(Struct, frozen=True, tag=True):
    connected: bool
    reason: str = ""
    refused: bool = False  # the broker answered, and trying again is unlikely to help


class Notice(Struct, frozen=True, tag=True):
    """A warning about one of the embedded broker's clients."""

    client: str
    reason: str


ToExchange = Progress | Connectivity | Notice

_encoder = msgspec.msgpack.Encoder()


def frame(message: Plan | ToPublisher | ToExchange) -> bytes:
    body = _encoder.encode(message)
    return len(body).to_bytes(4) + body


async def receive(reader: asyncio.StreamReader, decoder: msgspec.msgpack.Decoder[T]) -> T | None:
    """The next frame, or None once the other process has gone."""
    try:
        length = int.from_bytes(await reader.readexactly(4))
        return decoder.decode(await reader.readexactly(length))
    except (asyncio.IncompleteReadError, ConnectionError):
        return None
