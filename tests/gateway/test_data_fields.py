"""A data field is read by its length, so it may hold any byte, and nothing in it is taken for a tag."""

import pytest

from gateway.fix.codec import wire
from gateway.fix.codec.log_reader import find_messages
from tests.support.fix import pick
from tests.support.gateway import Lab
from tests.support.market_data import request
from tests.support.stock import VERSIONS

CONTENTS = [
    "ab|cd",
    "x|9479=I",
    "x|38=900",
    "|34=1|43=Y|49=B|35=5|",
    "x|10=000|8=FIX.4.2|9=5|35=5|10=000|",
    "x|354=1|355=y",
    "\0\xff=|",
]


def data(content, length_tag=354, tag=355):
    return f"{length_tag}={len(content)}|{tag}={content}|"


@pytest.fixture(params=VERSIONS)
def lab(request):
    version = {"fix_version": request.param}
    with Lab(A=version, PRICES=version | {"kind": "market_data"}, DROP=version | {"kind": "drop"}) as running:
        yield running


def test_an_order_is_taken_whole_and_stays_displayed(lab):
    client = lab.client()
    for n, content in enumerate(CONTENTS):
        order = client.order_body(f"n{n}", "buy", 100, "10.00")
        for body in (data(content, 212, 213) + order, order + data(content), order + data(content, 93, 89)):
            assert [pick(ack, "150 38") for ack in client.ask("D", body)] == ["150=0 38=100"]
            assert client.ask("F", f"11=c|41=n{n}|{data(content)}")[0]["150"] == "4"
    client.ask("D", order + data("x|9479=I"))
    watcher = lab.client("PRICES")
    assert pick(watcher.ask("V", request(mode=0, types="0"))[0], "35 270 271") == "35=W 270=10.00 271=100"


@pytest.mark.parametrize("name", ["A", "PRICES", "DROP"])
def test_any_other_message_may_have_one(lab, name):
    client = lab.client(name, logon="108=300|" + data("x|141=Y|108=1", 95, 96))
    assert pick(client.logon, "108 141") == "108=300"
    for content in CONTENTS:
        client.send("1", data(content, 90, 91) + "112=seen|")
        assert client.read()["112"] == "seen"
        assert [each["35"] for each in client.ask("V", data(content, 212, 213) + request(mode=0))] == ["W"]
        assert [pick(each, "35 372") for each in client.ask("B", data(content, 358, 359))] == ["35=j 372=B"]
    client.send("5", data("x|34=99"))
    assert [each["35"] for each in client.read_to_close()] == ["5"]
    assert lab.session(name).next_in == client.seq


@pytest.mark.parametrize("length", ["3", "9", "99999", "-1", "9" * 30])
def test_a_wrong_length_is_rejected_by_name_and_costs_no_other_order(lab, length):
    client = lab.client()
    bodies = [client.order_body(name, "buy", 100, "10.00") for name in "abc"]
    bodies[1] += f"354={length}|355=x|9479=I|"
    client.socket.sendall(b"".join(client.encode("D", body) for body in bodies))
    before, reject, after = client.settle()
    assert (before["11"], pick(reject, "35 45 371 372 373"), after["11"]) == ("a", "35=3 45=3 371=354 372=D 373=5", "c")
    assert reject["58"] == "tag 354 is not the number of bytes in tag 355"


def test_a_length_that_comes_after_its_field_must_fit_too(lab):
    client = lab.client()
    (reject,) = client.ask("D", client.order_body("a", "buy", 100, "10.00") + "355=x|9479=I|354=8|")
    assert pick(reject, "35 371") == "35=3 371=354"


def test_a_password_may_hold_soh_and_none_of_it_is_kept():
    with Lab(A={"password": "open\x0158=sesame"}) as lab:
        wrong = lab.client(logon=None)
        wrong.send("A", "98=0|108=30|95=5|96=open|58=sesame|")
        assert wrong.read_to_close() == [] and "(95) is not the number of bytes" in lab.refusals()[0]
        assert lab.client(logon="108=30|" + data("open|58=sesame", 95, 96)).logon["35"] == "A"
        kept = [event.data for event in lab.call(lab.gateway.messages, "A")]
        assert sum(b"96=***" in message for message in kept) == 2 and b"sesame" not in b"".join(kept)


@pytest.mark.parametrize("content", CONTENTS[:-1])
@pytest.mark.parametrize("separator", [wire.SOH, "|", "^A"])
def test_every_reader_finds_the_same_fields(content, separator):
    message = wire.frame(f"35=D|{data(content)}38=100|".replace("|", wire.SOH))
    fields = [("35", "D"), ("354", str(len(content))), ("355", content.replace("|", wire.SOH)), ("38", "100")]
    assert wire.pairs(message)[2:-1] == fields
    assert (wire.field(message, b"38"), wire.field(message, b"9479")) == (b"100", b"")
    assert wire.printable(message).count("|") == 7
    (logged,) = find_messages(message.decode().replace(wire.SOH, separator))
    assert logged.fields[2:-1] == fields and not logged.flaws
