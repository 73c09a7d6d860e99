"""The embedded broker: amqtt, held to a feed's needs.

amqtt keeps the sessions and subscriptions. Delivery is replaced, since its queues have no bound: each message is
encoded once and written straight to its subscribers at QoS 0. The feed comes from the outbox, not from a client, so
no client needs, or can have, the right to publish on its topics.
"""

import asyncio
import hmac
import socket
from collections.abc import Callable
from time import monotonic

from amqtt.adapters import BufferReader
from amqtt.broker import Broker
from amqtt.errors import AMQTTError, CodecError, MQTTError, NoDataError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket
from amqtt.mqtt.publish import PublishPacket
from amqtt.session import Session

from marketdata.feed import link
from marketdata.feed.connection import Connection
from marketdata.feed.outbox import Outbox
from marketdata.feed.tls import server_context

MAX_CLIENTS = 100
MAX_FILTERS = 20_000  # all clients' together
CONNECT_TIMEOUT = 5.0  # seconds
_NOTICES_A_SECOND = 10
_CONNECT, _REFUSED_FILTER = 0x10, 0x80
_CONFIG = {"listeners": {"default": {"type": "external"}}, "plugins": {}, "session_expiry_interval": 60}


class EmbeddedBroker(Broker):  # type: ignore[misc]
    def __init__(
        self, listener: socket.socket, access: link.Access, outbox: Outbox, tell: Callable[[link.ToExchange], None]
    ) -> None:
        super().__init__(_CONFIG)
        self._listener, self._access, self._outbox, self._tell = listener, access, outbox, tell
        self._reserved = outbox.root.rpartition("/")[0] + "/"
        self._connections: set[Connection] = set()
        self._wildcards: set[str] = set()
        self._notices = (0, 0)  # the second, and how many in it

    async def run(self) -> None:
        await self.start()
        tls = server_context(self._access)
        timeout = CONNECT_TIMEOUT if tls else None
        self._server = await asyncio.start_server(
            self._serve, sock=self._listener, ssl=tls, ssl_handshake_timeout=timeout
        )
        self._tell(link.Connectivity(True))
        while True:
            await self._outbox.filled.wait()
            self._empty_outbox()

    async def finish(self) -> None:
        self._listener.close()
        self._empty_outbox()
        while any(connection.unread() for connection in self._connections):
            await asyncio.sleep(0.005)

    # Connections

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = Connection(reader, writer, self._warn, lambda: self._outbox.retained_size)
        if len(self._connections) >= MAX_CLIENTS:
            connection.refuse(f"{MAX_CLIENTS} clients are connected already")
            return
        self._connections.add(connection)
        try:
            if await self._admit(connection):
                await self.external_connected(connection, connection, "default")
        finally:
            self._connections.remove(connection)
            for session, handler in self.sessions.values():
                if handler.writer is connection and session.transitions.is_connected():
                    session.transitions.disconnect()  # amqtt forgets to after a bad PUBLISH, and so keeps the session
            await connection.close()

    async def _admit(self, connection: Connection) -> bool:
        """Check the credentials first: amqtt would let a stranger end the session whose client id it names."""
        try:
            packet = await asyncio.wait_for(connection.peek(), CONNECT_TIMEOUT)
            if packet[0] != _CONNECT:
                raise MQTTError
            connect = await ConnectPacket.from_stream(BufferReader(packet))
        except TimeoutError:
            connection.refuse(f"it sent no CONNECT in {CONNECT_TIMEOUT:g} seconds")
        except (AMQTTError, CodecError, MQTTError, NoDataError):
            connection.refuse("it does not speak MQTT 3.1.1")
        except (OSError, EOFError):
            pass
        else:
            if self._knows(connect.username, connect.password):
                return True
            connection.write(ConnackPacket.build(0, NOT_AUTHORIZED).to_bytes())
            self._warn(connection.name, "wrong user name or password")
            await asyncio.sleep(0.01)  # lets the answer out
        return False

    def _knows(self, username: str | None, password: str | None) -> bool:
        if self._access.password is None:
            return True
        matches = hmac.compare_digest((password or "").encode(), self._access.password.encode())
        return matches and username == self._access.username

    def _warn(self, client: str, reason: str) -> None:
        second = int(monotonic())
        count = self._notices[1] + 1 if self._notices[0] == second else 1
        self._notices = (second, count)
        if count <= _NOTICES_A_SECOND:
            self._tell(link.Notice(client, reason))

    # Delivery

    def _empty_outbox(self) -> None:
        for message in self._outbox.take(lambda topic: bool(self._audience(topic))):
            self._deliver(message.topic, message.payload)

    def _audience(self, topic: str) -> set[Connection]:
        filters = [topic, *(wildcard for wildcard in self._wildcards if self._matches(topic, wildcard))]
        sessions = (session for name in filters for session, _ in self.subscriptions.get(name, ()))
        return {handler.writer for session in sessions if (handler := self._get_handler(session))}

    def _deliver(self, topic: str, payload: bytes) -> None:
        if audience := self._audience(topic):
            packet = _publication(topic, payload, retained=False)
            for connection in audience:
                connection.write(packet)

    # In place of amqtt's own

    async def _authenticate(self, *_: object) -> bool:
        return True  # `_admit` has

    async def _delete_session(self, client_id: str) -> None:
        """MQTT-3.1.4-2: a client id's earlier connection is closed, where amqtt would leave it open and silent."""
        if client_id in self.sessions:
            self.sessions[client_id][1].writer.refuse("another client has connected with its client id")
        await super()._delete_session(client_id)

    async def add_subscription(self, subscription: tuple[str, int], session: Session) -> int:
        name = subscription[0]
        if name not in self.subscriptions and len(self.subscriptions) >= MAX_FILTERS:
            self._warn(_name(session), f"there are {MAX_FILTERS} topic filters already")
            return _REFUSED_FILTER
        granted: int = await super().add_subscription((name, 0), session)
        if granted != _REFUSED_FILTER and ("+" in name or "#" in name):
            self._wildcards.add(name)
        return granted

    def _del_subscription(self, a_filter: str, session: Session) -> int:
        super()._del_subscription(a_filter, session)
        if not self.subscriptions.get(a_filter):
            self.subscriptions.pop(a_filter, None)
            self._wildcards.discard(a_filter)
        return 0

    async def _del_all_subscriptions(self, session: Session) -> None:
        for name in list(self.subscriptions):
            self._del_subscription(name, session)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt calls this for a new client with every other client's filters too.
        name, retained = subscription[0], self._outbox.retained
        handler = self._get_handler(session)
        if handler and any(subscriber is session for subscriber, _ in self.subscriptions.get(name, ())):
            topics = [topic for topic in retained if self._matches(topic, name)] if name in self._wildcards else [name]
            for topic in filter(retained.__contains__, topics):
                handler.writer.write(_publication(topic, retained[topic], retained=True))

    async def _broadcast_message(self, session: Session, topic: str, data: bytes | None, *_: object) -> None:
        """Whatever a client publishes comes here, its will included."""
        if topic.startswith(self._reserved):
            self._warn(_name(session), f"only the exchange publishes under {self._reserved}")
        else:
            self._deliver(topic, bytes(data or b""))

    async def retain_message(self, *_: object) -> None:
        """Only the feed is retained."""


def _publication(topic: str, payload: bytes, *, retained: bool) -> bytes:
    return bytes(PublishPacket.build(topic, payload, None, False, 0, retained).to_bytes())


def _name(session: Session) -> str:
    return f"{session.remote_address}:{session.remote_port}"
