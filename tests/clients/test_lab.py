"""The typed client, against a real lab."""

import dataclasses
import json
import re
import threading
from datetime import datetime, time, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from sandbook_client import Lab, Refused, SandbookError, answers, reports, start_lab
from sandbook_client.decoding import decode
from sandbook_client.histories import histories
from sandbook_client.labs import SharedLab
from sandbook_client.terms import OrderTerms
from sandbook_client.transport import Transport
from tests.support.fix import FixClient
from tests.support.served import free_port, sandbook

TOKEN = "a-token-for-this-test"
CONFIG = """
market = "manual"
symbols = [{ symbol = "IBM", previous_close = "10.00" }, { symbol = "A/B#" }]
api = { token_file = "token" }
"""
NOT_FOR_TESTS = ("/api/v1/login", "/api/v1/certification", "/api/v1/console")


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "token").write_text(f"{TOKEN}\n")
    (folder / "lab.toml").write_text(CONFIG)
    with start_lab(folder, cwd=folder, config="lab.toml", pitch_udp=f"127.0.0.1:{free_port()}") as lab:
        yield SharedLab.of(lab)
    assert "Traceback" not in lab.child.log.read_text()


@pytest.fixture
def lab(shared):
    lab = shared.renew()
    lab.quote("IBM", "9.98", "10.02")
    return lab


def use_the_market(lab):
    assert [(row.symbol, row.bid) for row in lab.symbols()] == [("IBM", Decimal("9.98")), ("A/B#", None)]
    assert lab.quote("A/B#", Decimal("1E+1"), None, bid_size=300).nbbo == answers.Top(Decimal(10), None, 300, None)
    assert lab.trade("IBM", "10.01").last_sale == Decimal("10.01")
    assert lab.set_dark_liquidity("IBM", 500, 500).symbol == "IBM"
    assert lab.set_bands("IBM", 9, 11).bands == answers.Bands(Decimal(9), Decimal(11))
    assert lab.clear_bands("IBM").bands is None
    assert lab.restrict_short_sales("IBM").short_sale_restricted
    assert lab.halt("IBM").status == "halted"
    assert lab.resume("IBM").awaiting_price
    assert lab.open("IBM").status == lab.symbol("IBM").status == "trading"


def use_orders(lab):
    offer = lab.enter("BROKER2", "sell", 300, "IBM", "10.01", cl_ord_id="a/b?c", max_floor=200)
    assert [(ask.qty, ask.price) for ask in lab.book("IBM").asks] == [(200, Decimal("10.01"))]
    with FixClient(lab.fix_port, "BROKER1") as client:
        _, fill = client.order("mine", "buy", 100, "10.01")
        lab.correct(fill["17"], "10.00")
        lab.bust(fill["17"])
        assert lab.inject("BROKER1", "latency", ms=5).faults[0]["ms"] == 5
        assert lab.clear_faults("BROKER1").faults == []
        assert [session.comp_id for session in lab.sessions() if session.logged_on] == ["BROKER1"]
        assert "D" in [message.type for message in lab.messages("BROKER1")]
    assert lab.review("BROKER1").messages > 1
    assert lab.order("a/b?c", session="BROKER2").order_id == offer.order_id
    assert lab.cancel(offer.order_id).history[-1].kind == "cancelled"
    assert [order.cl_ord_id for order in lab.orders(session="BROKER1")] == ["mine"]
    assert (lab.report().total.corrections, lab.report().total.busts) == (0, 2)


def use_the_rest(lab):
    assert lab.set_sequence("BROKER2", next_in=5).next_in == lab.session("BROKER2").next_in == 5
    lab.inject_packet_fault("drop", rate=0.5)
    assert [fault["rate"] for fault in lab.packet_faults()] == [0.5]
    lab.clear_packet_faults()
    assert (lab.health().status, lab.refused_logons(), lab.packet_faults()) == ("ok", [], [])
    assert "sandbook_clock_seconds" in lab.metrics()
    assert lab.feed()["pitch"]["units"]
    assert lab.trip_breaker(1).phase == "regular"
    assert lab.advance(1).time == lab.clock().time
    assert lab.set_speed(2).speed == 2
    lab.reset(seed=0)
    assert (lab.exchange().seed, lab.exchange().first_seed) == (0, 1)


