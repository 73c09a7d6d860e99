"""The embedded broker and its careless clients, on the test's own loop."""

import asyncio
import socket

import aiomqtt
import pytest

from marketdata.feed import broker, connection, link
from marketdata.feed.outbox import Outbox
from matching.events import Deleted
from matching.views import BookView
from tests.support.floor import PATIENCE, START, until

SNAPSHOT, BOOK = "sandbook/edgx/snapshot/IBM", "sandbook/edgx/book/IBM"
EMPTY = b'{"seq":0,"bids":[],"asks":[]}'


def packet(kind, body):
    return bytes([kind, len(body)]) + body


def string(text):
    return len(text).to_bytes(2) + text.encode()


def connect(name, will_topic=None):
    flags, will = (0x26, string(will_topic) + string("last words")) if will_topic else (0x02, b"")
    return packet(0x10, string("MQTT") + bytes([4, flags, 0, 60]) + string(name) + will)


class Lab:
    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.outbox, self.heard = Outbox("sandbook/edgx"), []
        self.outbox.put(link.Picture("IBM", BookView(0, [], [])))
        self.broker = broker.EmbeddedBroker(self.listener, link.Access("", 0), self.outbox, self.heard.append)

    def client(self, **options):
        return aiomqtt.Client("127.0.0.1", self.port, **options)

    async def raw(self, data):
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        writer.write(data)
        return reader, writer

    def reasons(self):
        return [notice.reason for notice in self.heard if isinstance(notice, link.Notice)]

    def publish(self, count=1):
        self.outbox.put(link.Batch([Deleted(START, "IBM", 1, 1)] * count))


@pytest.fixture
async def lab():
    lab = Lab()
    running = asyncio.create_task(lab.broker.run())
    await until(lambda: lab.heard)
    yield lab
    running.cancel()
    lab.broker._server.close()
    await lab.broker.shutdown()


async def receive(client):
    message = await asyncio.wait_for(anext(client.messages), PATIENCE)
    return message.topic.value, message.payload


async def test_clients_cannot_publish_on_the_feeds_topics_even_by_a_will(lab):
    async with lab.client() as watcher, lab.client() as other:
        await watcher.subscribe("#")
        assert await receive(watcher) == (SNAPSHOT, EMPTY)
        for qos in (0, 1, 2):
            await other.publish(SNAPSHOT, b"mine" * qos, qos, retain=True)
        reader, writer = await lab.raw(connect("dying", SNAPSHOT))
        await reader.readexactly(4)
        writer.close()
        await until(lambda: lab.reasons() == ["only the exchange publishes under sandbook/"] * 4)
        await other.publish("chat/room", b"hello")
        assert await receive(watcher) == ("chat/room", b"hello")
        await other.subscribe(SNAPSHOT)
        assert await receive(other) == (SNAPSHOT, EMPTY)


async def test_a_client_gets_only_what_it_asked_for_and_gets_it_once(lab):
    async with lab.client() as first:
        await first.subscribe(SNAPSHOT)
        async with lab.client() as second:
            assert [code.value for code in await second.subscribe([(BOOK, 2), ("+/+/book/#", 1)])] == [0, 0]
            lab.publish()
            assert (await receive(second))[0] == BOOK
            await second.unsubscribe([BOOK, "+/+/book/#"])
            await second.subscribe("chat")
            lab.publish()
            await first.publish("chat", b"next")
            assert await receive(second) == ("chat", b"next")
    await until(lambda: not lab.broker.subscriptions)


async def test_a_subscriber_that_never_reads_is_dropped_and_the_others_lose_nothing(lab, monkeypatch):
    monkeypatch.setattr(connection, "MAX_UNREAD", 500_000)
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1_024)
        stalled.connect(("127.0.0.1", lab.port))
        stalled.sendall(connect("stalled") + packet(0x82, b"\0\1" + string("#") + b"\1"))
        async with lab.client() as reading, asyncio.timeout(PATIENCE):
            await reading.subscribe(BOOK)
            while not lab.reasons():
                lab.publish(1_000)
                assert (await receive(reading))[1].count(b"delete") == 1_000
    assert lab.reasons()[0].startswith("it does not read fast enough")


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"GET / HTTP/1.1\r\n" * 9, "it does not speak MQTT 3.1.1"),
        (packet(0x10, b"\0"), "it does not speak MQTT 3.1.1"),
        (b"\x10", "it sent no CONNECT in 0.3 seconds"),
        (b"\x10\xff\xff\xff\x7f", "it sent a packet of more than 65536 bytes"),
        (connect("big") + b"\x30\x81\x80\x04", "it sent a packet of more than 65536 bytes"),
    ],
)
async def test_a_careless_client_is_dropped_with_a_reason(lab, monkeypatch, data, reason):
    monkeypatch.setattr(broker, "CONNECT_TIMEOUT", 0.3)
    _, _writer = await lab.raw(data)
    assert await until(lab.reasons) == [reason]
    await until(lambda: not lab.broker._connections)


async def test_limits_on_clients_and_filters(lab, monkeypatch):
    monkeypatch.setattr(broker, "MAX_CLIENTS", 1)
    monkeypatch.setattr(broker, "MAX_FILTERS", 1)
    async with lab.client() as client:
        assert [code.value for code in await client.subscribe([("a", 0), ("b", 0)])] == [0, 0x80]
        reader, _writer = await lab.raw(b"")
        assert await reader.read() == b""
    assert lab.reasons() == ["there are 1 topic filters already", "1 clients are connected already"]


async def test_a_client_id_used_twice_ends_the_first_connection(lab):
    first, _writer = await lab.raw(connect("twin"))
    await first.readexactly(4)
    async with lab.client(identifier="twin") as second:
        assert await asyncio.wait_for(first.read(), PATIENCE) == b""
        await second.subscribe(SNAPSHOT)
        assert await receive(second) == (SNAPSHOT, EMPTY)


async def test_nothing_is_kept_of_a_client_that_publishes_on_a_system_topic(lab):
    reader, writer = await lab.raw(connect("odd") + packet(0x82, b"\0\1" + string("chat") + b"\0"))
    await reader.readexactly(9)
    writer.write(packet(0x30, string("$SYS/x")))
    assert await asyncio.wait_for(reader.read(), PATIENCE) == b""
    await until(lambda: not lab.broker.sessions and not lab.broker.subscriptions)
