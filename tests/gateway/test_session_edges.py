"""The edges of FIX's session rules, on each version and each kind of session."""

import pytest

from gateway.fix.codec import wire
from gateway.fix.session import connection, timing
from gateway.fix.session.resends import RESEND_SLICE
from tests.support.fix import pick
from tests.support.gateway import Lab
from tests.support.market_data import request
from tests.support.served import wait_for
from tests.support.stock import VERSIONS

SESSIONS = [*(("order", version) for version in VERSIONS), ("market_data", "4.4"), ("drop", "4.2")]
every_version = pytest.mark.parametrize("lab", SESSIONS[:3], indirect=True, ids="-".join)
every_session = pytest.mark.parametrize("lab", SESSIONS, indirect=True, ids="-".join)


@pytest.fixture
def lab(request):
    kind, version = getattr(request, "param", SESSIONS[0])
    with Lab(A={"kind": kind, "fix_version": version}) as running:
        yield running


@pytest.fixture
def client(lab):
    return lab.client()


def answers(client, tags="35"):
    """All that comes before the answer to a TestRequest."""
    client.send("1", "112=sync|")
    return [pick(each, tags) for each in client.read_through(lambda message: message.get("112") == "sync")[:-1]]


def orders(client, count):
    return b"".join(client.encode("D", client.order_body(f"n{n}", "buy", 1, "10.00")) for n in range(count))


def altered(client, kind, body, changes):
    return wire.amend(client.encode(kind, body), changes)


def again(lab, client, **options):
    lab.disconnected(client.comp_id)
    return lab.client(client.comp_id, **{"seq": client.seq} | options)


# Gaps in what comes in


@every_session
def test_a_gap_straight_after_a_filled_gap_is_asked_for(client):
    client.send("0", seq=5)
    assert pick(client.read(), "35 7 16") == "35=2 7=2 16=0"
    client.resend("4", "123=Y|36=6|", 2)
    client.send("1", "112=ahead|", seq=7)
    assert pick(client.read(), "35 7 16") == "35=2 7=6 16=0"
    client.resend("4", "123=Y|36=7|", 6)
    assert client.read()["112"] == "ahead"


@every_version
def test_an_order_beyond_a_gap_that_follows_the_logons_gap_is_handled(lab, client):
    client.close()
    back = again(lab, client, seq=5)
    assert pick(back.read(), "35 7") == "35=2 7=2"
    back.resend("4", "123=Y|36=6|", 2)
    back.seq = 7
    back.socket.sendall(orders(back, 1))
    assert pick(back.read(), "35 7") == "35=2 7=6"
    back.resend("4", "123=Y|36=7|", 6)
    assert answers(back, "11 150") == ["11=n0 150=0"]


@every_session
def test_a_message_lost_from_the_resend_is_asked_for_again(client):
    client.send("0", seq=5)
    client.resend("0", "", 2)
    client.resend("0", "", 4)
    client.resend("0", "", 3)
    client.seq = 6
    assert answers(client, "35 7") == ["35=2 7=2", "35=2 7=3"]


@pytest.mark.parametrize(("patience", "requests"), [(60, 1), (0, 3)])
def test_one_gap_is_asked_for_again_only_after_a_while(client, monkeypatch, patience, requests):
    monkeypatch.setattr(timing, "ASK_AGAIN_SECONDS", patience)
    client.seq = 3
    client.socket.sendall(orders(client, 3))
    client.resend("4", "123=Y|36=3|", 2)
    assert answers(client) == ["35=2"] * requests + ["35=8"] * 3


@pytest.mark.parametrize(
    ("kind", "body", "answer"), [("3", "45=1|", []), ("2", "7=1|16=1|", ["35=4"]), ("0", "55=IBM|", ["35=3"])]
)
@every_session
def test_no_message_beyond_a_gap_stands_in_for_the_missing_one(lab, client, kind, body, answer):
    client.send(kind, body, seq=3)
    assert [pick(each, "35 7") for each in client.read_through(lambda each: "7" in each)] == [*answer, "35=2 7=2"]
    assert lab.session().next_in == 2


@pytest.mark.parametrize("filled", [False, True])
@every_version
def test_what_waited_beyond_a_gap_is_dropped_when_the_numbers_restart(client, filled):
    client.seq = 3
    client.socket.sendall(orders(client, 3))
    assert client.read()["35"] == "2"
    client.resend("4", "123=Y|36=4|", 2 if filled else 9)  # which passes over the first
    assert [client.read()["11"] for _ in range(2 * filled)] == ["n1", "n2"] * filled
    client.seq = 1
    client.send("A", "98=0|108=300|141=Y|" + "1137=9|" * (client.dialect.version == "5.0"))
    assert pick(client.read(), "35 34 141") == "35=A 34=1 141=Y"
    assert [answers(client) for _ in range(10)] == [[]] * 10


