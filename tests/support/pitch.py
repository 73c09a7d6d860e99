"""The far ends of the PITCH feed: a UDP receiver, and a client of the gap request proxy or the spin server."""

import asyncio
import contextlib
import socket

from config.feed import PitchSettings
from marketdata.pitch.framing import pack_block, unpack_block
from marketdata.pitch.requests import Login
from marketdata.pitch.server import PitchFeed
from tests.support.floor import PATIENCE


class Receiver(socket.socket):
    def __init__(self, port=0):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", port))
        self.setblocking(False)
        self.address = "{}:{}".format(*self.getsockname())

    def datagrams(self):
        found = []
        with contextlib.suppress(BlockingIOError):
            while True:
                found.append(self.recv(65_536))
        return found

    def blocks(self):
        """What has come since the last call, without the heartbeats."""
        return [block for block in map(unpack_block, self.datagrams()) if block.messages]


@contextlib.asynccontextmanager
async def pitch_feed(floor, udp, **settings):
    feed = PitchFeed(floor.core, PitchSettings(**settings), host="127.0.0.1", udp=udp)
    await feed.start()
    try:
        yield feed
    finally:
        await feed.stop()


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer, self._inbox = reader, writer, []

    @classmethod
    async def connect(cls, port):
        return cls(*await asyncio.open_connection("127.0.0.1", port))

    @classmethod
    async def logged_in(cls, port, session="0001"):
        client = await cls.connect(port)
        assert (await client.ask(Login(session, "USER", "", "secret"))).status == "A"
        return client

    def send(self, *messages):
        self.writer.write(pack_block(0, 0, [message.pack() for message in messages]))

    async def receive(self):
        async with asyncio.timeout(PATIENCE):
            while not self._inbox:
                start = await self.reader.readexactly(2)
                rest = await self.reader.readexactly(int.from_bytes(start, "little") - 2)
                self._inbox = unpack_block(start + rest).messages
        return self._inbox.pop(0)

    async def ask(self, message):
        self.send(message)
        return await self.receive()

    async def until_closed(self):
        """Returns the bytes that came first."""
        with contextlib.suppress(ConnectionError):
            return await asyncio.wait_for(self.reader.read(), PATIENCE)
        return b""
