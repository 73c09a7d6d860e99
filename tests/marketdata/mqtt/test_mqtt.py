"""The feed through real brokers: the embedded one, and Mosquitto."""

import asyncio
import contextlib
import os
import shutil
import signal
import socket
import subprocess

import aiomqtt
import psutil
import pytest
from structlog.testing import capture_logs

from config.errors import BadInput
from config.feed import MqttSettings
from marketdata.mqtt import retained, supervisor
from marketdata.mqtt.broker import MAX_CLIENTS
from marketdata.mqtt.feed import MqttFeed
from matching.calendar import SECOND
from matching.commands import AwayTrade, BreakTrade, Halt, Quote, SetBands, SetQuotes
from matching.core import Stopped
from matching.events import Executed
from matching.ids import format_exec_id, format_order_id
from matching.instructions import Attribution, Retail
from tests.support.feed import FeedSubscriber, Mosquitto, connect, running_broker
from tests.support.floor import PATIENCE, SYMBOLS, Floor, until
from tests.support.served import free_port


@contextlib.asynccontextmanager
async def mqtt_feed(floor, url=None, port=0, **settings):
    feed = MqttFeed(floor.core, MqttSettings(**settings), host="127.0.0.1", port=port, url=url)
    await feed.start()
    try:
        yield feed
    finally:
        await feed.stop()