def test_a_logon_that_a_gap_fill_passed_over_uses_no_number_after_they_restart(lab):
    client = lab.client(seq=3)
    client.resend("4", "123=Y|36=4|", 1)
    client.seq = 1
    client.send("A", "98=0|108=300|141=Y|")
    assert [answers(client) for _ in range(3)] == [["35=2", "35=A"], [], []]


@pytest.mark.parametrize("body", ["123=Y|36=2|", "123=Y|36=1|", "36=1|", f"36={2**64 - 1}|"])
@every_session
def test_a_sequence_reset_that_goes_nowhere_is_rejected(client, body):
    client.send("4", body, seq=2)
    assert answers(client, "35 372 373") == ["35=3 372=4 373=5"]


@pytest.mark.parametrize("kind", ["D", "0"])
@pytest.mark.parametrize("number", ["", "x", "-1"])
def test_a_message_without_a_number_ends_the_session(client, kind, number):
    client.socket.sendall(altered(client, kind, "11=a|" * (kind == "D"), {"34": number}))
    assert client.read_type("5")["58"] == "MsgSeqNum (34) is missing, or is not a sequence number"


@pytest.mark.parametrize("tag", ["49", "52", "56"])
@pytest.mark.parametrize(("seq", "next_in"), [(2, 3), (9, 2)])
@every_version
def test_a_request_with_half_a_header_is_rejected_and_counts_only_in_its_turn(lab, client, tag, seq, next_in):
    client.socket.sendall(altered(client, "D", "11=a|", {tag: "", "34": str(seq)}))
    assert pick(client.read(), "35 45 371 372 373") == f"35=3 45={seq} 371={tag} 372=D 373=1"
    assert lab.session().next_in == next_in


@pytest.mark.parametrize("kind", ["D", "0"])
@pytest.mark.parametrize(("seq", "next_in"), [(2, 3), (9, 2)])
def test_another_fix_version_ends_the_session_and_counts_only_in_its_turn(lab, client, kind, seq, next_in):
    _, _, *fields, _ = wire.pairs(client.encode(kind, seq=seq))
    client.socket.sendall(wire.frame(wire.join(dict(fields)), "FIX.4.1"))
    assert pick(client.read(), "35 58") == "35=5 58=Incorrect BeginString"
    assert lab.session().next_in == next_in


# Logouts


@every_session
def test_a_logout_beyond_a_gap_uses_no_number(lab, client):
    client.seq += 1
    assert [each["35"] for each in client.logout()] == ["5"]
    assert pick(again(lab, client).read(), "35 7") == "35=2 7=2"


@pytest.mark.parametrize(("seq", "next_in"), [(2, 4), (4, 5), (9, 4)])
@pytest.mark.parametrize("is_an_answer", [False, True])
def test_a_logout_counts_only_in_its_turn_even_after_a_restart(tmp_path, seq, next_in, is_an_answer):
    with Lab(store_dir=tmp_path) as lab:
        client = lab.client()
        client.send("0")
        answers(client)
        if is_an_answer:
            lab.inject("logout")
        client.send("5", seq=seq)
        assert [each["35"] for each in client.read_to_close()] == ["5"]
    with Lab(store_dir=tmp_path) as lab:
        assert lab.session().next_in == next_in


ENDINGS = {
    "its own Logout": lambda client: client.encode("5"),
    "a low number": lambda client: client.encode("D", "11=a|", seq=1),
    "another CompID": lambda client: altered(client, "D", "11=a|", {"56": "NYSE"}),
    "a wrong clock": lambda client: altered(client, "D", "11=a|", {"52": "20200101-00:00:00"}),
    "no number": lambda client: altered(client, "D", "11=a|", {"34": ""}),
    "too long a message": lambda client: client.encode("0", f"112={'x' * 9_000}|"),
}


@pytest.mark.parametrize("ending", ENDINGS)
@every_version
def test_our_logout_follows_the_reports_of_earlier_orders(client, ending):
    client.socket.sendall(orders(client, 150) + ENDINGS[ending](client))
    kinds = [each["35"] for each in client.read_through(lambda message: message["35"] == "5")]
    assert kinds[:150] == ["8"] * 150


