"""Lockstep over real sockets: when a message takes effect, and that real time has no say in it."""

import importlib.metadata
import socket
import threading
import time

import pytest

from gateway.fix.lockstep import seat
from gateway.fix.lockstep.driver import RunFailed
from matching.calendar import MILLISECOND, SECOND
from matching.commands import CancelOrder, NewOrder, Quote, SetQuotes
from matching.instructions import Side
from matching.prices import parse_price
from tests.support.fix import pick
from tests.support.gateway import START, Lab
from tests.support.lockstep import TOP, Algo, LockstepLab, fault, microseconds, simulated, timeline
from tests.support.served import wait_for
from tests.support.stock import VERSIONS, StockClient


def quote(bid, ask):
    return SetQuotes("IBM", (Quote("NYSE", parse_price(bid), 1_000, parse_price(ask), 1_000),))


def test_a_response_arrives_one_latency_after_its_cause():
    def react(message):
        if message["35"] == "W" and message.get("270") == "10.05":
            algo.order("first", "buy", 100, "9.99")
        elif pick(message, "11 150") == "11=first 150=0":
            algo.order("second", "buy", 100, "9.99")

    with LockstepLab("A", settings={"latency_us": 300}) as lab:
        lab.play({5_000: quote("10.00", "10.05")})
        algo = Algo(lab.client(), react, delay=0.02)
        algo.send("V", TOP.format("IBM"))
        lab.finish(algo)
    assert timeline(algo) == [(5_300, "11=first 150=0"), (5_600, "11=second 150=0")]


def test_a_barrier_comes_at_each_tick_and_names_the_time():
    with LockstepLab("A", seconds=1, settings={"tick_ms": 250}) as lab:
        algo = Algo(lab.client())
        algo.order("only", "buy", 100, "10.00")
        lab.finish(algo)
    names = [barrier["112"] for barrier in algo.of_type("1")]
    assert names[0] == "20260302-15:00:00.000000000"
    assert [microseconds(name) for name in names] == [0, 200, 250_000, 500_000, 750_000, 1_000_000]


def test_the_clock_waits_for_every_session_and_for_a_request():
    with LockstepLab("A", "B") as lab:
        assert lab.call(lab.lockstep.waits_for) == "A and B to log on"
        first, second = Algo(lab.client("A")), Algo(lab.client("B"))
        wait_for(lambda: lab.call(lab.lockstep.waits_for) == "an order or another request")
        assert lab.engine.now == START
        second.order("go", "buy", 100, "10.00")
        lab.finish(first, second)
    assert timeline(second) == [(200, "11=go 150=0")]


@pytest.mark.parametrize(("latency", "outcome"), [(200, "150=2"), (600, "150=4")])
def test_an_order_can_lose_a_race(latency, outcome):
    def react(message):
        if message["35"] == "W" and message.get("270") == "10.05":
            algo.order("take", "buy", 100, "10.05", extra="59=3|")

    with LockstepLab("A", settings={"latency_us": latency}) as lab:
        offer = NewOrder("B", "offer", "IBM", Side.SELL, 100, parse_price("10.05"))
        lab.play({1_000: offer, 1_400: CancelOrder("B", "gone", "offer")})
        algo = Algo(lab.client(), react)
        algo.send("V", TOP.format("IBM"))
        lab.finish(algo)
    assert pick(algo.of_type("8")[-1], "150") == outcome


@pytest.mark.parametrize("names", [("PRICES", "A"), ("A", "PRICES")])
def test_a_client_may_hear_on_one_session_and_act_on_another(names):
    def react(message):
        if message["35"] == "W" and "270" in message:
            orders.order(message["270"], "buy", 100, "9.00")

    with LockstepLab(*names, PRICES={"kind": "market_data"}) as lab:
        lab.play({1_000 * step: quote("10.00", f"10.0{step}") for step in (1, 2, 3)})
        orders, prices = Algo(lab.client("A")), Algo(lab.client("PRICES"), react, delay=0.01)
        prices.send("V", TOP.format("IBM"))
        lab.finish(orders, prices)
    assert timeline(orders, "11") == [(1_200, "11=10.01"), (2_200, "11=10.02"), (3_200, "11=10.03")]


