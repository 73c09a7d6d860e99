"""Careless clients. Each meets a limit and a reason, while session B trades on."""

import contextlib
import socket

import pytest

from gateway.fix.codec import wire
from gateway.fix.session.client_socket import MAX_BACKLOG
from gateway.fix.session.fix_session import RECENT_BYTES
from gateway.fix.session.front_door import REFUSALS_KEPT
from gateway.fix.session.resends import RESEND_SLICE
from gateway.fix.session.wire_faults import MAX_ARMED
from matching.commands import Conflict
from tests.support.fix import pick
from tests.support.gateway import Lab
from tests.support.served import wait_for


def still_trades(lab):
    return lab.client("B").order("fine", "buy", 100, "9.00")[0]["150"] == "0"


@pytest.mark.parametrize("sent", [b"", b"8=FIX.4.2\x019=70\x0135=A\x01"])
def test_an_idle_socket_or_half_a_logon_times_out(sent):
    with Lab(fix={"logon_timeout_seconds": 0.1}) as lab:
        client = lab.client(logon=None)
        client.socket.sendall(sent)
        assert client.read_to_close() == []
        assert lab.refusals() == ["no whole Logon came within 0.1 s"]


def test_idle_sockets_cannot_keep_a_client_out():
    with Lab(fix={"max_waiting_connections": 3}) as lab:
        idle = [lab.client(logon=None) for _ in range(5)]
        assert idle[0].read_to_close() == [] and still_trades(lab)
        assert set(lab.refusals()) == {"it was the oldest of more than 3 connections that had not logged on"}


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        (b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", "an HTTP request came"),
        (b"\x16\x03\x01\x02\x00\x01", "a TLS handshake came"),
        (b"8=FIX.4.2\x019=99999999999\x01", "BodyLength (9) is 99999999999, and a message may have 8192 bytes"),
        (b"8=FIX.4.2\x019=10\x01" + b"x" * 9_000, "a message did not end within 8192 bytes"),
        (b"\xff" * 9_000, "more than 8192 bytes came that are not FIX"),
    ],
    ids=["browser", "tls", "absurd length", "endless", "noise"],
)
def test_what_is_not_fix_is_refused_at_once(lab, sent, reason):
    client = lab.client(logon=None)
    client.socket.sendall(sent)
    assert client.read_to_close() == [] and lab.refusals()[0].startswith(reason) and still_trades(lab)


def test_an_endless_message_ends_a_session_with_a_logout(lab):
    client = lab.client()
    client.socket.sendall(b"8=FIX.4.2\x019=20\x0135=D\x0158=" + b"x" * 9_000)
    assert [pick(message, "35 58") for message in client.read_to_close()] == [
        "35=5 58=a message did not end within 8192 bytes"
    ]
    assert lab.client(seq=2).logon["35"] == "A"


@pytest.mark.parametrize("tag", ["11", "55", "1", "54", "9303", "65", "440"])
@pytest.mark.parametrize("value", ["a\xff\xfe", "a\0b"])
def test_bytes_that_are_not_text_get_a_reject_that_can_be_resent(tmp_path, tag, value):
    with Lab(store_dir=tmp_path) as lab:
        client = lab.client()
        (reject,) = client.order("odd", "buy", 100, "10.00", extra=f"{tag}={value}|")
        again, *_ = client.ask("2", "7=2|16=2|")
        assert reject["150"] == "8" and again["58"] == reject["58"]


@pytest.mark.parametrize(
    "body",
    [
        "11=a|38=" + "9" * 5_000 + "|",
        "11=a|354=2000000000|355=x|",
        "11=a|354=-5|355=x|",
        "11=a|78=2000000000|79=x|",
        "11=a|99999999999999999999=x|",
    ],
    ids=["size", "data length", "negative data length", "group count", "tag"],
)
def test_absurd_numbers(lab, body):
    client = lab.client()
    client.send("D", body)
    client.send("4", "36=50|")
    client.seq = 50
    assert all(answer.get("150") == "8" or answer["35"] == "3" for answer in client.settle()) and still_trades(lab)


