"""`sandbook certify --free`, against clients that were not written for it."""

from datetime import UTC, datetime, timedelta

import quickfix

from gateway.fix.codec import wire
from sandbook.certification.catalog import all_cases
from tests.support.certifying import SESSION, certifying, only
from tests.support.fix import FixClient, pick
from tests.support.served import request, wait_for
from tests.support.stock import StockClient

SESSION_CASES = [case.number for case in all_cases() if case.group == "session"]


class Oms(StockClient):
    """QuickFIX on its stock dictionary. Only the sub IDs, and how soon it beats and reconnects, are set for Cboe."""

    def __init__(self, port, folder):
        super().__init__(port, "OMS1", "4.2", folder, HeartBtInt=1)
        defaults = quickfix.Dictionary()
        defaults.setInt("ReconnectInterval", 1)
        self._settings.set(defaults)

    def toAdmin(self, message, session):
        message.getHeader().setField(50, "DESK")
        message.getHeader().setField(57, "TEST")
        super().toAdmin(message, session)

    toApp = toAdmin

    def __exit__(self, *_):
        self._free()


def test_a_client_with_a_fixed_script_that_reads_only_fix_passes_what_it_covers(tmp_path):
    expiry = f"{datetime.now(UTC) + timedelta(hours=1):%Y%m%d-%H:%M:%S}"
    script = [
        ("D", "11=k1|55=TSLA|54=1|38=1|40=1|47=A"),
        ("D", "11=k2|55=AAPL|54=1|38=137|40=2|44=187.5|47=P|59=0"),
        ("D", "11=k3|55=AAPL|54=2|38=12000|40=2|44=150|47=R|59=1"),
        ("D", "11=k4|55=AAPL|54=5|38=300|40=2|44=900|47=A|59=3|114=N"),
        ("D", "11=k5|55=GOOG|54=6|38=50|40=2|44=171.33|47=A|59=4"),
        ("D", "11=k6|55=BF|65=B|54=1|38=100|40=2|44=31.07|47=A|59=5"),
        ("D", f"11=k7|55=SNDL|54=1|38=25001|40=2|44=0.4321|47=A|59=6|126={expiry}"),
        ("G", "11=k8|41=k2|55=AAPL|54=1|38=200|40=2|44=187.5"),
        ("G", "11=k9|41=k8|55=AAPL|54=1|38=200|40=2|44=190"),
        ("F", "11=k10|41=k9|55=AAPL|54=1|38=200"),
    ]
    covered = [*SESSION_CASES, *range(201, 214), *range(218, 222), 306, 307, 309, 310]
    with certifying(tmp_path, "--free", "--lull", 1, "--session", "OMS1:standard", *only(*covered)) as run:
        with Oms(run.ports["fix_port"], tmp_path) as oms:
            for kind, body in script:
                oms.send(kind, f"{body}|{'21=1|' * (kind != 'F')}60={wire.utc_now()}|")
            oms._until(lambda: run.process.poll() is not None, "the end of the run")
        assert (run.exit_code(), oms.rejects) == (0, []), run.terminal
    passed = run.cases("passed")
    assert sorted(passed) == covered
    assert "It leaves open whether the client counts a part that fills before the cancel." in passed[210]
    assert not any("Attested" in text for text in passed.values())


def test_with_no_case_to_hold_them_orders_meet_a_real_market_around_the_first_price(tmp_path):
    def answers(*order):
        return [pick(each, "11 150 32 31") for each in client.order(*order) if each["150"] != "0"]

    with certifying(tmp_path, "--free", *only(204)) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        assert answers("m", "buy", 20_000, None, "NEW", "40=1|") == ["11=m 150=2 32=20000 31=10.01"]
        assert answers("s", "sell", 40, "187.50", "NEW") == []
        assert answers("b", "buy", 100, "187.50", "NEW") == ["11=s 150=2 32=40 31=187.50", "11=b 150=1 32=40 31=187.50"]
        assert answers("far", "buy", 100, "150.00", "NEW", "59=3|") == ["11=far 150=4 32=0 31=0"]
        assert answers("fok", "buy", 5_000, "190.00", "NEW", "59=4|") == ["11=fok 150=2 32=5000 31=187.51"]
        book = request(run.ports["http_port"], "GET", "/api/v1/symbols/NEW/book")[1]
        assert ([pick(each, "qty price") for each in book["bids"]], book["asks"]) == (["qty=60 price=187.50"], [])
        assert pick(client.replace("b2", "b", "44=188.00|")[-1], "150 32 31") == "150=2 32=60 31=187.51"


def test_an_order_that_would_trade_is_held_only_while_a_case_may_need_its_replace(tmp_path):
    with certifying(tmp_path, "--free", *only(204, 307)) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        for name, price in [("a", "20.00"), ("b", "21.00"), ("c", "20.50")]:
            assert [each["150"] for each in client.order(name, "buy", 100, price, "NEW")] == ["0"]
        assert pick(client.replace("c2", "c", "40=1|")[-1], "150 31") == "150=2 31=20.01"
        client.send("G", f"11=b2|41=b|38=300|60={wire.utc_now()}|")
        assert [pick(client.read_type("8"), "11 150 32") for _ in range(2)] == [
            "11=b2 150=5 32=0",
            "11=b2 150=2 32=300",
        ]
        assert run.case(307)["verdict"] == "passed"