@pytest.mark.parametrize("names", [("A", "B"), ("B", "A")])
def test_of_two_that_arrive_together_the_session_named_first_goes_first(names):
    with LockstepLab(*names) as lab:
        algos = {name: Algo(lab.client(name)) for name in "AB"}
        algos["A"].order("a", "buy", 100, "10.00")
        algos["B"].order("b", "sell", 100, "10.00")
        lab.finish(*algos.values())
    assert [algos[name].of_type("8")[-1]["9730"][0] for name in names] == ["A", "R"]


def duel(delay, seed=1):
    """Two algos answer each other's fills, with jitter."""

    def player(name, side):
        def react(message):
            if message.get("150") == "2" and (number := int(message["11"])) < 15:
                algos[name].order(str(number + 1), side, 100, "10.00")

        return Algo(lab.client(name), react, delay)

    with LockstepLab("A", "B", seed=seed, settings={"jitter_us": 500}) as lab:
        algos = {"A": player("A", "buy"), "B": player("B", "sell")}
        algos["A"].order("0", "buy", 100, "10.00")
        algos["B"].order("0", "sell", 100, "10.00")
        lab.finish(*algos.values())
    return [simulated(algo.client.received) for algo in algos.values()]


def test_two_algos_repeat_whatever_their_speed_and_jitter_follows_the_seed():
    quick = duel(0)
    assert [len(reports) for reports in quick] == [32, 32]
    assert {report["9730"][0] for report in quick[0] if "9730" in report} == {"A", "R"}
    assert duel(0.003) == quick != duel(0, seed=2)


def test_quiet_ms_waits_for_a_worker_thread():
    def react(message):
        if pick(message, "11 150") == "11=first 150=0":
            threading.Timer(0.02, algo.order, ("second", "buy", 100, "10.00")).start()

    with LockstepLab("A", seconds=0.001, settings={"quiet_ms": 400}) as lab:
        algo = Algo(lab.client(), react)
        algo.order("first", "buy", 100, "10.00")
        lab.finish(algo)
    assert timeline(algo, "11") == [(200, "11=first"), (400, "11=second")]


@pytest.mark.parametrize("pauses", [False, True])
def test_a_rate_limit_counts_simulated_seconds(pauses):
    def react(message):
        if message["35"] == "1" and microseconds(message["112"]) == 2_000_000:
            algo.order("later", "buy", 100, "10.00")

    with LockstepLab("A", seconds=3, A={"rate_limit": 2, "rate_limit_pauses": pauses}) as lab:
        algo = Algo(lab.client(), react)
        for name in "123":
            algo.order(name, "buy", 100, "10.00")
        lab.finish(algo)
    third = (1_000_200, "11=3 150=0") if pauses else (200, "11=3 150=8")
    assert timeline(algo) == [(200, "11=1 150=0"), (200, "11=2 150=0"), third, (2_000_200, "11=later 150=0")]


def test_the_latency_fault_is_simulated_time():
    with LockstepLab("A", seconds=100) as lab:
        lab.inject("latency", ms=50_000)
        algo = Algo(lab.client(logon=None))
        algo.send("A", "98=0|108=30|")
        algo.order("slow", "buy", 100, "10.00")
        lab.finish(algo)
    assert timeline(algo, "11") == [(50_000_200, "11=slow")]


def test_a_strict_session_starts_after_its_first_heartbeat():
    def react(message):
        if message["35"] == "0":
            algo.order("ready", "buy", 100, "10.00")

    with LockstepLab("A", A={"strict": True}) as lab:
        algo = Algo(lab.client(), react)
        lab.finish(algo)
        assert not lab.findings()
    assert timeline(algo) == [(200, "11=ready 150=0")]


