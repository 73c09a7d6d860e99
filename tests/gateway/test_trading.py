"""Requests in and reports out, through QuickFIX and the engine."""

import re

import pytest
import quickfix

from gateway.fix.codec import wire
from gateway.fix.codec.dictionary import client_dictionary
from matching.calendar import HOUR, SECOND
from matching.commands import BreakTrade, CorrectTrade
from tests.support.fix import fields_of, pick
from tests.support.gateway import Lab

VARYING = ("8", "9", "10", "17", "34", "37", "52")


def steady(message):
    return {tag: value for tag, value in message.items() if tag not in VARYING}


def test_an_acknowledgement_and_a_fill_have_every_tag(lab):
    buyer, seller = lab.client("A"), lab.client("B")
    (ack,) = buyer.order("buy", "buy", 100, "10.00", extra="1=ACCT|439=ABCD|440=X1|")
    seller.order("sell", "sell", 40, "9.99")
    (fill,) = buyer.settle()
    common = "35=8|49=EDGX|56=A|50=TEST|57=0001|1=ACCT|11=buy|20=0|38=100|40=2|44=10.00|47=A|54=1|55=IBM|59=0|"
    common += "60=20260302-15:00:00.000|439=ABCD|440=X1|"
    assert steady(ack) == fields_of(f"{common}150=0|39=0|151=100|14=0|6=0|31=0|32=0|9690=10.00|9691=10.00|9730=A")
    assert steady(fill) == fields_of(
        f"{common}150=1|39=1|151=60|14=40|6=10.00|31=10.00|32=40|382=1|375=EDGX|9730=A|9882=V|9621=-0.06400"
    )
    assert re.fullmatch("[0-9A-Z]{12}", ack["37"]) and fill["37"] == ack["37"]
    assert re.fullmatch("0[0-9A-Z]{8}", fill["17"]) and fill["17"] != ack["17"]


def test_replace_then_cancel(lab):
    client = lab.client()
    (ack,) = client.order("first", "buy", 100, "10.00")
    (replaced,) = client.replace("second", "first", "38=200|44=10.01|")
    (stale,) = client.cancel("third", "first")
    (cancelled,) = client.ask("F", f"11=fourth|37={ack['37']}|")
    tags = "35 150 39 11 41 37 38 44 151 102 434"
    assert pick(replaced, tags) == f"35=8 150=5 39=5 11=second 41=first 37={ack['37']} 38=200 44=10.01 151=200"
    assert pick(stale, tags) == "35=9 39=8 11=third 41=first 37=NONE 102=1 434=1"
    assert pick(cancelled, tags) == f"35=8 150=4 39=4 11=fourth 41=second 37={ack['37']} 38=200 44=10.01 151=0"
    assert (stale["58"][:3], cancelled["58"][:3]) == ("O: ", "U: ")


def test_average_price_over_two_levels(lab):
    seller = lab.client("B")
    seller.order("low", "sell", 100, "10.00")
    seller.order("high", "sell", 200, "10.01")
    reports = lab.client().order("take", "buy", 300, "10.01")
    assert [report["6"] for report in reports] == ["0", "10.00", "10.006667"]


def test_a_failed_replace_can_cancel_the_original(lab):
    client = lab.client()
    client.order("first", "buy", 100, "10.00")
    answers = client.replace("second", "first", "38=1.5|9619=Y|")
    assert [pick(answer, "35 150 11 41 434") for answer in answers] == [
        "35=9 11=second 41=first 434=2",
        "35=8 150=4 11=first",
    ]


def test_answers_keep_the_order_of_their_causes(lab):
    client = lab.client()
    requests = [
        client.encode("D", client.order_body("good", "buy", 100, "10.00")),
        client.encode("D", client.order_body("bad", "buy", 100, "-1")),
        client.encode("R", "131=x|146=2|55=IBM|55=ZVZZT|"),
        client.encode("F", "11=cancel|41=good|"),
    ]
    client.socket.sendall(b"".join(requests))
    assert [pick(answer, "35 150 372 380 45") for answer in client.settle()] == [
        "35=8 150=0",
        "35=8 150=8",
        "35=j 372=R 380=3 45=4",
        "35=8 150=4",
    ]