def test_there_is_a_working_method_for_every_call_of_the_api(lab, monkeypatch):
    described = lab._transport.request("GET", "/openapi.json", None, {}, None)["paths"]
    made, request = [], Transport.request
    monkeypatch.setattr(Transport, "request", lambda self, *call: made.append(call[:2]) or request(self, *call))
    use_the_market(lab)
    use_orders(lab)
    use_the_rest(lab)
    routes = [(method.upper(), path) for path, methods in described.items() for method in methods]
    assert [
        (method, path)
        for method, path in routes
        if not path.startswith(NOT_FOR_TESTS)
        and not any(m == method and re.fullmatch(re.sub(r"{\w+}", "[^/]+", path), p) for m, p in made)
    ] == []


def test_the_types_have_every_key_that_the_api_has(lab):
    lab.enter("BROKER1", "buy", 100, "IBM", "10.02")
    report = lab.call("GET", "/report")
    for kind, answer in [
        (answers.Exchange, lab.call("GET", "/exchange")),
        (answers.Clock, lab.call("GET", "/clock")),
        (answers.Symbol, lab.call("GET", "/symbols/IBM")),
        (answers.Order, lab.call("GET", "/orders")["orders"][0]),
        (answers.Session, lab.call("GET", "/sessions/BROKER1")),
        (reports.Row, report["rows"][0]),
        (reports.Parent, report["parents"][0]),
    ]:
        assert {field.name for field in dataclasses.fields(kind)} == set(answer), kind

    schemas = lab._transport.request("GET", "/openapi.json", None, {}, None)["components"]["schemas"]
    terms = get_type_hints(OrderTerms)
    assert {*terms, "session", "side", "qty", "symbol", "price"} == set(schemas["OrderBody"]["properties"])
    for name, schema in schemas["OrderBody"]["properties"].items():
        if name in terms and (named := schema.get("anyOf", [schema])[0].get("$ref")):
            assert set(get_args(terms[name])) == set(schemas[named.rpartition("/")[2]].get("enum", [])), name


@pytest.mark.parametrize(
    "when", ["10:30", "10:30:00", time(10, 30), datetime(2026, 3, 2, 10, 30), "2026-03-02T15:30:00Z"], ids=str
)
def test_the_clock_takes_a_time_in_any_usual_form(lab, when):
    assert lab.advance_to(when).time.isoformat() == "2026-03-02T10:30:00-05:00"
    assert lab.advance(timedelta(milliseconds=1500)).time.time() == time(10, 30, 1, 500_000)


def test_the_report_is_of_the_present_run(lab):
    lab.enter("BROKER2", "sell", 100, "IBM", "9.98")
    lab.reset()
    lab.quote("IBM", "9.98", "10.02")
    lab.enter("BROKER2", "sell", 200, "IBM", "10.01")
    lab.enter("BROKER1", "buy", 200, "IBM", "10.01", link_id="parent")
    report = lab.report()
    assert (report.total.bought_shares, report.total.sold_shares) == (200, 200)
    assert report.row("BROKER1", "IBM").arrival_slippage_bps == Decimal("15.01")  # 10.01 against 9.995
    assert sorted(str(parent.parent) for parent in report.parents) == ["None", "parent"]
    printed = sandbook("report", lab.data_dir, "--run", report.parents[0].run, "--json", "-").stdout
    assert lab.call("GET", "/report") == json.loads(printed)
    with pytest.raises(SandbookError, match="no orders of BROKER1 in KO; it has BROKER1 in IBM, BROKER2 in IBM"):
        report.row("BROKER1", "KO")