class Chain(StockClient):
    """Sends an order for each acknowledgement."""

    def __init__(self, *arguments, delay=0, **settings):
        super().__init__(*arguments, **settings)
        self.reports, self._delay = [], delay

    def order(self, number):
        self.send("D", f"11={number}|21=1|55=IBM|54=1|60=20260302-15:00:00|38=100|40=2|44=10.00|")

    def fromApp(self, message, session):
        super().fromApp(message, session)
        self.reports.append(report := self._messages.pop())
        time.sleep(self._delay)
        if report["150"] in "08" and int(report["11"]) < 5:
            self.order(int(report["11"]) + 1)


def chain(folder, name, version="4.4", delay=0, **keys):
    with LockstepLab("A", seconds=0.01, A={"fix_version": version, "standard_tags": True}) as lab:
        lab.play({500: fault(lab, name, **keys)})
        options = {"ReconnectInterval": 1, "SocketNodelay": "N"}
        with Chain(lab.gateway.port, "A", version, folder, delay=delay, **options) as client:
            client.order(0)
            client._until(lab._run.done, "the end")
            lab.finish()
    return [(microseconds(report["60"]), pick(report, "11 150")) for report in client.reports]


def acks(*times):
    return [(at, f"11={number} 150=0") for number, at in enumerate(times)]


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("withhold", {}, acks(200, 400, 600, 1_000, 1_200, 1_400)),
        ("garble", {}, acks(200, 400, 600, 1_000, 1_200, 1_400)),
        ("duplicate", {}, acks(200, 400, 600, 800, 1_000, 1_200)),
        ("split", {"ms": 5}, acks(200, 400, 600, 800, 1_000, 1_200)),
        ("silence", {}, acks(200, 400, 600, 800, 1_000, 1_200)),
        ("test_request", {}, acks(200, 400, 600, 800, 1_000, 1_200)),
    ],
)
def test_a_stock_client_recovers_from_a_fault_at_a_simulated_time(tmp_path, name, keys, expected):
    assert chain(tmp_path, name, **keys) == expected


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stock_client_that_leaves_nagle_on_runs_on_each_version(tmp_path, version):
    assert chain(tmp_path, "clear", version, delay=0.002) == acks(200, 400, 600, 800, 1_000, 1_200)


@pytest.mark.parametrize("name", ["ignore_inbound", "disconnect", "logout"])
def test_a_run_through_a_broken_session_repeats(tmp_path, name):
    if name == "logout" and any(importlib.metadata.distributions(name="quickfix-tls")):
        pytest.skip("the prebuilt QuickFIX's SocketInitiator does not connect again after a Logout")
    quick = chain(tmp_path / "quick", name)
    assert quick[-1][1] == "11=5 150=0"
    assert chain(tmp_path / "slow", name, delay=0.01) == quick


def test_a_client_that_hangs_ends_the_run():
    with LockstepLab("A", settings={"timeout_seconds": 0.05}) as lab:
        client = lab.client()
        client.send("D", client.order_body("x", "buy", 100, "10.00"))
        with pytest.raises(RunFailed, match=r"A did not answer .* within 0.05 seconds .* at 2026-03-02T10:00:00"):
            lab.finish()


def test_a_client_that_drops_ends_the_run():
    with LockstepLab("A") as lab:
        algo = Algo(lab.client(), lambda message: message["35"] == "8" and algo.client.socket.shutdown(socket.SHUT_WR))
        algo.order("x", "buy", 100, "10.00")
        with pytest.raises(RunFailed, match=r"A was disconnected without a Logout: .* at 2026-03-02T10:00:00.000200"):
            lab.finish()


@pytest.mark.parametrize("latency", [0, 200])
def test_a_client_that_floods_ends_the_run(latency):
    """With no latency, one order for each report would keep the clock still for ever."""

    def react(message):
        for copy in range(message["35"] == "8" and (2 if latency else 1)):
            algo.order(f"{message['17']}-{copy}", "buy", 100, "10.00")

    with LockstepLab("A", settings={"max_messages": 50, "latency_us": latency}) as lab:
        algo = Algo(lab.client(), react)
        algo.order("x", "buy", 100, "10.00")
        with pytest.raises(RunFailed, match="A flooded the exchange with more than 50 messages"):
            lab.finish()


