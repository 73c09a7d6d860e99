"""Market data through the real gateway, with QuickFIX on its stock settings as the client where it can be."""

import socket

import pytest

from gateway.fix.codec import wire
from matching.calendar import HOUR
from matching.commands import BACKGROUND, BreakTrade, NewOrder
from matching.instructions import Instructions, Side
from tests.support.fix import pick
from tests.support.gateway import Lab
from tests.support.market_data import request, told
from tests.support.stock import VERSIONS, StockClient

STOCK = {version: f"V{version}" for version in VERSIONS}


@pytest.fixture(scope="module")
def shared():
    stock = {name: {"fix_version": version, "standard_tags": True} for version, name in STOCK.items()}
    bare = {"A": {}, "B": {}, "STRICT": {"strict": True}, "PRICES": {"kind": "market_data", "strict": True}}
    bare = {name: keys | {"reset_on_logon": True} for name, keys in bare.items()}
    limits = {"max_market_data_lag_bytes": 1 << 14, "max_unread_bytes": 1 << 20}
    with Lab(fix=limits, DAILY={"reset_daily": True}, **stock, **bare) as lab:
        yield lab


@pytest.fixture
def lab(shared):
    shared.call(shared.core.reset)
    yield shared
    for session in shared.call(shared.gateway.sessions):
        if session.logged_on:
            shared.inject("disconnect", session.comp_id)
    assert shared.core.observers == []


def order(name, side, qty, price):
    return f"11={name}|21=1|55=IBM|54={side}|38={qty}|40=2|44={price}|60={wire.utc_now()}|"


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stock_client_subscribes_trades_asks_for_status_and_recovers_a_gap(lab, version, tmp_path):
    def ask(kind, body):
        client.send(kind, body)
        return client.receive()

    lab.quote("9.90", "10.10")
    with StockClient(lab.gateway.port, STOCK[version], version, tmp_path) as client:
        assert told(ask("V", request("top", types="012"))) == ["0 9.90 1000 NYSE", "1 10.10 1000 NYSE"]
        assert told(ask("V", request("book", depth=0, extra="265=0|266=N|"))) == []
        assert pick(ask("V", request("none", "NOPE")), "35 281") == "35=Y 281=0"
        assert pick(ask("e", "324=S|55=IBM|263=0|"), "35 326") == "35=f 326=17"
        assert pick(ask("g", "335=G|263=0|"), "35 340") == "35=h 340=2"

        ack, top, book = ask("D", order("bid", 1, 300, "10.00")), client.receive(), client.receive()
        assert told(top) == ["2 0 9.90 0 NYSE", "0 0 10.00 300 EDGX"]
        assert told(book, "37 271") == [f"{ack['37']} 300"]

        # The trade is lost on its way, and a gap fill stands for it and the market data behind it. No report is lost.
        lab.inject("withhold", STOCK[version], msg_type="X")
        seller = lab.client("B")
        seller.order("take", "sell", 100, "10.00")
        seller.order("again", "sell", 50, "10.00")
        assert [client.receive()["32"], client.receive()["32"]] == ["100", "50"]
        assert [told(client.receive(), "269 271") for _ in range(3)] == [["2 50"], ["0 150"], ["0 150"]]
        client.send("V", request("book", mode=2))
        assert told(ask("V", request("book", depth=0, extra="265=0|266=N|")), "271") == ["150"]
        assert {message["123"] for message in client.admin if message["35"] == "4"} == {"Y"}
        seller.order("last", "sell", 30, "10.00")
        fill, trade, top, book = (client.receive() for _ in range(4))
        assert (told(trade), told(top), told(book, "271")) == (["0 2 10.00 30 EDGX"], ["1 0 10.00 120 EDGX"], ["120"])

        kind = "20=3 150=1" if version == "4.2" else "150=I"
        status = ask("H", "11=bid|55=IBM|54=1|")
        assert pick(status, "17 39 14 151 6 20 150 58") == f"17=0 39=1 14=180 151=120 6=10.00 {kind}"
        assert pick(ask("H", "11=take|55=IBM|54=2|"), "11 37 39 54 103") == "11=take 37=NONE 39=8 54=2 103=5"
        lab.execute(BreakTrade(int(fill["17"], 36)))
        assert (client.receive()["35"], told(client.receive(), "279 269 278")) == ("8", [f"2 2 {trade['278']}"])
        assert ask("H", "11=bid|55=IBM|54=1|")["14"] == "150"
        listed = ask("c", "320=L|321=3|") if version == "4.2" else ask("x", "320=L|559=4|")
        assert listed.all("55")[0] == "IBM"


