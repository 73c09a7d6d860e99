"""`sandbook serve --scenario`."""

import socket
from types import SimpleNamespace

import pytest

from config.errors import BadInput
from config.loading import load_settings
from gateway import wire
from sandbook.client.session import Disconnected, Endpoint, Session
from sandbook.scenarios.play import play
from tests.support.scenarios import write
from tests.support.served import FREE_PORTS, STILL, Served, sandbook, wait_for

CONFIG = '[[symbols]]\nsymbol = "XYZ"\n[[sessions]]\ncomp_id = "BROKER1"\n'
SCENARIO = """
steps:
  - quote: {symbol: XYZ, bid: 10.00, ask: 10.10}
  - at: 10:01
    sell: {id: seller, qty: 100, price: 10.01}
  - expect: {order: seller, state: filled}
  - expect: {order: seller, state: open}
  - fault: {session: BROKER1, fault: withhold}  # not the fill above, but the cancel below
  - fault: {session: BROKER1, fault: unsolicited_cancel}
  - pitch_fault: {fault: drop, count: 1000}
  - at: 10:05
    halt: XYZ
  - at: 10:06
    fault: {session: BROKER1, fault: logout, text: end of the test}
  - at: 10:10
    resume: XYZ
  - open: XYZ
"""


def status_at(served, time):
    served.call("POST", "/clock/advance", {"to": f"2026-03-02T{time}"})
    return served.call("GET", "/symbols/XYZ")["status"]


def test_a_scenario_plays_against_a_client_and_carries_on_after_a_restart(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as feed:
        feed.bind(("127.0.0.1", 0))
        options = ("--scenario", write(tmp_path, SCENARIO), "--pitch-udp", f"127.0.0.1:{feed.getsockname()[1]}")
        served = Served(tmp_path, CONFIG, *STILL, *options)
        with served, Session(Endpoint(port=served.ports["fix_port"]), "BROKER1") as client:
            order = {"11": "mine", "55": "XYZ", "54": "1", "38": "300", "40": "2", "44": "10.01", "60": wire.utc_now()}
            client.send("D", wire.join(order))
            wait_for(lambda: client.wait(1))

            assert status_at(served, "10:04:59") == "trading"
            (fill,) = wait_for(lambda: client.wait(1))
            assert (wire.field(fill, b"150"), wire.field(fill, b"60")) == (b"1", b"20260302-15:01:00.000")
            last = served.call("GET", "/sessions/BROKER1/messages")["messages"][-1]
            assert (last["note"], "|150=4|" in last["text"]) == ("withhold", True)
            assert [fault["fault"] for fault in served.call("GET", "/pitch/faults")["faults"]] == ["drop"]
            assert status_at(served, "10:05:00") == "halted"
            status_at(served, "10:06:00")
            with pytest.raises(Disconnected, match="end of the test"):
                wait_for(lambda: client.wait(1))
        assert served.log.count("scenario expectation held") == 1
        assert "line 6: expected state of seller to be open, not filled" in served.log

        with served:
            assert status_at(served, "10:09:00") == "halted"
            assert status_at(served, "10:10:00") == "trading"
            assert served.call("GET", "/symbols/XYZ/book")["asks"] == []


def test_a_scenario_that_does_not_fit_stops_the_start(tmp_path):
    path = write(tmp_path, "steps:\n- halt: NOSUCH")
    result = sandbook("serve", "--ephemeral", *FREE_PORTS, *STILL, "--scenario", path, cwd=tmp_path)
    assert result.returncode == 2
    assert "line 2: NOSUCH is not listed on this exchange" in result.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("steps:\n- fault: {session: NOBODY, fault: logout}", "line 2: NOBODY is not one of the FIX sessions"),
        ("steps:\n- pitch_fault: drop", "line 2: a PITCH fault needs the PITCH feed"),
        ("venue: edga\nsteps: [halt]", "line 1: this scenario needs --venue edga"),
        ("without: qdp-removes\nsteps: [halt]", "line 1: this scenario needs --without qdp-removes"),
        ("steps: [halt]\n---\nsteps: [halt]", "line 3: a second scenario starts here"),
    ],
)
def test_a_scenario_must_fit_the_settings(tmp_path, text, cause):
    with pytest.raises(BadInput, match=cause):
        play(SimpleNamespace(settings=load_settings(), pitch=None), write(tmp_path, text))