def test_a_burst_beyond_the_sockets_backlog_gets_through():
    with LockstepLab("A") as lab:
        algo = Algo(client := lab.client())
        orders = [client.encode("D", client.order_body(str(n), "buy", 100, "10.00")) for n in range(1_500)]
        with algo._lock:
            client.socket.sendall(b"".join(orders))
        lab.finish(algo)
    assert [at for at, _ in timeline(algo)] == [200] * 1_500


def test_after_a_logout_the_orders_are_cancelled_at_its_time_and_the_others_go_on():
    with LockstepLab("A", "B") as lab:
        leaver = Algo(lab.client("A"), lambda message: message["35"] == "8" and leaver.send("5"))
        stayer = Algo(lab.client("B"))
        leaver.order("x", "buy", 100, "10.00")
        lab.finish(leaver, stayer)
        (order,) = lab.call(lab.engine.recent_orders, 1, "A")
        assert (order.state, lab.call(lab.engine.history, order.order_id)[-1].time) == ("cancelled", START + 400_000)
    assert microseconds(stayer.of_type("1")[-1]["112"]) == 1_000_000


def test_a_client_in_a_debugger_is_not_dropped_for_silence():
    with LockstepLab("A", settings={"timeout_seconds": 0}) as lab:
        algo = Algo(lab.client(logon="108=1|"), lambda message: message["35"] == "8" and time.sleep(3.2))
        algo.order("x", "buy", 100, "10.00")
        lab.finish(algo)
    assert algo.of_type("5")[0]["58"] == "the end"


def test_slow_answers_name_the_setting_where_tcp_cannot_acknowledge_at_once(monkeypatch, capsys):
    monkeypatch.setattr(seat, "QUICK_ACK", None)
    monkeypatch.setattr(seat, "_DELAYED_ACK_SECONDS", 0)
    with LockstepLab("A", settings={"tick_ms": 20}) as lab:
        algo = Algo(lab.client())
        algo.order("x", "buy", 100, "10.00")
        lab.finish(algo)
    assert "".join(capsys.readouterr()).count("SocketNodelay=Y") == 1


def test_requests_that_come_during_a_step_take_its_end_in_the_order_of_the_sessions():
    class Slow:
        """Keeps the step going until it is let go."""

        def start(self, engine):
            self.time, self.done = engine.now, False

        def due(self):
            return None if self.done else self.time + 1_000

        def take(self):
            self.time += 1_000
            time.sleep(0.001)
            return []

        def observe(self, events):
            pass

    with Lab(A={"timestamps": "microseconds"}, B={"timestamps": "microseconds"}) as lab:
        buyer, seller = lab.client("A"), lab.client("B")
        lab.call(lab.core.add_source, slow := Slow())
        step = threading.Thread(target=lab.run, args=[lab.core.advance(START + SECOND + MILLISECOND)])
        step.start()
        wait_for(lambda: lab.core.steps_under_way)
        seller.send("1", "112=still-served|")
        assert seller.read()["112"] == "still-served"
        seller.send("D", seller.order_body("s", "sell", 100, "10.00"))
        buyer.send("D", buyer.order_body("b", "buy", 100, "10.00"))
        wait_for(lambda: len(lab.gateway._door._held) == 2)
        slow.done = True
        step.join()
        fill = seller.settle()[-1]
    assert (microseconds(fill["60"]), fill["9730"][0]) == (1_001_000, "R")


@pytest.mark.parametrize(("name", "kind", "terms"), [("cancel", "F", ""), ("replace", "G", "38=200|44=10.00|")])
def test_a_fill_that_a_fault_puts_ahead_of_a_request_takes_its_time(name, kind, terms):
    def react(message):
        if message.get("150") == "0":
            algo.send(kind, f"11=late|41=x|60=20260302-15:00:00|{terms}")

    with LockstepLab("A") as lab:
        lab.inject(f"fill_before_{name}")
        algo = Algo(lab.client(), react, delay=0.005)
        algo.order("x", "buy", 100, "10.00")
        lab.finish(algo)
    assert timeline(algo) == [(200, "11=x 150=0"), (400, "11=x 150=2")]
    assert [refusal["11"] for refusal in algo.of_type("9")] == ["late"]