def test_a_client_that_never_reads_is_dropped():
    with Lab(fix={"max_unread_bytes": 1 << 16}) as lab:
        client = lab.client()
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4_096)
        with contextlib.suppress(ConnectionError):
            for _ in range(20_000):
                client.send("1", f"112={'x' * 7_000}|")
        assert lab.disconnected() == "the client has left more than 65536 bytes unread" and still_trades(lab)


def test_a_gap_that_is_never_filled():
    with Lab(fix={"max_messages_ahead": 20}) as lab:
        client = lab.client()
        client.seq += 1
        client.socket.sendall(b"".join(client.encode("0") for _ in range(21)))
        assert lab.disconnected() == "more than 20 messages came while number 2 was awaited"


def test_the_most_messages_that_may_wait_behind_a_gap_are_all_handled(lab):
    client = lab.client()
    client.seq += 1
    client.socket.sendall(b"".join(client.encode("0") for _ in range(2_000)))
    client.send("0", seq=2)
    assert client.settle() == [] and lab.session().next_in == client.seq


def test_what_is_remembered_is_bounded(lab):
    client = lab.client()
    for _ in range(50):
        client.ask("1", f"112={'x' * 4_000}|")
    assert RECENT_BYTES / 2 < sum(len(event.data) for event in lab.call(lab.gateway.messages, "A")) <= RECENT_BYTES
    for _ in range(REFUSALS_KEPT + 1):
        lab.client(logon=None).socket.sendall(wire.frame("35=0\x01"))
    wait_for(lambda: lab.gateway.refusals == REFUSALS_KEPT + 1)
    assert len(lab.refusals()) == REFUSALS_KEPT
    for _ in range(MAX_ARMED):
        lab.inject("garble")
    with pytest.raises(Conflict, match="clear them first"):
        lab.inject("garble")


def test_a_client_that_runs_ahead_waits_in_its_own_buffers():
    with Lab(A={"rate_limit": 1, "rate_limit_pauses": True}) as lab:
        client = lab.client()
        flood = client.encode("F", "11=a|41=b|") + client.encode("F", "11=c|41=d|") * MAX_BACKLOG
        client.socket.settimeout(0.3)
        with pytest.raises(TimeoutError):
            for _ in range(2_000):
                client.socket.sendall(flood)
        assert still_trades(lab)
        lab.inject("disconnect")


def test_reports_that_wait_behind_a_stalled_resend_are_bounded():
    with Lab(fix={"max_unread_bytes": 1 << 17}) as lab:
        stalled, other = lab.client("A"), lab.client("B")
        stalled.order("large", "buy", 25_000, "10.00")
        for number in range(RESEND_SLICE):
            stalled.send("F", f"11={number}|41=unknown|")
        stalled.settle()
        lab.inject("latency", ms=60_000)
        stalled.send("2", "7=1|16=0|")
        wait_for(lambda: lab.session().next_in == stalled.seq)
        other.socket.sendall(b"".join(other.encode("D", other.order_body(n, "sell", 1, "10.00")) for n in range(600)))
        assert lab.disconnected() == "more than 131072 bytes are waiting behind a resend"


def test_old_cancel_ids_are_forgotten(lab, monkeypatch):
    monkeypatch.setattr("gateway.fix.order_entry.CANCEL_IDS_KEPT", 8)
    client = lab.client()
    for number in range(9):
        client.send("F", f"11=c{number}|41=none|")
    client.settle()
    assert [len(client.ask("F", f"97=Y|11={name}|41=none|")) for name in ("c8", "c0")] == [0, 1]


def test_the_check_of_sending_time_can_be_switched_off():
    with Lab(fix={"max_clock_skew_seconds": 0}) as lab:
        client = lab.client(logon=None)
        client.socket.sendall(wire.amend(client.encode("A", "98=0|108=30|"), {"52": "20200101-00:00:00"}))
        assert client.read()["35"] == "A"
