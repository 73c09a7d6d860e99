"""The generated secrets, and a real Mosquitto that reads them through the shipped config."""

import asyncio
import getpass
import os
import shutil
import socket
import subprocess
import sys

import aiomqtt
import pytest

from tests.support.compose import DOCKER
from tests.support.served import free_port, wait_for

TOPIC = "sandbook/edgx/book/IBM"


def make_secrets(folder):
    subprocess.run([sys.executable, DOCKER / "make_secrets.py", folder], check=True)
    return [
        (folder / name).read_text().strip() for name in ("control/token", "publisher/password", "subscriber/password")
    ]


@pytest.fixture
def connect(tmp_path):
    """The shipped config, but for where it listens and where the secrets are."""
    mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not mosquitto:
        pytest.skip("Mosquitto is not installed")
    _, publisher, subscriber = make_secrets(tmp_path)
    port = free_port()
    config = (DOCKER / "mosquitto.conf").read_text().replace("/secrets", str(tmp_path))
    assert config.count("listener") == config.count("listener 1883\n") == 1
    config = config.replace("listener 1883", f"user {getpass.getuser()}\nlistener {port} 127.0.0.1")
    (tmp_path / "mosquitto.conf").write_text(config)
    passwords = {"publisher": publisher, "subscriber": subscriber}

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    def client(user, password_of=None):
        return aiomqtt.Client("127.0.0.1", port, username=user, password=passwords.get(password_of or user))

    with subprocess.Popen([mosquitto, "-c", tmp_path / "mosquitto.conf"]) as broker:
        try:
            wait_for(listening, "Mosquitto")
            yield client
        finally:
            broker.terminate()


def test_secrets_differ_between_labs_and_last_within_one(tmp_path):
    first, other = make_secrets(tmp_path / "first"), make_secrets(tmp_path / "other")
    assert len({*first, *other}) == 6
    assert make_secrets(tmp_path / "first") == first
    assert first[1] not in (tmp_path / "first/broker/passwords").read_text()


async def test_only_the_publisher_can_publish(connect):
    async with connect("publisher") as publisher, connect("subscriber") as subscriber:
        await subscriber.subscribe("sandbook/#")
        await subscriber.publish(TOPIC, "from a subscriber", qos=1)
        await publisher.publish(TOPIC, "from the exchange", qos=1)
        assert (await asyncio.wait_for(anext(subscriber.messages), 20)).payload == b"from the exchange"


@pytest.mark.parametrize(("user", "password_of"), [(None, None), ("publisher", "subscriber")])
async def test_the_broker_needs_the_right_password(connect, user, password_of):
    with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
        async with connect(user, password_of):
            pass