def test_reports_and_market_data_of_one_batch_leave_in_the_order_of_their_causes(lab):
    client = lab.client()
    client.ask("V", request())
    prices = ("10.00", "10.01", "9.00", "10.02")
    client.socket.sendall(b"".join(client.encode("D", client.order_body(p, "buy", 100, p)) for p in prices))
    assert [message.get("11") or message["270"] for message in client.settle()] == [
        *("10.00", "10.00", "10.01", "10.01", "9.00", "10.02", "10.02")
    ]


def test_an_order_is_found_by_either_id_after_it_has_ended_and_only_by_its_own_session(lab):
    client = lab.client()
    [ack] = client.order("first", "buy", 100, "10.00")
    client.replace("second", "first", "38=200|")
    assert pick(*client.ask("H", "11=first|"), "11 38 39 150") == "11=second 38=200 39=0 150=0"
    client.cancel("third", "second")
    assert pick(*client.ask("H", f"37={ack['37']}|"), "39 151 57 50") == "39=4 151=0 57=0001 50=TEST"
    assert pick(*lab.client("B").ask("H", f"11=first|37={ack['37']}|"), "37 39 103") == "37=NONE 39=8 103=5"


def test_a_filled_order_whose_fill_is_busted_is_not_called_filled(lab):
    client = lab.client(STOCK["4.4"], logon="108=30|141=Y|")
    client.order("bid", "buy", 100, "10.00")
    lab.execute(BreakTrade(int(lab.client("B").order("take", "sell", 100, "10.00")[-1]["17"], 36)))
    answers = [pick(answer, "150 39 14") for answer in client.ask("H", "11=bid|")]
    assert answers == ["150=F 39=2 14=100", "150=H 39=4 14=0", "150=I 39=4 14=0"]


def test_a_strict_session_is_refused_unless_it_is_for_market_data_only(lab):
    strict, prices = lab.client("STRICT"), lab.client("PRICES")
    for kind, body in (("V", request()), ("H", "11=a|"), ("g", "335=G|263=0|")):
        assert pick(*strict.ask(kind, body), "35 372 380") == f"35=j 372={kind} 380=3"
    assert prices.ask("V", request())[0]["35"] == "W"
    [refusal] = prices.order("no", "buy", 100, "10.00")
    assert refusal["39"] == "8" and "market_data" in refusal["58"]


def test_a_subscription_ends_with_its_connection_and_nothing_is_resent(lab):
    client = lab.client()
    client.ask("V", request())
    client.send("2", "7=2|16=2|")
    assert pick(client.read(), "35 34 36") == "35=4 34=2 36=3"
    client.close()
    lab.disconnected()
    again = lab.client()
    assert [message["35"] for message in again.order("bid", "buy", 100, "10.00")] == ["8"]
    assert again.ask("V", request())[0]["35"] == "W"


def test_a_session_that_restarts_its_numbers_with_the_day_starts_clean(lab):
    client = lab.client("DAILY")
    client.ask("g", "335=G|263=1|")
    lab.wait(24 * HOUR)
    assert [message["58"] for message in client.read_to_close() if message["35"] == "h"] == ["post_closing", "closed"]
    lab.disconnected("DAILY")
    assert lab.client("DAILY").logon["34"] == "1"


def test_a_client_that_stops_reading_is_conflated_and_stays_connected(lab):
    def add(count):
        for number in range(count):
            lab.core.execute(NewOrder(BACKGROUND, f"O{number}", "IBM", Side.BUY, 100, 100_000, Instructions()))

    slow = lab.client()
    slow.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
    slow.ask("V", request(depth=0, extra="265=0|266=N|"))
    lab.call(add, 1_000)  # 40 MB, if each change were sent
    assert lab.client("B").order("other", "sell", 100, "11.00")[0]["39"] == "0"
    assert len(slow.read_through(lambda message: message.get("268") == "1001")) < 600