@pytest.mark.parametrize(
    ("extra", "letter", "why"),
    [("55=NOPE|", "Y", "1"), ("38=25001|", "M", "3"), ("11=live|", "D", "6"), ("44=10.001|", "Z", "0")],
)
def test_the_engines_rejects(lab, extra, letter, why):
    client = lab.client()
    client.order("live", "buy", 100, "10.00")
    (reject,) = client.order("next", "buy", 100, "10.00", extra=extra)
    assert (pick(reject, "150 39 151 103"), reject["58"][:3]) == (f"150=8 39=8 151=0 103={why}", f"{letter}: ")


def test_an_order_after_hours_is_rejected_as_closed(lab):
    lab.wait(11 * HOUR)
    assert pick(lab.client().order("late", "buy", 100, "10.00")[0], "150 103") == "150=8 103=2"


def test_a_suffixed_symbol_comes_back_as_it_was_sent(lab):
    buyer = lab.client()
    buyer.order("split", "buy", 100, "10.00", "BRK", "65=B|")
    _, sold = lab.client("B").order("whole", "sell", 100, "10.00", "BRK.B")
    assert (pick(buyer.settle()[0], "150 55 65"), pick(sold, "55 65")) == ("150=2 55=BRK 65=B", "55=BRK.B")


@pytest.mark.parametrize(
    ("settings", "expected"), [({}, ["150=D 378=6 9690=10.05 9691=10.05"]), ({"restate_prices": False}, [])]
)
def test_sliding_is_restated_unless_switched_off(settings, expected):
    with Lab(A=settings) as lab:
        client = lab.client()
        lab.quote("10.00", "10.05")
        (ack,) = client.order("slid", "buy", 100, "10.05")
        lab.quote("10.00", "10.06")
        assert pick(ack, "9690 9691") == "9690=10.05 9691=10.04"
        assert [pick(report, "150 378 9690 9691") for report in client.settle()] == expected


def test_opt_in_report_fields():
    opted = {"sub_liquidity": True, "report_prices": False, "timestamps": "microseconds", "restate_pegs": "all"}
    with Lab(A=opted) as lab:
        client = lab.client()
        lab.quote("10.00", "10.10")
        (ack,) = client.order("mid", "buy", 100, None, extra="40=P|18=M|")
        lab.quote("10.00", "10.08")
        lab.client("B").order("hit", "sell", 100, "10.00")
        assert pick(ack, "18 60 9690") == "18=M 60=20260302-15:00:00.000000" and len(ack["52"]) == 24
        assert [pick(report, "150 378 31 9730") for report in client.settle()] == [
            "150=D 378=3 31=0",
            "150=2 31=10.04 9730=Am",
        ]


def test_refills_and_state_changes_are_restated_on_request():
    with Lab(A={"restate_refills": True, "state_tracking": True}) as lab:
        client = lab.client()
        lab.quote("10.00", "10.01")
        (ack,) = client.order("reserve", "buy", 2_000, "10.01", extra="9303=R|9400=ROUX|111=100|")
        lab.wait(SECOND)
        lab.quote("10.00", "10.05")
        lab.client("B").order("hit", "sell", 100, "10.01")
        rests, refill = (report for report in client.settle() if report.get("378") in ("4", "6") and "9690" in report)
        assert (pick(rests, "150 378 9730"), pick(refill, "150 378")) == ("150=D 378=4 9730=A", "150=D 378=6")
        assert refill["198"] != ack["37"] and refill["58"].startswith("r: ")