def log_out_behind(lab, client, data):
    """Have the exchange log the client out at the moment when it has read all this, and handled none of it."""

    def arrive():
        peer = lab.gateway._door.lines[client.comp_id].connection
        peer.client.data_received(data)
        peer.log_out("goodbye")

    lab.call(arrive)
    return [each["35"] for each in client.read_through(lambda message: message.get("58") == "goodbye")]


@pytest.mark.parametrize("last", ["D", "0"])
def test_a_logout_by_the_operator_follows_the_reports_of_orders_that_have_come(lab, client, monkeypatch, last):
    monkeypatch.setattr(connection, "LOGOUT_WAITS_SECONDS", 60)
    data = orders(client, 300) + (client.encode("0") if last == "0" else b"")
    assert log_out_behind(lab, client, data) == ["8"] * 300 + ["5"]


def test_a_logout_does_not_wait_for_ever_and_the_orders_left_are_asked_for_again(monkeypatch):
    monkeypatch.setattr(connection, "LOGOUT_WAITS_SECONDS", 0.05)
    with Lab(A={"rate_limit": 2, "rate_limit_pauses": True}) as lab:
        client = lab.client()
        *reports, _ = log_out_behind(lab, client, orders(client, 50))
        client.close()
        assert len(reports) < 50
        assert pick(again(lab, client).read(), "35 7") == f"35=2 7={2 + len(reports)}"


def test_a_drop_copys_logout_follows_its_copies_and_a_resend():
    with Lab(D={"kind": "order_drop", "firm": "A"}) as lab:
        trader, drop, count = lab.client(), lab.client("D"), 2 * RESEND_SLICE
        trader.socket.sendall(orders(trader, count))
        trader.settle()
        drop.socket.sendall(drop.encode("2", "7=2|16=0|") + drop.encode("5"))
        seen = [pick(each, "35 43") for each in drop.read_to_close() if each["35"] != "9"]
        assert seen == ["35=8"] * count + ["35=8 43=Y"] * count + ["35=5"]


@every_session
def test_our_logout_follows_a_snapshot_that_was_asked_for(client):
    client.socket.sendall(client.encode("V", request()) + client.encode("5"))
    assert [each["35"] for each in client.read_to_close()] == ["W", "5"]


def test_an_unanswered_logout_ends_a_session_that_has_no_heartbeats(lab, monkeypatch):
    monkeypatch.setattr(connection, "LOGOUT_SECONDS", 0.01)
    client = lab.client(logon="108=0|")
    client.socket.sendall(ENDINGS["another CompID"](client))
    assert [each["35"] for each in client.read_to_close()] == ["3", "5"]
    assert "CompID problem" in lab.disconnected()


# Rejects


@every_session
def test_a_session_reject_is_resent(client):
    client.send("0", "55=IBM|")
    answers(client)
    reject = client.received[1]
    client.send("2", "7=1|16=0|")
    assert answers(client, "35 34 43 36") == ["35=4 34=1 43=Y 36=2", "35=3 34=2 43=Y", "35=4 34=3 43=Y 36=4"]
    resent = client.received[-3]
    assert (pick(resent, "45 58 371 373"), resent["122"]) == (pick(reject, "45 58 371 373"), reject["52"])


def test_a_session_reject_is_resent_after_a_restart(tmp_path):
    with Lab(store_dir=tmp_path) as lab:
        client = lab.client()
        client.send("D", "11=a|38=1|38=2|")
        client.logout()
    with Lab(store_dir=tmp_path) as lab:
        back = lab.client(seq=client.seq)
        back.send("2", "7=2|16=2|")
        assert answers(back, "35 34 43 371") == ["35=3 34=2 43=Y 371=38"]


@pytest.mark.parametrize("kind", ["3", "j"])
@every_session
def test_a_reject_is_never_answered_with_a_reject(lab, client, kind):
    sound = "45=1|372=8|" + "380=3|" * (kind == "j")
    for body in (sound, "", "45=x|", "45=1|45=2|", "45=1|58=|", "45=1|999=x|", "45=1|354=9|355=x|", "45=1|97=Y|"):
        client.send(kind, body)
    for changes in ({"49": ""}, {"52": ""}, {"43": "x"}, {"97": "Y"}, {"122": "x"}):
        client.socket.sendall(altered(client, kind, sound, changes))
    client.send(kind, f"43=Y|{sound}", seq=2)  # with no OrigSendingTime
    assert answers(client) == []
    assert lab.session().next_in == client.seq


