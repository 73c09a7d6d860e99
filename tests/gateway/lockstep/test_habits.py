"""Lockstep with clients that have habits of their own: how they begin, how they leave, and how they misbehave."""

import contextlib
import socket
import time

import pytest

from gateway.fix.lockstep import driver
from gateway.fix.lockstep.driver import RunFailed
from matching.calendar import SECOND
from matching.commands import NewOrder
from matching.events import Accepted, Cancelled
from matching.instructions import Side
from matching.prices import parse_price
from tests.support.fix import pick
from tests.support.gateway import START
from tests.support.lockstep import Algo, LockstepLab, fault, microseconds, timeline
from tests.support.served import wait_for


def answer(client, barrier):
    return client.encode("0", f"112={barrier['112']}|")


def record(lab, kind):
    """A list that fills with the session and the microsecond of each such report."""
    seen = []
    lab.core.subscribers.append(
        lambda events: seen.extend((e.session, (e.time - START) // 1_000) for e in events if type(e) is kind)
    )
    return seen


@pytest.mark.parametrize("pause", [0, 0.05])
def test_a_logout_just_after_an_answer_sets_out_at_the_next_barrier(pause):
    """As QuickFIX sends it, if `logout` is called as the TestRequest comes."""
    with LockstepLab("A", seconds=3) as lab, lab.client() as client:
        cancels = record(lab, Cancelled)
        client.send("D", client.order_body("x", "buy", 100, "10.00"))
        while microseconds((barrier := client.read_type("1"))["112"]) < 1_000_000:
            client.socket.sendall(answer(client, barrier))
        heartbeat, logout = answer(client, barrier), client.encode("5")
        for part in (heartbeat, logout) if pause else (heartbeat + logout,):
            client.socket.sendall(part)
            time.sleep(pause)
        lab.finish()
    assert cancels == [("A", 2_000_200)]


@pytest.mark.parametrize("hangs_up", [False, True])
def test_a_logout_waits_behind_orders_that_a_rate_limit_has_paused(hangs_up):
    with LockstepLab("A", seconds=5, A={"rate_limit": 1, "rate_limit_pauses": True}) as lab, lab.client() as client:
        accepted, cancels = record(lab, Accepted), record(lab, Cancelled)
        for name in "123":
            client.send("D", client.order_body(name, "buy", 100, "10.00"))
        client.read_type("1")
        client.send("5")
        if hangs_up:
            client.socket.shutdown(socket.SHUT_WR)
        lab.finish()
    assert [at for _, at in accepted] == [200, 1_000_200, 2_000_200]
    assert cancels == [("A", 2_000_200)] * 3


def test_a_client_that_drops_while_it_is_paused_ends_the_run_at_once():
    def react(message):
        if message["35"] == "8":
            algo.client.socket.shutdown(socket.SHUT_WR)

    limit = {"rate_limit": 1, "rate_limit_pauses": True}
    with LockstepLab("A", seconds=5, settings={"timeout_seconds": 0}, A=limit) as lab:
        algo = Algo(lab.client(), react)
        for name in "12":
            algo.order(name, "buy", 100, "10.00")
        with pytest.raises(RunFailed, match="A was disconnected without a Logout"):
            lab.finish()


def test_barriers_go_on_if_a_logout_is_lost():
    with LockstepLab("A", seconds=2) as lab:
        lab.inject("ignore_inbound", msg_type="5")
        algo = Algo(lab.client(), lambda message: message["35"] == "8" and algo.send("5"))
        algo.order("x", "buy", 100, "10.00")
        lab.finish(algo)
    assert microseconds(algo.of_type("1")[-1]["112"]) == 2_000_000


def test_one_order_a_second_is_within_a_limit_of_one():
    def react(message):
        if message["35"] == "1" and (now := microseconds(message["112"])) % 1_000_000 == 0 and now:
            algo.order(str(now), "buy", 100, "10.00")

    with LockstepLab("A", seconds=20.5, settings={"latency_us": 500}, A={"rate_limit": 1}) as lab:
        algo = Algo(lab.client(), react)
        algo.order("0", "buy", 100, "10.00")
        lab.finish(algo)
    assert [report["150"] for report in algo.of_type("8")] == ["0"] * 21


def test_the_start_waits_a_moment_for_another_algos_first_request():
    with LockstepLab("A", "B") as lab:
        first, second = Algo(lab.client("A")), Algo(lab.client("B"))
        first.order("a", "buy", 100, "10.00")
        time.sleep(0.25)
        second.order("b", "buy", 100, "10.00")
        lab.finish(first, second)
    assert timeline(second) == [(200, "11=b 150=0")]


@pytest.mark.parametrize("slow", ["A", "B"])
def test_the_last_cancels_do_not_follow_who_leaves_first(slow):
    with LockstepLab("A", "B") as lab:
        cancels = record(lab, Cancelled)
        algos = [Algo(lab.client(name), farewell_delay=0.05 * (name == slow)) for name in "AB"]
        for algo in algos:
            algo.order("x", "buy", 100, "10.00")
        lab.finish(*algos)
        wait_for(lambda: len(cancels) == 2)
    assert cancels == [("A", 1_000_000), ("B", 1_000_000)]


def test_a_request_that_would_arrive_after_the_end_is_named_in_the_log(capsys):
    def react(message):
        if message["35"] == "1" and microseconds(message["112"]) == 1_000_000:
            algo.order("late", "buy", 100, "10.00")

    with LockstepLab("A") as lab:
        algo = Algo(lab.client(), react)
        algo.order("x", "buy", 100, "10.00")
        lab.finish(algo)
    assert timeline(algo, "11") == [(200, "11=x")]
    assert "the run ended before requests arrived" in "".join(capsys.readouterr())


def test_a_duplicate_is_seen_before_the_next_session_is_served():
    heard = []

    def hear(name, pause):
        def react(message):
            if message["35"] == "8":
                time.sleep(pause)
                heard.append(name)

        return Algo(lab.client(name), react)

    with LockstepLab("A", "B") as lab:
        lab.play({100: fault(lab, "duplicate", poss_resend=True)})
        algos = [hear("A", 0.03), hear("B", 0)]
        for algo in algos:
            algo.order("x", "buy", 100, "10.00")
        lab.finish(*algos)
    assert heard == ["A", "A", "B"]


def test_the_market_answers_an_order_before_the_barrier():
    class Taker:
        due_at = None

        def start(self, engine):
            pass

        def due(self):
            return self.due_at

        def take(self):
            self.due_at = None
            return [NewOrder("B", "take", "IBM", Side.SELL, 100, parse_price("10.00"))]

        def observe(self, events):
            if any(type(event) is Accepted and event.session == "A" for event in events):
                self.due_at = START

    with LockstepLab("A") as lab:
        lab.call(lab.core.add_source, Taker())
        algo = Algo(lab.client())
        algo.order("x", "buy", 100, "10.00")
        lab.finish(algo)
    assert "".join(message["35"] for message in algo.client.received[1:]) == "188115"


def test_a_session_that_waits_for_its_turn_still_hears_heartbeats():
    def stop_in_a_debugger(message):
        if message["35"] == "8":
            wait_for(lambda: second.of_type("0"))

    with LockstepLab("A", "B") as lab:
        first, second = Algo(lab.client("A"), stop_in_a_debugger), Algo(lab.client("B", logon="108=1|"))
        for algo in (first, second):
            algo.order("x", "buy", 100, "10.00")
        lab.finish(first, second)
    assert timeline(second) == [(200, "11=x 150=0")]


def test_a_flood_of_heartbeats_ends_the_run():
    with LockstepLab("A", settings={"max_messages": 50}) as lab, lab.client() as client:
        with contextlib.suppress(OSError):
            client.socket.sendall(b"".join(client.encode("0") for _ in range(500)))
        with pytest.raises(RunFailed, match="A flooded the exchange"):
            lab.finish()


def test_once_all_have_left_others_are_served_and_a_session_that_returns_has_its_ticks():
    with LockstepLab("A", seconds=300 * 86_400) as lab:
        leaver = Algo(lab.client(), lambda message: message["35"] == "8" and leaver.send("5"))
        leaver.order("x", "buy", 100, "10.00")
        leaver.join()
        outsider = lab.client("B")
        outsider.send("D", outsider.order_body("y", "buy", 100, "10.00"))
        assert pick(outsider.read_type("8"), "11") == "11=y"
        back = Algo(lab.client(logon="108=30|141=Y|"))
        wait_for(lambda: len(back.of_type("1")) > 3)
        before, last = (microseconds(barrier["112"]) for barrier in back.of_type("1")[2:4])
    assert last - before == 1_000_000


def test_a_run_with_no_end_stops_at_the_end_of_time(monkeypatch):
    monkeypatch.setattr(driver, "END_OF_TIME", START + 2 * SECOND)
    with LockstepLab("A", seconds=5) as lab:
        Algo(lab.client()).order("x", "buy", 100, "10.00")
        with pytest.raises(RunFailed, match=r"no --until.* at 2026-03-02T10:00:02"):
            lab.finish()