def test_a_prevented_self_trade_is_described_on_request():
    with Lab(A={"report_self_trades": True}) as lab:
        client = lab.client()
        (resting,) = client.order("small", "sell", 100, "10.00", extra="7928=DF|")
        reports = client.order("large", "buy", 300, "10.00", extra="7928=DF|")
        (cut,) = [report for report in reports if report["150"] == "D"]
        assert pick(cut, "11 378 151 32 31 198") == f"11=large 378=5 151=200 32=100 31=10.00 198={resting['37']}"


def test_a_routed_fill_names_the_contra_broker(lab):
    client = lab.client()
    lab.quote("10.00", "10.01", "NASDAQ")
    (ack,) = client.order("routed", "buy", 100, "10.01", extra="9303=R|9400=ROUX|")
    lab.wait(SECOND)
    (fill,) = client.settle()
    assert (ack["9730"], pick(fill, "150 375 9730"), fill["17"][0]) == ("X", "150=2 375=INET 9730=X", "R")


def test_an_order_posted_away_has_a_pending_cancel(lab):
    client = lab.client()
    lab.quote("10.00", "10.05")
    client.order("away", "buy", 100, "10.01", extra="9303=A|9400=ROUT|100=N|")
    lab.wait(SECOND)
    client.settle()
    answers = client.cancel("pull", "away")
    lab.wait(SECOND)
    assert [pick(answer, "150 39 11 41") for answer in answers + client.settle()] == [
        "150=6 39=6 11=pull 41=away",
        "150=4 39=4 11=pull 41=away",
    ]


def test_corrections_and_breaks_come_as_ucc():
    with Lab(B={"send_trade_breaks": False}) as lab:
        buyer, seller = lab.client("A"), lab.client("B")
        seller.order("sell", "sell", 100, "10.00")
        _, fill = buyer.order("buy", "buy", 100, "10.00")
        lab.execute(CorrectTrade(int(fill["17"], 36), 100_100))
        lab.execute(BreakTrade(int(fill["17"], 36)))
        same = f"19={fill['17']} 11=buy 32=100 31=10.00 42=20260302-15:00:00.000000000 9730=R"
        assert [pick(message, "35 20 19 11 32 31 42 9730 9620 9882") for message in buyer.settle()] == [
            f"35=UCC 20=2 {same} 9620=10.01 9882=W",
            f"35=UCC 20=1 {same}",
        ]
        assert [message["35"] for message in seller.settle()] == ["8"]


def test_every_kind_of_answer_passes_the_exported_dictionary(lab, tmp_path):
    (tmp_path / "cboe.xml").write_text(client_dictionary())
    dictionary = quickfix.DataDictionary(str(tmp_path / "cboe.xml"))
    client = lab.client()
    client.order("rests", "short", 300, "10.00", extra="111=100|1=X|439=ABCD|59=6|126=20260302-20:00:00|")
    *_, fill = client.order("takes", "buy", 100, "10.00")
    client.replace("smaller", "rests", "38=200|")
    client.cancel("gone", "smaller")
    client.ask("D", "11=empty|")
    client.ask("H", "11=smaller|")
    client.ask("R", "131=quote|")
    client.ask("D", "11=syntax|38=abc|")
    lab.execute(CorrectTrade(int(fill["17"], 36), 100_100))
    client.send("2", "7=1|16=0|")
    client.settle()
    sent = [event.data for event in lab.call(lab.gateway.messages, "A") if event.kind == "out"]
    for message in sent:
        dictionary.validate(quickfix.Message(message.decode(), dictionary, True))
    assert {wire.parse(message)["35"] for message in sent} == {"A", "8", "9", "j", "3", "4", "UCC"}
    assert all(b"\x01382=1\x01375=" in message for message in sent if b"\x01375=" in message)


def test_a_session_cannot_touch_anothers_order(lab):
    (ack,) = lab.client("A").order("mine", "buy", 100, "10.00")
    (answer,) = lab.client("B").ask("F", f"11=theft|37={ack['37']}|")
    assert pick(answer, "35 37 39 102") == "35=9 37=NONE 39=8 102=1"
    assert lab.session("A").open_orders == 1
