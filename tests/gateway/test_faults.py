"""Each fault, as a client sees it."""

import pytest

from gateway.faults import Latency, parse_fault
from gateway.fix.codec import wire
from gateway.fix.session.wire_faults import ArmedFaults
from matching.commands import Conflict, NotFound
from tests.support.fix import pick
from tests.support.gateway import Lab
from tests.support.served import wait_for


def test_a_withheld_message_leaves_a_gap_that_a_resend_fills(lab):
    client = lab.client()
    lab.inject("withhold")
    assert client.order("hidden", "buy", 100, "10.00") == [] and client.received[-1]["34"] == "3"
    assert [pick(again, "34 43 11") for again in client.ask("2", "7=2|16=2|")] == ["34=2 43=Y 11=hidden"]
    assert lab.session().faults == []


def test_an_ignored_message_is_asked_for_again(lab):
    client = lab.client()
    client.order("live", "buy", 100, "10.00")
    lab.inject("ignore_inbound")
    client.send("F", "11=lost|41=live|")
    client.send("0")
    assert pick(client.read(), "35 7") == "35=2 7=4"
    client.resend("F", "11=lost|41=live|", 4)
    assert [pick(answer, "11 150") for answer in client.settle()] == ["11=lost 150=4"]


def test_a_garbled_message_fails_its_checksum_and_is_resent_whole(lab):
    client = lab.client()
    lab.inject("garble")
    client.send("D", client.order_body("spoilt", "buy", 100, "10.00"))
    assert not wire.is_intact(client.read_raw())
    client.send("2", "7=2|16=0|")
    assert wire.is_intact(client.read_raw())


@pytest.mark.parametrize(("poss_resend", "expected"), [(False, "34=2 43=Y"), (True, "34=3 97=Y")])
def test_a_duplicate(lab, poss_resend, expected):
    client = lab.client()
    lab.inject("duplicate", poss_resend=poss_resend)
    client.send("D", client.order_body("twice", "buy", 100, "10.00"))
    first, raw = client.read(), client.read_raw()
    second = wire.parse(raw)
    assert (pick(second, "34 43 97"), second["17"], wire.is_intact(raw)) == (expected, first["17"], True)


def test_a_split_message_arrives_in_part(lab):
    client = lab.client()
    lab.inject("split", ms=60_000)
    client.send("D", client.order_body("halved", "buy", 100, "10.00"))
    piece = client.socket.recv(4_096)
    assert piece.startswith(b"8") and not wire.is_intact(piece)


def test_split_messages_add_up(lab):
    client = lab.client()
    lab.inject("split", pieces=5, ms=1, count=3)
    client.send("D", client.order_body("pieces", "buy", 100, "10.00"))
    assert wire.is_intact(client.read_raw())


def test_latency_keeps_the_order_and_delays_only_its_session(lab):
    slow, other = lab.client("A"), lab.client("B")
    lab.inject("latency", ms=1, jitter_ms=10, direction="both")
    for n in range(20):
        slow.send("D", slow.order_body(f"n{n}", "buy", 100, "10.00"))
    assert [ack["11"] for ack in slow.settle()] == [f"n{n}" for n in range(20)]
    lab.inject("latency", ms=60_000)
    other.order("hit", "sell", 100, "10.00")
    slow.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        slow.socket.recv(1)


def test_what_is_random_repeats_with_the_seed():
    def draw(seed):
        faults, message = ArmedFaults(seed, "A"), wire.frame(f"35=0\x0152={'1' * 17}\x01")
        faults.arm(Latency(5, 10))
        return [faults.delay("out"), faults.garble(message), faults.split(message, 4)]

    assert draw(1) == draw(1) != draw(2)


def test_silence_holds_back_heartbeats_until_it_ends(lab):
    client = lab.client()
    lab.inject("silence")
    client.ask("1", "112=unheard|")
    lab.inject("silence", seconds=0.01)
    wait_for(lambda: not lab.session().faults)
    client.ask("1", "112=heard|")
    assert [message["112"] for message in client.received if "112" in message] == ["heard"]


def test_disconnect_logout_and_test_request(lab):
    client = lab.client()
    lab.inject("test_request", id="there")
    lab.inject("logout", text="goodbye")
    assert [pick(client.read(), "35 112 58") for _ in range(2)] == ["35=1 112=there", "35=5 58=goodbye"]
    assert client.logout() == []
    back = lab.client(seq=client.seq)
    lab.inject("disconnect")
    assert back.logon["35"] == "A" and back.read_to_close() == [] and lab.findings() == {}
    with pytest.raises(Conflict, match="A is not logged on"):
        lab.inject("disconnect")


def test_a_fill_beats_a_cancel(lab):
    client = lab.client()
    lab.inject("fill_before_cancel")
    client.order("raced", "buy", 100, "10.00")
    assert [pick(answer, "35 150 32") for answer in client.cancel("late", "raced")] == ["35=8 150=2 32=100", "35=9"]


def test_a_partial_fill_beats_a_replace_that_was_sent_with_its_order(lab):
    client = lab.client()
    lab.inject("fill_before_replace", qty=30)
    order = client.encode("D", client.order_body("raced", "buy", 100, "10.00"))
    client.socket.sendall(order + client.encode("G", "11=new|41=raced|60=x|38=80|"))
    assert [pick(answer, "150 39 151") for answer in client.settle()] == [
        "150=0 39=0 151=100",
        "150=1 39=1 151=70",
        "150=5 39=1 151=50",
    ]


def test_an_unsolicited_cancel(lab):
    client = lab.client()
    client.order("older", "buy", 100, "10.00")
    client.order("newer", "buy", 100, "10.00")
    lab.inject("unsolicited_cancel")
    lab.inject("unsolicited_cancel", cl_ord_id="older", reason="H", text="halted")
    assert [pick(report, "11 41 58") for report in client.settle()] == [
        "11=newer 58=A: cancelled by the exchange",
        "11=older 58=H: halted",
    ]
    with pytest.raises(NotFound, match="A has no live order"):
        lab.inject("unsolicited_cancel")


def test_reject_next_and_throttle(lab):
    client = lab.client()
    lab.inject("reject_next", count=2, reason="R", text="router down")
    assert [client.order(name, "buy", 1, "10.00")[0].get("58") for name in "abc"] == ["R: router down"] * 2 + [None]
    lab.inject("throttle", rate=0)
    assert client.order("d", "buy", 1, "10.00")[0]["58"].startswith("K: ")
    lab.inject("clear")
    assert client.order("e", "buy", 1, "10.00")[0]["150"] == "0"


def test_a_reset_of_the_exchange_clears_faults(lab):
    lab.inject("withhold")
    lab.call(lab.core.reset)
    assert lab.session().faults == []


def test_sequence_numbers_can_be_set():
    with Lab() as lab:
        lab.call(lab.gateway.set_sequence, "A", 50, 70)
        client = lab.client(seq=50)
        assert client.logon["34"] == "70" and client.settle() == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"fault": "explode"}, "must be one of disconnect, logout"),
        ({"fault": "latency"}, "missing required field `ms`"),
        ({"fault": "withhold", "cuont": 2}, "unknown field `cuont`"),
        ({"fault": "logout", "text": "a\x0158=b"}, "text"),
        ({"fault": "latency", "ms": 60_001}, "<= 60000"),
    ],
)
def test_a_bad_fault_names_its_cause(fields, cause):
    with pytest.raises(ValueError, match=cause):
        parse_fault(fields)