@pytest.mark.parametrize("kind", ["3", "j"])
@pytest.mark.parametrize("changes", [{"56": "NYSE"}, {"52": "20200101-00:00:00"}, {"52": "x"}])
def test_a_reject_that_ends_the_session_gets_only_the_logout(client, kind, changes):
    client.socket.sendall(altered(client, kind, "45=1|", changes))
    assert [each["35"] for each in client.logout()] == ["5"]


@pytest.mark.parametrize("kind", ["3", "j"])
def test_a_malformed_reject_beyond_a_gap_gets_only_a_resend_request(client, kind):
    client.send(kind, "45=x|", seq=3)
    client.resend("4", "123=Y|36=4|", 2)
    client.seq = 4
    assert answers(client, "35 7") == ["35=2 7=2"]


# Resends


@every_session
def test_no_gap_fill_goes_backwards_or_beyond_what_was_sent(client):
    def resent(first, last):
        client.send("2", f"7={first}|16={last}|")
        client.send("2", "7=1|16=1|")  # whose answer takes no number
        return [pick(each, "35 36 371") for each in (client.read(), client.read())]

    assert answers(client) == answers(client) == []
    for first, last, new in [(1, 0, 4), (0, 0, 4), (2, 2, 3), (3, 999_999, 4), (2, 10**17, 4), (2, 10**30, 4)]:
        assert resent(first, last) == [f"35=4 36={new}", "35=4 36=2"]
        assert client.received[-2]["34"] == str(first or 1)
    for first, last, tag in [(4, 0, 7), (50, 60, 7), (10**30, 0, 7), (-1, 0, 7), (3, 2, 16), (1, -1, 16)]:
        assert resent(first, last) == [f"35=3 371={tag}", "35=4 36=2"]


@every_session
def test_a_huge_empty_range_is_one_gap_fill(lab, client):
    client.send("0", "55=IBM|")
    client.read()
    lab.call(lab.gateway.set_sequence, client.comp_id, None, 999_999_000)
    client.send("2", "7=2|16=0|")
    assert answers(client, "35 34 36") == ["35=3 34=2", "35=4 34=3 36=999999000"]


@every_session
def test_a_resend_request_that_is_itself_resent_is_served_once(client):
    client.send("2", "7=1|16=0|")
    client.resend("2", "7=1|16=0|", 2)
    assert answers(client) == ["35=4"]


@every_session
def test_both_sides_may_have_a_gap_at_once(client):
    client.send("2", "7=1|16=0|", seq=3)
    client.resend("4", "123=Y|36=3|", 2)
    client.seq = 4
    assert answers(client, "35 34 7 36") == ["35=4 34=1 36=2", "35=2 34=2 7=2"]


@pytest.mark.parametrize("lab", SESSIONS[1:3], indirect=True)
@pytest.mark.parametrize(("seq", "awaited"), [(3, 4), (9, 3)])
def test_a_logon_may_say_which_number_it_expects(lab, client, seq, awaited):
    client.socket.sendall(orders(client, 1))
    client.read()
    client.close()
    back = again(lab, client, seq=seq, logon="108=300|789=3|")
    assert pick(back.logon, "34 789") == f"34=4 789={awaited}"
    if awaited < seq:
        back.resend("4", "123=Y|36=10|", awaited)
    assert answers(back, "35 34 150 36") == ["35=8 34=3 150=4", "35=4 34=4 36=5"]
    assert back.received[-1]["34"] == "5"


def test_heartbeats_are_read_during_a_resend(lab):
    client = lab.client()
    client.socket.sendall(orders(client, 2 * RESEND_SLICE))
    client.settle()
    lab.inject("latency", ms=10_000, direction="out")  # which holds the second slice back
    client.socket.sendall(client.encode("2", "7=1|16=0|") + client.encode("0") + client.encode("0"))
    wait_for(lambda: lab.session().next_in == client.seq, "the Heartbeats")
    assert lab.session().messages_out < 4 * RESEND_SLICE
    lab.inject("disconnect")


def test_a_heartbeat_is_due_only_after_a_silence_and_not_while_a_test_request_is_unanswered():
    beats = timing.Heartbeats()
    assert not beats.is_due(100, 0)
    beats.interval, beats.last_sent = 30, 100
    assert [beats.is_due(now, 5) for now in (101, 129, 130)] == [False, False, True]
    beats.probed(5)
    assert [beats.is_due(140, received) for received in (5, 6)] == [False, True]