def test_held_orders_that_cross_trade_in_a_lull(tmp_path):
    with certifying(tmp_path, "--free", "--lull", 0.1, *only(307)) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        client.send("D", client.order_body("s", "sell", 100, "20.00", "NEW"))
        client.send("D", client.order_body("b", "buy", 40, "20.00", "NEW"))
        fills = [pick(client.read_type("8"), "11 32 151") for _ in range(4)][2:]
        assert fills == ["11=s 32=40 151=60", "11=b 32=40 151=0"]


def test_no_case_routes_a_book_only_order_or_queues_a_post_only_one(tmp_path):
    with certifying(tmp_path, "--free", *only(305, 321)) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        for name, extra in [("post", "9303=P|"), ("book", "9303=B|"), ("plain", "9303=|")]:
            client.order(name, "buy", 500, "20.00", "NEW", extra)
        wait_for(lambda: len(run.call()[1]["questions"]) == 2)
        assert {each["case"]: each["cl_ord_id"] for each in run.call()[1]["questions"]} == {321: "book", 305: "plain"}


def test_no_order_is_touched_while_it_may_be_amended_and_a_bad_one_is_named(tmp_path):
    with certifying(tmp_path, "--free", *only(201, 202, 203, 205, 213, 221)) as run:
        client = FixClient(run.ports["fix_port"], SESSION, header="")
        for name, side, price, extra in [
            ("<i>1", "buy", "187.50", "47=|"),
            ("2", "sell", "1.00", "47=P|"),
            ("3", "buy", "5000.00", "47=P|"),
        ]:
            assert [pick(each, "150 151") for each in client.order(name, side, 9_000, price, "NEW", extra)] == [
                "150=0 151=9000"
            ]
        client.order("4", "short", "abc", "10.00", "NEW", "47=P|")
        client.order("5", "buy", 100, "10.00", "NEW", "47=P|59=6|126=20200101-10:00:00|")
        client.order("2", "buy", 100, "10.00", "NEW", "47=P|")
        run.await_verdict(221)
        assert run.case(205)["needs"] == "Send an order with OrderCapacity (47) of A (agency)."
        assert run.interrupt() == 1
    assert set(run.cases("passed")) == {201, 202}
    assert "Attempt 1: Failed: Order <i>1 has no OrderCapacity (47)" in run.cases("passed")[201]
    failed = run.cases("failed")
    assert "OrderQty" in failed[203]
    assert failed[205].startswith("Not shown. Send an order with OrderCapacity (47)")
    assert failed[213].startswith("Order 5 was refused: ExpireTime (126) is 2020-01-01")
    assert failed[221] == "Order 2 has ClOrdID (11) = 2; expected one not used before."
    assert "<i>1" not in run.html


def test_the_clients_records_need_an_answer_and_a_wrong_one_fails(tmp_path):
    with certifying(tmp_path, "--free", *only(301, 318, 320)) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        for name in "abc":
            client.send("D", client.order_body(name, "sell", 1_000, "42.42", "XYZ"))
        wait_for(lambda: len(run.call()[1]["questions"]) == 3)
        asked = {question["case"]: question["id"] for question in run.call()[1]["questions"]}
        assert run.call("/answers", {"question": 99, "answer": 1})[0] == 404
        assert run.call("/answers", {"question": asked[301], "answer": "-1"})[0] == 400
        assert run.call("/answers", {"question": asked[301], "answer": 800})[0] == 204
        run.call("/answers", {"question": asked[318], "answer": "300"})
        assert [pick(run.await_verdict(n), "verdict attested") for n in (301, 318)] == [
            "verdict=passed attested=True",
            "verdict=failed attested=True",
        ]
        assert run.interrupt() == 1
    assert run.cases("passed")[301].startswith("Attested. ")
    assert run.cases("failed")[318].endswith("The operator gave 300 as the shares filled; expected 200.")
    assert run.cases("failed")[320].startswith("Not shown. Answer question")
    assert "1 passed (1 attested), 1 failed, 1 not shown" in run.terminal


def test_with_every_case_chosen_a_blind_script_keeps_the_orders_that_it_amends(tmp_path):
    with certifying(tmp_path, "--free", *[word for number in SESSION_CASES for word in ("--skip", number)]) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        for name, extra in zip("abcdefg", ["", "", "", "", "47=P|", "59=3|", "59=4|"], strict=True):
            client.send("D", client.order_body(name, "buy", 100, "187.50", "AAPL", extra))
        client.replace("e2", "e", "38=300|")
        client.replace("e3", "e2", "44=187.00|")
        client.cancel("e4", "e3")
        assert {run.await_verdict(number)["verdict"] for number in (206, 210, 221, 306, 307, 309, 310)} == {"passed"}
        assert {each["11"] for each in client.received if each.get("150") == "8"} == {"f", "g"}
        assert run.interrupt() == 1
    assert all(reason.startswith("Not shown.") for reason in run.cases("failed").values())


def test_a_delayed_order_still_shows_its_replace_and_one_that_is_sent_again_fails(tmp_path):
    with certifying(tmp_path, "--free", *only(307, 310, 322)) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        first, second = (client.order_body(name, "buy", 100, "5.00", "XYZ") for name in "ab")
        burst = [("D", first), ("G", f"11=a2|41=a|38=200|60={wire.utc_now()}|"), ("F", "11=a3|41=a2|")]
        client.socket.sendall(b"".join(client.encode(*message) for message in burst))
        wait_for(lambda: run.case(322)["attempts"])
        client.send("D", second)
        client.send("D", second)
        run.await_verdict(322)
        client.close()
        assert run.exit_code() == 1
    assert set(run.cases("passed")) == {307, 310}
    assert run.cases("failed")[322].endswith("sent it again in the meantime, under the same ClOrdID (11).")
