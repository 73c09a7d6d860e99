"""FIX's session rules through the front door, and Cboe's on top of them."""

import pytest

from gateway.fix.codec import wire
from gateway.fix.session.resends import RESEND_SLICE
from matching.calendar import HOUR
from tests.support.fix import pick
from tests.support.gateway import Lab


def test_a_plain_client_is_taken_and_the_review_says_what_production_would_refuse(lab):
    client = lab.client(header="", logon="108=1000|")
    answers = [client.order(name, "buy", 100, "10.00", extra="47=|21=1|15=USD|20001=x|") for name in "abc"]
    assert pick(client.logon, "35 108 50 57") == "35=A 108=1000"
    assert [pick(ack, "150 50 57") for (ack,) in answers] == ["150=0"] * 3
    found = lab.findings()
    assert (found["no-capacity"], found["heartbeat-interval"], found["ignored-tag"]) == (3, 1, 3)
    assert found["no-sender-sub-id"] == found["no-target-sub-id"] == 7


def test_the_review_names_each_ignored_tag_and_spares_the_handl_inst_that_stock_fix_requires(lab):
    client = lab.client()
    client.order("a", "buy", 100, "10.00", extra="21=1|")
    assert "ignored-tag" not in lab.findings()
    client.order("b", "buy", 100, "10.00", extra="21=1|20001=x|")
    client.order("c", "buy", 100, "10.00", extra="20002=x|")
    (found,) = (each for each in lab.call(lab.gateway.review, "A") if each.code == "ignored-tag")
    assert (found.count, found.text.split(".")[0]) == (2, "A request has tag 20001, tag 20002")


def test_a_strict_session():
    with Lab(A={"strict": True}) as lab:
        client = lab.client(logon="108=1|")
        assert pick(client.logon, "35 108 50 57") == "35=A 108=5 50=TEST 57=0001"
        assert pick(client.read(), "35 50 57") == "35=0 50=TEST 57=0001" and lab.session().ready
        assert client.order("a", "buy", 100, "10.00", extra="47=|")[0]["58"].startswith("C: OrderCapacity (47)")
        client.header = "57=TEST|"
        assert client.order("b", "buy", 100, "10.00")[0]["58"].startswith("Z: SenderSubID (50) is missing")


def test_each_orders_own_sub_id_comes_back(lab):
    client = lab.client()
    client.header = "50=DESK2|57=TEST|"
    client.order("other", "buy", 100, "10.00")
    client.header = "50=0001|57=TEST|"
    reports = client.order("usual", "sell", 100, "10.00")
    assert {report["11"]: report["57"] for report in reports} == {"other": "DESK2", "usual": "0001"}


def test_sub_ids_that_come_only_on_requests_come_back_too(lab):
    client = lab.client(header="")
    client.header = "50=LATE|57=TEST|"
    assert pick(client.cancel("cancel", "unknown")[0], "35 50 57") == "35=9 50=TEST 57=LATE"


def test_one_session_being_thrown_out_costs_another_no_message(lab):
    leaver, stayer = lab.client("A"), lab.client("B")
    orders = b"".join(
        stayer.encode("D", stayer.order_body(f"n{n}", "buy", 1, "10.00", extra=f"20000={'x' * 999}|"))
        for n in range(40)
    )

    def send_both_in_one_turn():
        leaver.send("D", leaver.order_body("low", "buy", 1, "10.00"), seq=1)
        stayer.socket.sendall(orders + stayer.encode("1", "112=last|"))

    lab.call(send_both_in_one_turn)
    assert [message["35"] for message in stayer.read_through(lambda message: "112" in message)] == ["8"] * 40 + ["0"]


def test_a_gap_is_asked_for_and_what_waited_behind_it_is_handled(lab):
    client = lab.client()
    client.seq += 2
    client.send("D", client.order_body("ahead", "buy", 100, "10.00"))
    assert pick(client.read(), "35 7 16 50 57") == "35=2 7=2 16=0 50=TEST 57=0001"
    client.resend("D", client.order_body("again", "buy", 100, "10.00"), 2)
    client.resend("4", "123=Y|36=4|", 3)
    assert [pick(answer, "11 150") for answer in client.settle()] == ["11=again 150=8", "11=ahead 150=0"]


def test_a_low_number_ends_the_session_unless_it_is_a_possible_duplicate(lab):
    client = lab.client()
    client.order("once", "buy", 100, "10.00")
    client.resend("D", client.order_body("once", "buy", 100, "10.00"), 2)
    assert client.settle() == []
    client.send("0", seq=2)
    assert [pick(last, "35 58") for last in client.read_to_close()] == [
        "35=5 58=MsgSeqNum too low, expecting 5 but received 2"
    ]
    assert "too low" in lab.disconnected()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda message: message.replace(b"IBM", b"IBN"),
        lambda message: message.replace(b"\x019=1", b"\x019=0"),
        lambda message: message.replace(b"\x019=", b"\x019=x"),
        lambda message: wire.frame("34=2\x0135=0\x01"),
        lambda message: wire.frame("35=D\x0134=2\x01no tag\x01"),
    ],
)
def test_a_garbled_message_is_ignored_and_uses_no_number(lab, spoil):
    client = lab.client()
    client.socket.sendall(spoil(client.encode("D", client.order_body("bad", "buy", 100, "10.00"), seq=2)))
    assert [ack["11"] for ack in client.order("good", "buy", 100, "10.00")] == ["good"]


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("D", "55=IBM|", "373=1 371=11"),
        ("D", "11=a|38=abc|", "373=6 371=38"),
        ("D", "11=a|55=|", "373=4 371=55"),
        ("D", "11=a|999=x|", "373=0 371=999"),
        ("D", "11=a|55=A|55=B|", "371=55"),
        ("0", "55=IBM|", "373=2 371=55"),
        ("*", "", "373=11"),
    ],
)
def test_bad_syntax_gets_a_session_reject(lab, kind, body, expected):
    (reject,) = lab.client().ask(kind, body)
    assert pick(reject, "35 45 57 373 371") == f"35=3 45=2 57=0001 {expected}"