@pytest.fixture
def floor():
    return Floor([*SYMBOLS, "A+/#%"])


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture(params=["embedded", "mosquitto"])
async def feed(request, floor):
    async with mqtt_feed(
        floor, request.getfixturevalue("mosquitto").url if request.param == "mosquitto" else None
    ) as f:
        yield f


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("tls")
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=lab"
    subprocess.run(["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=folder, check=True)
    return {"tls_cert": folder / "cert.pem", "tls_key": folder / "key.pem"}


async def agree(floor, subscriber):
    for symbol in floor.engine.symbols():
        book = floor.book(symbol)
        assert await asyncio.to_thread(subscriber.book, symbol, book["seq"]) == book


async def test_what_the_topics_carry(floor, feed):
    with FeedSubscriber(feed.port) as subscriber:
        floor.do(SetQuotes("IBM", (Quote("NYSE", 99_000, 300, 101_000, 400),)))
        floor.do(SetBands("IBM", 90_000, 110_000))
        order = floor.buy(500, "10.00", retail=Retail.PRIORITY, attribution=Attribution.RETAIL)
        floor.sell(100, "10.00")
        executed = next(event for event in floor.events if isinstance(event, Executed))
        floor.do(BreakTrade(executed.exec_id))
        floor.replace(order, price=100_100)
        floor.do(AwayTrade("IBM", "NYSE", 100_150, 200))
        floor.do(Halt("IBM"))
        top = await until(lambda: [top for top in subscriber.tops["IBM"] if top["status"] == "halted"])
        await until(lambda: len(subscriber.events["IBM"]) >= 5 and len(subscriber.trades["IBM"]) == 2)
        await until(lambda: "sandbook/edgx/snapshot/A%2B%2F%23%25" in subscriber.topics)
    time, named = "2026-03-02T10:00:00.000000-05:00", {"order_id": format_order_id(order.order_id)}
    marks, execution = {"participant": "RTAL", "retail_priority": True}, {"exec_id": format_exec_id(executed.exec_id)}
    expected = [
        {"type": "add", **named, "side": "buy", "qty": 500, "price": "10.00", **marks},
        {"type": "execute", **named, "qty": 100, "price": "10.00", **execution},
        {"type": "break", **execution},
        {"type": "modify", **named, "qty": 400, "price": "10.01", "keeps_priority": False},
        {"type": "status", "status": "halted", "short_sale_restricted": False},
    ]
    assert subscriber.events["IBM"][:5] == [{"seq": n, "time": time, **event} for n, event in enumerate(expected, 1)]
    assert subscriber.trades["IBM"] == [
        {"time": time, "venue": "EDGX", "qty": 100, "price": "10.00"},
        {"time": time, "venue": "NYSE", "qty": 200, "price": "10.015"},
    ]
    assert (top[0]["bands"], top[0]["last_sale"]) == ({"lower": "9.00", "upper": "11.00"}, "10.015")
    assert (top[0]["best"]["ask"], top[0]["best"]["ask_size"]) == (None, None)


async def test_a_top_has_its_seq_the_away_quotes_and_the_time_of_the_last_public_change(floor, feed):
    with FeedSubscriber(feed.port) as subscriber:
        floor.core.step(floor.engine.now + SECOND)
        floor.do(SetQuotes("IBM", (Quote("NYSE", 99_000, 300, 101_000, 400), Quote("IEX", 98_000, 100))))
        floor.buy(100, "10.00")
        floor.core.step(floor.engine.now + SECOND)
        floor.buy(100, "10.01", displayed=False)
        [top, *_] = await until(lambda: [top for top in subscriber.tops["IBM"] if top["best"]["bid"]])
    assert (top["time"], top["seq"]) == ("2026-03-02T10:00:01.000000-05:00", 1)
    assert top["quotes"] == {
        "NYSE": {"bid": "9.90", "bid_size": 300, "ask": "10.10", "ask_size": 400},
        "IEX": {"bid": "9.80", "bid_size": 100, "ask": None, "ask_size": None},
    }


async def test_subscribers_who_join_at_any_moment_reach_the_true_book(floor, feed):
    with contextlib.ExitStack() as stack:
        subscribers = []
        for round_ in range(4):
            subscribers.append(stack.enter_context(FeedSubscriber(feed.port)))
            await floor.flow(150)
            if round_ == 1:
                floor.core.reset()
        subscribers.append(stack.enter_context(FeedSubscriber(feed.port)))
        for subscriber in subscribers:
            await agree(floor, subscriber)
        last = floor.book()["seq"]
        await until(lambda: subscribers[0].events["IBM"][-1]["seq"] == last)
        assert [event["seq"] for event in subscribers[0].events["IBM"]] == list(range(1, last + 1))
        await until(lambda: feed.backlog == 0)
        assert (feed.connected, feed.dropped) == (True, 0)


async def test_a_large_snapshot_is_read_in_another_process(floor, monkeypatch):
    monkeypatch.setattr(retained, "INLINE_ORDERS", 1_000)
    floor.stack(3_000)
    book, read_here, displayed = floor.book(), [], type(floor.engine).displayed
    monkeypatch.setattr(type(floor.engine), "displayed", lambda e, name: read_here.append(name) or displayed(e, name))
    async with mqtt_feed(floor) as feed:
        with FeedSubscriber(feed.port) as subscriber:
            assert await until(lambda: subscriber.snapshots["IBM"]) == [book]
            assert "IBM" not in read_here
            floor.core.reset()
            await until(lambda: subscriber.snapshots["IBM"][-1]["bids"] == [])
            floor.buy(100, "10.00")
            await until(lambda: "IBM" in read_here)  # it is small again


async def test_a_small_book_with_a_long_past_needs_no_other_process(floor, monkeypatch):
    monkeypatch.setattr(retained, "INLINE_ORDERS", 10)
    monkeypatch.delattr(retained, "ForkedRead")
    for _ in range(10):
        floor.cancel(floor.buy(100, "10.00"))
    async with mqtt_feed(floor) as feed:
        with FeedSubscriber(feed.port) as subscriber:
            await agree(floor, subscriber)


async def test_what_the_journal_could_not_record_is_never_published(floor, mosquitto):
    class FullDisk:
        def write(self, *_):
            raise OSError("no space left on device")

    async with mqtt_feed(floor, mosquitto.url):
        floor.buy(100, "10.00")
        recorded = floor.book()
        with FeedSubscriber(mosquitto.port) as subscriber:
            await until(lambda: recorded in subscriber.snapshots["IBM"])
        floor.buy(100, "9.99")
        floor.core._journal = FullDisk()
        with pytest.raises(Stopped):
            floor.buy(100, "10.01")
    with FeedSubscriber(mosquitto.port) as subscriber:
        await until(lambda: subscriber.snapshots["IBM"] and subscriber.tops["IBM"])
    assert "10.01" not in str([subscriber.snapshots, subscriber.tops])


async def test_a_dead_embedded_broker_is_restarted_on_its_port(floor):
    async with mqtt_feed(floor) as feed:
        with FeedSubscriber(feed.port) as subscriber:
            await floor.flow(50)
            feed.publisher.child.process.kill()
            await floor.flow(50)
            await agree(floor, subscriber)
            assert subscriber.subscriptions == 2
        last = feed.publisher.child.process
    assert last.returncode == 0


async def test_a_frozen_publisher_costs_bounded_memory_and_subscribers_recover(floor, monkeypatch):
    monkeypatch.setattr(supervisor, "MAX_UNREAD", 10_000)
    async with mqtt_feed(floor) as feed:
        with FeedSubscriber(feed.port) as subscriber:
            feed.publisher.child.process.send_signal(signal.SIGSTOP)
            while not feed.dropped:
                floor.stack(2_000)
            backlog = feed.backlog
            floor.stack(2_000)
            assert feed.backlog == backlog
            feed.publisher.child.process.send_signal(signal.SIGCONT)
            await agree(floor, subscriber)


async def test_a_broker_that_is_down_at_first_and_later_restarts(floor, tmp_path):
    broker = Mosquitto(tmp_path)
    with capture_logs() as logs:
        async with mqtt_feed(floor, broker.url) as feed:
            for _ in range(2):
                await until(lambda: not feed.connected)
                await floor.flow(30)
                with broker, FeedSubscriber(broker.port) as subscriber:
                    await agree(floor, subscriber)
                    await until(lambda: feed.connected and len(subscriber.tops) == 4)
    assert [line["log_level"] for line in logs][:2] == ["warning", "info"]
    assert feed.dropped > 0


async def test_a_frozen_broker_costs_bounded_memory_and_subscribers_recover(floor, mosquitto):
    async with mqtt_feed(floor, mosquitto.url) as feed:
        floor.stack(1_000)
        noise = [event for event in floor.events if hasattr(event, "seq")] * 5  # old news, which subscribers ignore
        mosquitto.process.send_signal(signal.SIGSTOP)
        while not feed.dropped:
            feed._batcher(noise)
            await feed.publisher.room()
            await asyncio.sleep(0)
        await floor.flow(50)
        await until(lambda: feed.backlog <= 110_000)
        mosquitto.process.send_signal(signal.SIGCONT)
        with FeedSubscriber(mosquitto.port, "sandbook/+/snapshot/+") as subscriber:
            await agree(floor, subscriber)


async def test_the_embedded_broker_with_tls_and_credentials(floor, certificate, tmp_path):
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfs3cret word \r\n\r\n")
    async with mqtt_feed(floor, username="lab", password_file=tmp_path / "password", **certificate) as feed:
        assert feed.url == f"mqtts://127.0.0.1:{feed.port}"
        child = psutil.Process(feed.publisher.child.process.pid)
        assert "s3cret" not in str([child.cmdline(), child.environ()])
        trust = aiomqtt.TLSParameters(ca_certs=str(certificate["tls_cert"]))
        with capture_logs() as logs:
            for login in ({}, {"username": "lab", "password": "wrong"}, {"username": "x", "password": "s3cret word"}):
                with pytest.raises(aiomqtt.MqttCodeError, match="Not authorized"):
                    await aiomqtt.Client("127.0.0.1", feed.port, tls_params=trust, **login).__aenter__()
            await until(lambda: len(logs) == 3)
        assert {line["reason"] for line in logs} == {"wrong user name or password"}
        with FeedSubscriber(feed.port, username="lab", password="s3cret word", tls_ca=trust.ca_certs) as subscriber:
            await floor.flow(20)
            await agree(floor, subscriber)


async def test_a_failed_tls_handshake_is_logged(floor, certificate):
    async with mqtt_feed(floor, **certificate) as feed:
        with capture_logs() as logs:
            _, plain = await asyncio.open_connection("127.0.0.1", feed.port)
            plain.write(connect("plain"))
            await until(lambda: logs)
            plain.close()
    assert logs[0]["event"] == "MQTT client refused"
    assert logs[0]["reason"].startswith("this broker speaks TLS, and the handshake failed: ")


async def test_a_tls_handshake_that_never_comes_is_logged(certificate, monkeypatch):
    monkeypatch.setattr("marketdata.mqtt.broker.CONNECT_TIMEOUT", 0.1)
    async with running_broker(tls=True, **{name: str(path) for name, path in certificate.items()}) as lab:
        assert await lab.answer(b"") == b""
        assert await until(lab.reasons) == ["it made no TLS handshake in 0.1 seconds"]


async def test_more_clients_than_there_are_places_come_and_go(floor, feed):
    """The broker's own process has another event loop than the tests'."""
    for number in range(MAX_CLIENTS + 10):
        reader, writer = await asyncio.open_connection("127.0.0.1", feed.port)
        writer.write(connect(f"c{number}"))
        writer.write_eof()
        assert await asyncio.wait_for(reader.read(), PATIENCE) == b"\x20\2\0\0"
        writer.close()


async def test_mosquitto_with_tls_and_credentials(floor, certificate, tmp_path):
    cert, key = certificate.values()
    broker = Mosquitto(tmp_path, f"password_file {tmp_path}/users\ncertfile {cert}\nkeyfile {key}")
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "edgx", "p@ss"], check=True)
    address = f"127.0.0.1:{broker.port}"
    with broker:
        async with mqtt_feed(floor, f"mqtts://edgx:p%40ss@{address}", tls_ca=cert, topic_prefix="team/a") as feed:
            with FeedSubscriber(
                feed.port, "team/a/edgx/#", username="edgx", password="p@ss", tls_ca=cert
            ) as subscriber:
                await floor.flow(20)
                await agree(floor, subscriber)
        for settings, cause in [({"tls_ca": cert}, "Not authorized"), ({}, "CERTIFICATE_VERIFY_FAILED")]:
            with pytest.raises(BadInput, match=f"at mqtts://{address}: .*{cause}"):
                async with mqtt_feed(floor, f"mqtts://edgx:wrong@{address}", **settings):
                    pass


