"""The built image, run as the Compose file says. Build it first with docker/build-without-docker."""

import json
import os

import pytest

from tests.support.compose import UNHURRIED, Lab
from tests.support.served import wait_for

IMAGES = os.environ.get("SANDBOOK_IMAGES")
pytestmark = [
    pytest.mark.skipif(not IMAGES, reason="needs root, and SANDBOOK_IMAGES from docker/build-without-docker"),
    pytest.mark.timeout(600),
]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Lab(IMAGES, tmp_path_factory.mktemp("lab")) as lab:
        for name, service in lab.services.items():
            if "profiles" not in service:
                lab.up(name)
        lab.wait_until_healthy("edga")
        yield lab


def output(lab, service, *command):
    done = lab.exec(service, *command)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def api(lab, venue, path):
    """From the algo's container, with its token."""
    call = f"import json, sandbook.control as c; print(json.dumps(c.Control('{venue}:8080').call('GET', '{path}')))"
    return json.loads(output(lab, "twap", "python", "-c", call))


def test_the_image_runs_as_no_one_special_and_has_no_compiler(lab):
    assert output(lab, "edgx", "id", "-u") == "10001\n"
    assert lab.exec("edgx", "sh", "-c", "command -v g++ || touch /opt/sandbook/x").returncode != 0


@pytest.mark.parametrize("venue", ["edgx", "edga"])
def test_an_order_from_another_container_trades_and_the_feed_reaches_mosquitto(lab, venue):
    assert "filled" in output(lab, "twap", "sandbook", "send", "buy", "100", "KO", "--host", venue, "--venue", venue)
    subscribe = f"mosquitto_sub -u subscriber -P $(cat /secrets/subscriber/password) -t sandbook/{venue}/book/+ -C 1"
    assert json.loads(output(lab, "mosquitto", "sh", "-c", f"{subscribe} -W 60"))["events"]
    assert "KO" in output(lab, venue, "sandbook", "watch", "KO", "--once")


def test_the_console_is_served_and_the_api_needs_the_token(lab):
    fetch = "import sys, urllib.request as r; print(r.build_opener(r.ProxyHandler({})).open(sys.argv[1]).read())"
    assert "startStream" in output(lab, "twap", "python", "-c", fetch, "http://edgx:8080/console/main.js")
    assert "401" in lab.exec("twap", "python", "-c", fetch, "http://edgx:8080/api/v1/clock").stderr


def test_the_example_algo_trades(lab):
    wait_for(
        lambda: any(order["filled"] for order in api(lab, "edgx", "/orders?session=TWAP1")["orders"]),
        "a fill",
        **UNHURRIED,
    )
    assert "TWAP1" in output(lab, "edgx", "sandbook", "report", "/data")
    assert lab.stop("twap") == 0


def test_a_restart_resumes_from_the_volume(lab):
    output(lab, "edga", "sandbook", "halt", "INTC")
    assert lab.stop("edga") == 0
    assert not lab.healthy("edga")
    lab.up("edga")
    lab.wait_until_healthy("edga")
    assert api(lab, "edga", "/symbols/INTC")["status"] == "halted"


def test_the_certification_profile_passes_the_reference_client(tmp_path_factory):
    with Lab(IMAGES, tmp_path_factory.mktemp("pass")) as lab:
        assert lab.up("certify").wait() == 0, lab.log("certify") + lab.log("client")
        assert sorted(os.listdir(lab.folder / "reports")) == ["junit.xml", "report.html"]


def test_the_certification_profile_fails_an_image_that_is_no_fix_client(tmp_path_factory):
    variables = {"CLIENT_IMAGE": "localhost/sandbook-mosquitto", "CERTIFY_OPTIONS": "--step-timeout 1"}
    with Lab(IMAGES, tmp_path_factory.mktemp("fail"), **variables) as lab:
        assert lab.up("certify").wait() == 1
        assert "FAILED" in lab.log("certify")
