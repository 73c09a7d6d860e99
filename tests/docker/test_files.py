"""What can be checked without an image."""

import shutil
import subprocess
import sys
import sysconfig

import pytest

from config.loading import load_settings
from tests.support.compose import DOCKER, read_compose

SERVICES = read_compose()["services"]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def published(services):
    return [port.split(":") for service in services.values() for port in service.get("ports", ())]


def test_the_compose_file_fits_its_schema():
    run(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", DOCKER / "compose.yaml")


def test_the_dockerfile_passes_hadolint():
    hadolint = shutil.which("hadolint", path=sysconfig.get_path("scripts")) or shutil.which("hadolint")
    if not hadolint:
        pytest.skip("hadolint has no wheel for this platform, and is not on PATH")
    run(hadolint, "--failure-threshold", "style", DOCKER / "Dockerfile")


def test_every_port_is_published_on_loopback_and_none_twice():
    addresses, ports, _ = zip(*published(SERVICES), strict=True)
    assert set(addresses) == {"127.0.0.1"}
    assert sorted(ports) == ["1883", "8080", "8081", "8082", "9878", "9879"]


def test_the_free_ports_file_frees_every_port():
    lines = (DOCKER / "free-ports.env").read_text().splitlines()
    variables = dict(line.split("=") for line in lines if not line.startswith("#"))
    ports = published(read_compose(**variables)["services"])
    assert {(address, port) for address, port, _ in ports} == {("127.0.0.1", "")}


@pytest.mark.parametrize("venue", ["edgx", "edga"])
def test_an_exchange_understands_its_environment(venue):
    settings = load_settings(DOCKER / "lab.toml", environment=SERVICES[venue]["environment"])
    assert (settings.venue, settings.api.allowed_hosts) == (venue, (venue,))
    assert (settings.mqtt_url, settings.mqtt.username) == ("mqtt://mosquitto:1883", "publisher")
    mounted = {volume.split(":")[1] for volume in SERVICES[venue]["volumes"]}
    assert {str(settings.api.token_file.parent), str(settings.mqtt.password_file.parent), "/data"} <= mounted
    assert "TWAP1" in {session.comp_id for session in settings.sessions} & set(SERVICES["twap"]["command"].split())
