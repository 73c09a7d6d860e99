"""What the gap request proxy and the spin server share: login, heartbeats, and a client's limits."""

import asyncio
import hmac
import socket
from collections import deque
from collections.abc import Awaitable, Callable

import structlog

from config.feed import PitchSettings
from marketdata.pitch.framing import HEADER, Malformed, pack_block, unpack_block
from marketdata.pitch.messages import Message
from marketdata.pitch.requests import ACCEPTED, Login, LoginResponse
from marketdata.pitch.unit import HEARTBEAT_INTERVAL

MAX_CLIENTS = 32  # of each server
MAX_BLOCK = 4_096  # bytes, from a client
MAX_UNREAD = 1024 * 1024  # bytes
SILENCE = 10.5  # seconds: two missed heartbeats, and a little grace

log = structlog.get_logger()


class Dropped(Exception):
    """Ends one connection. The message says why."""


class Session:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.identity = ("", "")  # session sub id and user name
        self.peer = "{}:{}".format(*(writer.get_extra_info("peername") or ("", 0)))
        self.reason = ""  # why it was dropped
        self._reader, self._writer = reader, writer
        self._inbox: deque[Message] = deque()
        self._heartbeat: asyncio.TimerHandle | None = None

    async def receive(self) -> Message:
        """The next message that is not a heartbeat."""
        await asyncio.sleep(0)  # a flood of requests takes turns with trading
        while not self._inbox:
            try:
                async with asyncio.timeout(SILENCE):
                    start = await self._reader.readexactly(2)
                    if not HEADER.size <= (length := int.from_bytes(start, "little")) <= MAX_BLOCK:
                        raise Malformed(f"its header gives a length of {length}")
                    self._inbox += unpack_block(start + await self._reader.readexactly(length - 2)).messages
            except TimeoutError:
                raise Dropped("it missed two heartbeats") from None
            except Malformed as error:
                raise Dropped(f"it does not speak PITCH: {error}") from None
            await asyncio.sleep(0)
        return self._inbox.popleft()

    def send(self, message: Message) -> None:
        self.write(pack_block(0, 0, [message.pack()]))

    def write(self, blocks: bytes) -> None:
        if self._writer.is_closing():
            return
        if self._writer.transport.get_write_buffer_size() > MAX_UNREAD:
            self.drop("it does not read")
            return
        self._writer.write(blocks)
        if self._heartbeat:
            self._heartbeat.cancel()
        self._heartbeat = asyncio.get_running_loop().call_later(HEARTBEAT_INTERVAL, self.write, pack_block(0, 0))

    async def drain(self) -> None:
        try:
            await asyncio.wait_for(self._writer.drain(), SILENCE)
        except TimeoutError:
            self.drop("it does not read")
            raise ConnectionResetError from None

    def drop(self, reason: str) -> None:
        self.reason = self.reason or reason
        if self._writer.is_closing() or self._writer.transport.get_write_buffer_size():
            self._writer.transport.abort()
        else:
            self._writer.close()


class Door:
    """Listens, and hands each client that logs in to `converse`."""

    def __init__(
        self,
        name: str,
        listener: socket.socket,
        settings: PitchSettings,
        converse: Callable[[Session], Awaitable[None]],
    ) -> None:
        self.port: int = listener.getsockname()[1]
        self.sessions: dict[tuple[str, str], Session] = {}  # those logged in
        self._name, self._listener, self._settings, self._converse = name, listener, settings, converse
        self._connected: dict[Session, asyncio.Task[None]] = {}

    async def open(self) -> None:
        self._server = await asyncio.start_server(self._accept, sock=self._listener)

    async def close(self) -> None:
        self._server.close()
        for task in self._connected.values():
            task.cancel()
        await asyncio.gather(*self._connected.values(), return_exceptions=True)

    def drop_all(self) -> None:
        for session in self.sessions.values():
            session.drop("")

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        session = Session(reader, writer)
        self._connected[session] = asyncio.create_task(self._serve(session))

    async def _serve(self, session: Session) -> None:
        try:
            await self._log_in(session)
            await self._converse(session)
        except Dropped as reason:
            session.drop(str(reason))
        except (OSError, EOFError):
            pass
        finally:
            session.drop("")
            del self._connected[session]
            if self.sessions.get(session.identity) is session:
                del self.sessions[session.identity]
            if session.reason:
                log.warning("PITCH client dropped", server=self._name, client=session.peer, reason=session.reason)

    async def _log_in(self, session: Session) -> None:
        if len(self._connected) > MAX_CLIENTS:
            raise Dropped(f"{MAX_CLIENTS} clients are connected already")
        try:
            async with asyncio.timeout(SILENCE):
                login = await session.receive()
        except TimeoutError:
            raise Dropped("it did not log in") from None
        if not isinstance(login, Login):
            raise Dropped("its first message was not a Login")
        status, reason = self._judge(login)
        session.send(LoginResponse(status))
        if status != ACCEPTED:
            raise Dropped(reason)
        session.identity = (login.session_sub_id, login.username)
        self.sessions[session.identity] = session

    def _judge(self, login: Login) -> tuple[str, str]:
        settings = self._settings
        if settings.password is not None:
            matches = hmac.compare_digest(login.password.encode(), settings.password.get_secret_value().encode())
            if not matches or login.username != settings.username:
                return "N", "wrong user name or password"
        if settings.session_sub_id not in (None, login.session_sub_id):
            return "S", f"it sent session sub id {login.session_sub_id!r}, not {settings.session_sub_id!r}"
        if (login.session_sub_id, login.username) in self.sessions:
            return "B", f"session {login.session_sub_id!r} is in use"
        return ACCEPTED, ""
