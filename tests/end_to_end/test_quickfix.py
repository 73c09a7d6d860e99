"""The whole path, with a real QuickFIX initiator that validates every message against the exported dictionary."""

import pytest

from sandbook.client.initiator import Initiator
from tests.support.feed import FeedSubscriber


@pytest.fixture
def fix(lab, tmp_path):
    with Initiator(lab.ports["fix_port"], ["BROKER1", "BROKER2", "RETAIL1"], tmp_path) as initiator:
        yield initiator


def enter(fix, session, name, side, qty, price, tags=None):
    order = {"11": name, "55": "IBM", "54": side, "38": str(qty), "40": "2", "44": price, "47": "A"}
    fix.send(session, "D", order | (tags or {}))
    return fix.receive(session)


def pick(report, *tags):
    return tuple(report.get(str(tag)) for tag in tags)


def test_retail_priority_overtakes_in_the_fills_and_on_the_feed(lab, fix):
    with FeedSubscriber(lab.ports["mqtt_port"]) as feed:
        early = enter(fix, "BROKER1", "early", "1", 100, "250.00")
        retail = enter(fix, "RETAIL1", "retail", "1", 100, "250.00", {"9416": "X", "9732": "R"})
        book = lab.call("GET", "/symbols/IBM/book")
        assert feed.book("IBM", through=book["seq"]) == book
        assert [(bid["order_id"], bid["participant"], bid["retail_priority"]) for bid in book["bids"]] == [
            (retail["37"], "RTAL", True),
            (early["37"], None, False),
        ]

        enter(fix, "BROKER2", "seller", "2", 150, "250.00")
        fills = [fix.receive(session) for session in ("RETAIL1", "BROKER1", "BROKER2", "BROKER2")]
        assert [pick(fill, 11, 150, 32, 151, 9730, 9882) for fill in fills] == [
            ("retail", "2", "100", "0", "A", "ZA"),
            ("early", "1", "50", "50", "A", "V"),
            ("seller", "1", "100", "50", "R", "W"),
            ("seller", "2", "50", "0", "R", "W"),
        ]
        book = lab.call("GET", "/symbols/IBM/book")
        assert feed.book("IBM", through=book["seq"]) == book


def test_an_order_is_replaced_cancelled_and_then_unknown(fix):
    order_id = enter(fix, "BROKER1", "one", "1", 100, "250.00")["37"]
    fix.send("BROKER1", "G", {"11": "two", "41": "one", "38": "300", "44": "250.01"})
    fix.send("BROKER1", "F", {"11": "three", "41": "two"})
    fix.send("BROKER1", "F", {"11": "four", "41": "two"})
    assert [pick(fix.receive("BROKER1"), 35, 150, 11, 41, 37, 151) for _ in range(3)] == [
        ("8", "5", "two", "one", order_id, "300"),
        ("8", "4", "three", "two", order_id, "0"),
        ("9", None, "four", "two", "NONE", None),
    ]


@pytest.mark.parametrize(
    ("tags", "reason"),
    [({"55": "NOPE"}, "Y"), ({"38": "30000"}, "M"), ({"44": "250.001"}, "Z"), ({"54": "9"}, "Z"), ({"59": "?"}, "Z")],
)
def test_a_reject_is_itself_a_valid_message(fix, tags, reason):
    report = enter(fix, "BROKER1", "bad", "1", 100, "250.00", tags)
    assert (report["150"], report["39"], report["58"][:2]) == ("8", "8", f"{reason}:")


def test_a_midpoint_fill_is_corrected_and_then_busted(lab, fix):
    enter(fix, "BROKER1", "peg", "1", 100, "251.00", {"40": "P", "18": "M"})
    enter(fix, "BROKER2", "seller", "2", 100, "249.95", {"59": "3"})
    fill = fix.receive("BROKER1")
    assert pick(fill, 31, 9882) == ("250.00", "MM")
    lab.call("POST", f"/executions/{fill['17']}/correct", {"price": "250.01"})
    lab.call("POST", f"/executions/{fill['17']}/bust", {})
    assert [pick(fix.receive("BROKER1"), 35, 20, 19, 9620) for _ in range(2)] == [
        ("UCC", "2", fill["17"], "250.01"),
        ("UCC", "1", fill["17"], None),
    ]


def test_an_order_routes_and_its_remainder_expires(lab, fix):
    enter(fix, "BROKER1", "routed", "1", 600, "250.10")
    lab.call("POST", "/clock/advance", {"to": "2026-03-02T16:00:01"})
    assert pick(fix.receive("BROKER1"), 150, 32, 375, 9730) == ("1", "500", "NYSE", "X")
    expiry = fix.receive("BROKER1")
    assert (expiry["150"], expiry["58"][:2]) == ("4", "X:")


def test_logging_out_cancels_what_rests(lab, tmp_path):
    with Initiator(lab.ports["fix_port"], ["BROKER1"], tmp_path) as fix:
        enter(fix, "BROKER1", "left", "1", 100, "250.00")
        assert len(lab.call("GET", "/symbols/IBM/book")["bids"]) == 1
    assert lab.call("GET", "/symbols/IBM/book")["bids"] == []
