"""`sandbook serve --lockstep` and `--until`, as a user runs them."""

import socket
import threading

import pytest

from tests.support.fix import FixClient, pick
from tests.support.lockstep import TOP, Algo, microseconds, simulated
from tests.support.served import PATIENCE, STILL, Served, sandbook, wait_for

START = ("--start", "2026-03-02T10:00:00")
SCENARIO = """
steps:
  - at: 10:00:05
    fault: {session: ALGO, fault: reject_next}
  - at: 10:00:10
    halt: IBM
  - at: 10:00:12
    resume: IBM
"""


def joiner(client, delay):
    """Joins the bid at each tenth change of the top, and takes the offer at each fiftieth."""
    changes = []

    def react(message):
        if message["35"] == "W" and "270" in message:
            changes.append(message)
            if len(changes) % 10 == 0:
                price, side = message["270"], "buy" if len(changes) % 50 == 0 else "sell"
                algo.order(f"o{len(changes)}", side, 100, price)

    algo = Algo(client, react, delay)
    algo.send("V", TOP.format("IBM"))
    return algo


def quotes_file(folder):
    rows = ["time,symbol,venue,bid,bid_size,ask,ask_size"]
    for step in range(300):
        bid = 1_000 + step * 7 % 11
        rows.append(f"2026-03-02 10:00:{step / 10:09.6f},IBM,EDGX,{bid / 100:.2f},300,{(bid + 2) / 100:.2f},300")
    (folder / "quotes.csv").write_text("\n".join(rows))
    return folder / "quotes.csv"


@pytest.mark.parametrize("market", ["synthetic", "recorded"])
def test_a_run_with_a_scenario_repeats_and_its_journal_replays(tmp_path, market):
    (tmp_path / "play.yaml").write_text(SCENARIO)
    options = (*START, "--until", "10:00:40", "--lockstep", "ALGO", "--scenario", tmp_path / "play.yaml")
    options += ("--market", quotes_file(tmp_path) if market == "recorded" else market)

    def run(name, delay):
        with Served(tmp_path / name, "[lockstep]\njitter_us = 300", *options) as lab:
            with FixClient(lab.ports["fix_port"], "ALGO") as client:
                joiner(client, delay).join()
            assert lab.process.wait(PATIENCE) == 0
        assert client.received[-1]["58"] == "the run has reached its end"
        return simulated(client.received)

    quick = run("quick", 0)
    assert {"0", "2", "8"} <= {message.get("150") for message in quick}
    assert run("slow", 0.002) == quick
    assert sandbook("replay", tmp_path / "slow" / "sandbook-data").returncode == 0


def test_a_reset_starts_the_same_run_again(tmp_path):
    paused, go_on = threading.Event(), threading.Event()

    def react(message):
        if message["35"] == "1" and microseconds(message["112"]) == 20_000_000:
            paused.set()
            go_on.wait(PATIENCE)

    with (
        Served(tmp_path, "", *START, "--ephemeral", "--lockstep", "ALGO") as lab,
        FixClient(lab.ports["fix_port"], "ALGO") as client,
    ):
        algo, runs = Algo(client, react), []
        for _ in range(2):
            algo.order("take", "buy", 500, None, extra="40=1|9303=R")
            assert paused.wait(PATIENCE)
            runs.append([pick(report, "150 31 32 60") for report in algo.of_type("8")])
            assert lab.request("POST", "/api/v1/clock/advance", {"seconds": 1})[0] == 409
            assert lab.call("POST", "/reset")["time"].startswith("2026-03-02T10:00:00.000000")
            client.received.clear()
            paused.clear()
            go_on.set()
            go_on.clear()
        assert lab.request("PUT", "/api/v1/clock/speed", {"speed": 2})[0] == 409
    assert runs[0] == runs[1]
    assert runs[0][-1].startswith("150=2")


def test_a_failed_run_exits_with_1_and_tells_the_other_sessions_why(tmp_path):
    with Served(tmp_path, "", *STILL, "--ephemeral", "--lockstep", "ONE", "--lockstep", "TWO") as lab:
        assert "in lockstep with ONE and TWO" in lab.log
        wait_for(lambda: "the clock waits for ONE and TWO to log on" in lab.log)
        with FixClient(lab.ports["fix_port"], "ONE") as one, FixClient(lab.ports["fix_port"], "TWO") as two:
            dropper = Algo(one, lambda message: message["35"] == "8" and one.socket.shutdown(socket.SHUT_RDWR))
            other = Algo(two)
            dropper.order("x", "buy", 100, "10.00")
            other.join()
        assert lab.process.wait(PATIENCE) == 1
    assert "ONE was disconnected without a Logout" in two.received[-1]["58"]
    assert "the lockstep run has failed: ONE was disconnected" in lab.log


def test_until_ends_a_run_that_is_not_in_lockstep(tmp_path):
    with Served(tmp_path, "", *STILL, "--ephemeral", "--until", "2026-03-02T10:30:00") as lab:
        with FixClient(lab.ports["fix_port"], "BROKER1") as client:
            lab.call("POST", "/clock/advance", {"seconds": 3_600})
            assert client.read_type("5")["58"] == "the run has reached its end"
        assert lab.process.wait(PATIENCE) == 0
    assert "2026-03-02T10:30:00.000000" in lab.log


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--until", "09:00"), "--until: 2026-03-02T09:00:00 is not after the start"),
        (("--until", "25:00"), "expected a time"),
        (("--lockstep", "A:4.4"), "give its FIX version with --session"),
        (("--lockstep", "A", "--lockstep", "A"), "A is given 2 times"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, cause):
    result = sandbook("serve", "--ephemeral", *STILL, *options, cwd=tmp_path)
    assert (result.returncode, cause in result.stderr, "Traceback" in result.stderr) == (2, True, False)