def test_a_message_may_come_a_byte_at_a_time_or_with_the_logon(lab):
    client = lab.client(logon=None)
    client.socket.sendall(client.encode("A", "98=0|108=30|") + client.encode("1", "112=together|"))
    for byte in client.encode("1", "112=apart|"):
        client.socket.sendall(bytes([byte]))
    assert [pick(client.read(), "35 112") for _ in range(3)] == ["35=A", "35=0 112=together", "35=0 112=apart"]


def test_a_silent_client_is_probed_and_then_dropped(lab):
    kinds = [message["35"] for message in lab.client(logon="108=1|").read_to_close()]
    assert "1" in kinds and set(kinds) <= {"0", "1"}
    assert "silent" in lab.disconnected() and "silent" in lab.findings()


@pytest.mark.parametrize("leave", ["logout", "close"])
def test_cancels_on_disconnect_are_collected_by_resend(lab, leave):
    client = lab.client()
    client.order("left", "buy", 100, "10.00")
    getattr(client, leave)()
    back = lab.client(seq=client.seq)
    back.send("2", "7=4|16=0|")
    assert [pick(report, "43 11 150 57") for report in back.settle()] == ["43=Y 11=left 150=4 57=0001"]
    assert ("no-logout" in lab.findings()) == (leave == "close")


def test_cancel_on_disconnect_can_be_switched_off():
    with Lab(A={"cancel_on_disconnect": False}) as lab:
        client = lab.client()
        client.order("stays", "buy", 100, "10.00")
        client.logout()
        assert (lab.disconnected(), lab.session().open_orders) == ("logged out", 1)


def test_orders_sent_just_before_a_logout_are_answered_first(lab):
    client = lab.client()
    client.socket.sendall(client.encode("D", client.order_body("last", "buy", 100, "10.00")) + client.encode("5"))
    assert [message["35"] for message in client.read_to_close()] == ["8", "5"]


@pytest.mark.parametrize(("settings", "logon"), [({}, "108=30|141=Y|"), ({"reset_on_logon": True}, "108=30|")])
def test_numbers_restart_on_request_or_by_setting(settings, logon):
    with Lab(A=settings) as lab:
        client = lab.client()
        client.order("old", "buy", 100, "10.00")
        client.logout()
        back = lab.client(logon=logon)
        assert pick(back.logon, "35 34") == "35=A 34=1"
        assert pick(back.order("new", "buy", 100, "10.00")[0], "34 150") == "34=2 150=0"


def test_the_days_roll_restarts_numbers_only_where_asked():
    with Lab(A={"reset_daily": True}) as lab:
        resetting, steady = lab.client("A"), lab.client("B")
        lab.wait(24 * HOUR)
        assert [message["35"] for message in resetting.read_to_close()] == ["5"]
        assert lab.client("A").logon["34"] == "1"
        assert steady.order("next", "buy", 100, "10.00")[0]["34"] == "2"


def test_poss_resend(lab):
    client = lab.client()
    client.order("live", "buy", 100, "10.00")
    assert client.ask("D", "97=Y|" + client.order_body("ignored", "buy", 100, "10.00")) == []
    assert client.ask("G", "97=Y|11=new|41=live|60=x|38=50|")[0]["150"] == "5"
    assert client.ask("F", "97=Y|11=cancel|41=new|")[0]["150"] == "4"
    assert client.ask("F", "97=Y|11=cancel|41=new|") == []


@pytest.mark.parametrize(("strict", "answer"), [(False, "150=0"), (True, "150=8")])
def test_a_long_resend_is_served_in_slices_and_in_order(strict, answer):
    with Lab(A={"strict": strict}) as lab:
        client = lab.client()
        count = 3 * RESEND_SLICE
        orders = [client.encode("D", client.order_body(f"n{n}", "buy", 100, "10.00")) for n in range(count)]
        client.socket.sendall(b"".join(orders))
        first = client.settle()
        request = client.encode("2", "7=1|16=0|")
        client.socket.sendall(request + client.encode("D", client.order_body("during", "buy", 100, "10.00")))
        *again, _, during = client.settle()
        assert [(m["34"], m["17"], m["43"]) for m in again] == [(m["34"], m["17"], "Y") for m in first]
        assert len(first) == count and pick(during, "150") == answer and during.get("58", "y")[0] == "y"


def test_shutdown_logs_clients_out():
    with Lab() as lab:
        client = lab.client()
        lab.run(lab.gateway.stop())
        assert [pick(message, "35 58") for message in client.read_to_close()] == [
            "35=5 58=the exchange is shutting down"
        ]