def test_a_used_lab_is_as_good_as_new(lab, shared):
    with FixClient(lab.fix_port, "BROKER1") as client:
        client.order("first", "buy", 100, "10.00")
        client.logout()
    lab.inject_packet_fault("drop", rate=1)
    lab.reset(seed=9)
    lab.set_speed(1_000)
    shared.renew()
    assert (lab.exchange().seed, lab.packet_faults(), lab.orders()) == (1, [], [])
    assert (lab.clock().speed, lab.clock().time.isoformat()) == (0, "2026-03-02T10:00:00-05:00")
    with FixClient(lab.fix_port, "BROKER1") as client:
        assert (client.logon["35"], client.logon["34"]) == ("A", "1")
        assert client.order("first", "buy", 100, "10.00")[0]["150"] == "0"


def test_histories_are_cut_to_the_latest_orders_and_the_ends_of_a_long_life(lab):
    assert histories(lab) == "No order reached the exchange."
    lab.enter("BROKER1", "buy", 100, "IBM", "9.00", cl_ord_id="old")
    lab.enter("BROKER1", "buy", 100, "IBM", peg="primary", cl_ord_id="peg")
    for cents in range(40):
        lab.quote("IBM", f"9.{50 + cents}", "10.02")
    lines = histories(lab, most=1).splitlines()
    assert lines[0] == "The latest 1 of 2 orders."
    assert lines[2].endswith("ClOrdID peg of BROKER1: buy 100 IBM, pegged, day. Now resting: 0 filled, 100 left")
    assert (len(lines), lines[18].endswith("more steps"), lines[-1].endswith("[NBBO 9.89 x 10.02]")) == (34, True, True)


def test_a_refusal_has_its_status_and_reason(lab):
    with pytest.raises(Refused, match=r"unknown symbol 'NOPE' \(HTTP 404\)") as caught:
        lab.halt("NOPE")
    assert (caught.value.status, caught.value.reason) == (404, "unknown symbol 'NOPE'")
    with pytest.raises(Refused, match="the clock cannot go back"):
        lab.advance_to("9:45")


def test_the_token_is_given_or_comes_from_the_environment(lab, monkeypatch, tmp_path):
    with pytest.raises(Refused, match="needs its token"):
        Lab(lab.url, "").clock()
    monkeypatch.delenv("SANDBOOK_API_TOKEN", raising=False)
    monkeypatch.setenv("SANDBOOK_API_TOKEN_FILE", str(tmp_path / "token"))
    with pytest.raises(SandbookError, match="cannot read SANDBOOK_API_TOKEN_FILE"):
        Lab(lab.url)
    (tmp_path / "token").write_text(f"{TOKEN}\r\n")
    assert Lab(lab.url.removeprefix("http://")).clock() == Lab(f"{lab.url}/", TOKEN).clock()


def test_a_wrong_address_is_named():
    with pytest.raises(SandbookError, match="must be like http://"):
        Lab("ftp://127.0.0.1")
    with pytest.raises(
        SandbookError, match=r"no lab answers GET /api/v1/clock at http://127.0.0.1:\d+: Connection ref"
    ):
        Lab(f"127.0.0.1:{free_port()}").clock()
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as other:
        threading.Thread(target=other.handle_request).start()
        with pytest.raises(SandbookError, match="is it Sandbook's control API"):
            Lab(f"127.0.0.1:{other.server_port}").clock()


def test_a_new_key_is_passed_over_and_a_missing_one_is_named():
    assert decode(answers.Bands, {"lower": "1.10", "upper": None, "new": 1}) == answers.Bands(Decimal("1.10"), None)
    with pytest.raises(SandbookError, match=r"not the Bands that this client knows .*'upper'"):
        decode(answers.Bands, {"lower": "1.10"})


def test_a_recording_or_a_config_file_sets_the_start(tmp_path):
    Path(tmp_path, "day.csv").write_text(
        "time,symbol,venue,bid,bid_size,ask,ask_size\n2024-05-06T11:00:00,XYZ,NYSE,5,100,6,100\n"
    )
    Path(tmp_path, "lab.toml").write_text('market = "day.csv"', "utf-16")
    with start_lab(tmp_path, config=tmp_path / "lab.toml") as lab:
        assert (lab.clock().time.isoformat(), lab.symbol("XYZ").nbbo.bid) == ("2024-05-06T11:00:00-04:00", 5)