@pytest.mark.parametrize(
    ("url", "settings", "cause"),
    [
        ("http://user:s3cret@127.0.0.1", {}, "must look like"),
        ("mqtt://user:s3cret@127.0.0.1:99999", {}, "must look like"),
        ("127.0.0.1:1883", {}, "must look like"),
        ("mqtt://127.0.0.1:1", {"tls_ca": __file__}, "use mqtts://"),
        ("mqtt://127.0.0.1:1", {"password": "s3cret"}, "needs a user name"),
        (None, {"username": "lab"}, "needs mqtt.password"),
        (None, {"username": "lab", "password_file": os.devnull}, "must hold the MQTT password"),
        (None, {"tls_cert": "missing.pem"}, "missing.pem does not exist"),
        (None, {"tls_cert": __file__}, "expected PEM certificates"),
    ],
)
async def test_bad_settings_are_named_without_their_secrets(floor, url, settings, cause):
    with pytest.raises(BadInput, match=cause) as refusal:
        async with mqtt_feed(floor, url, **settings):
            pass
    assert "s3cret" not in str(refusal.value)


async def test_a_taken_port_is_named(floor):
    port = free_port()
    with socket.create_server(("127.0.0.1", port)), pytest.raises(BadInput, match=f"MQTT on 127.0.0.1:{port}: .* use"):
        async with mqtt_feed(floor, port=port):
            pass
