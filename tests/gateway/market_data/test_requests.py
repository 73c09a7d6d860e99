"""Each request and its answers, on every version. `Client.read` holds each message to the stock dictionary."""

import asyncio

import pytest

from config.sessions import SessionSettings
from gateway.fix.market_data import status, subscriptions
from gateway.fix.market_data.subscriber import Outgoing
from matching import commands as c
from matching.calendar import HOUR, MILLISECOND
from matching.core import Stopped
from matching.events import Accepted, Executed
from matching.ids import format_exec_id, format_order_id
from matching.instructions import Side
from matching.prices import parse_price
from tests.support.fix import pick
from tests.support.gateway import new_engine
from tests.support.market import instructions
from tests.support.market_data import Bench, ClientBook, entries, request, told
from tests.support.stock import VERSIONS

SESSIONS = [SessionSettings(comp_id="A", mpid="AAAA", retail_member=True), SessionSettings(comp_id="B")]
BY_ORDER = "265=1|266=N|"


class Floor(Bench):
    def __init__(self, **options):
        super().__init__(new_engine(SESSIONS), **options)
        self.do, self._count = self.core.execute, 0

    def order(self, side, qty, price, **terms):
        self._count += 1
        terms = instructions(handling="book_only", **terms)
        session = "A" if side is Side.BUY else "B"
        return c.NewOrder(session, f"O{self._count}", "IBM", side, qty, parse_price(price), terms)

    def buy(self, qty, price, **terms):
        return self.do(self.order(Side.BUY, qty, price, **terms))

    def sell(self, qty, price, **terms):
        return self.do(self.order(Side.SELL, qty, price, **terms))

    def quote(self, venue, bid, ask, size):
        self.do(c.SetQuotes("IBM", (c.Quote(venue, parse_price(bid), size, parse_price(ask), size),)))


@pytest.fixture
async def floor():
    return Floor()


@pytest.fixture(params=VERSIONS)
def client(floor, request):
    return floor.client("A", request.param)


async def until_told(client):
    async with asyncio.timeout(20):
        while not client.bodies:
            await asyncio.sleep(0.005)
    return client.read()


# Prices


async def test_the_top_is_the_nbbo_unless_a_venue_is_named(floor, client):
    floor.quote("NYSE", "9.99", "10.02", 300)
    floor.quote("NASDAQ", "9.98", "10.02", 500)
    floor.buy(100, "9.99")
    floor.sell(30, "10.01")
    nbbo, nasdaq, here, iex = client.ask("V", request("R", "IBM IBM|207=XNAS IBM|207=EDGX IBM|207=IEX", mode=0))
    assert told(nbbo) == ["0 9.99 400 NYSE", "1 10.02 800 NASDAQ"]
    assert (told(nasdaq), nasdaq["207"]) == (["0 9.98 500 NASDAQ", "1 10.02 500 NASDAQ"], "XNAS")
    assert (told(here), told(iex)) == (["0 9.99 100 EDGX", "1 10.01 30 EDGX"], [])
    assert pick(nbbo, "35 50 57 262 55 272 273") == "35=W 50=TEST 57=0001 262=R 55=IBM 272=20260302 273=15:00:00.000"
    floor.buy(100, "10.00")
    assert (client.read(), floor.core.observers) == ([], [])


async def test_increments_and_full_refreshes_until_the_client_unsubscribes(floor, client):
    floor.buy(100, "9.99")
    client.ask("V", request("X"))
    client.ask("V", request("W", extra="265=0|"))
    floor.core.step(floor.engine.now + 5 * MILLISECOND)
    floor.buy(200, "10.00")
    floor.buy(100, "10.00")
    floor.buy(100, "9.00")
    messages = client.read()
    assert [(message["35"], told(message)) for message in messages] == [
        ("X", ["2 0 9.99 0 EDGX", "0 0 10.00 200 EDGX"]),
        ("W", ["0 10.00 200 EDGX"]),
        ("X", ["1 0 10.00 300 EDGX"]),
        ("W", ["0 10.00 300 EDGX"]),
    ]
    assert {message["273"] for message in messages} == {"15:00:00.005"}
    assert client.ask("V", "262=X|263=2|") == client.ask("V", request("W", mode=2)) == []
    floor.buy(100, "10.01")
    assert (client.read(), floor.core.observers) == ([], [])


async def test_orders_have_their_feed_ids_and_attribution(floor, client):
    plain = format_order_id(floor.buy(100, "10.00")[0].order_id)
    retail = format_order_id(floor.buy(200, "10.00", retail="priority", attribution="retail")[0].order_id)
    [book] = client.ask("V", request(depth=0, extra=BY_ORDER))
    assert told(book, "37 271 282 58") == [f"{retail} 200 RTAL Retail Priority", f"{plain} 100"]
    named = format_order_id(floor.buy(300, "9.00", attribution="mpid")[0].order_id)
    floor.sell(250, "10.00")
    added, traded = client.read()
    assert told(added, "279 278 37 271 282") == [f"0 {named} {named} 300 AAAA"]
    assert told(traded, "279 278 271") == [f"2 {retail} 0", f"1 {plain} 50"]


async def test_hidden_interest_causes_no_message_and_shows_in_none(floor, client):
    floor.quote("NYSE", "9.90", "10.10", 100)
    floor.buy(900, "9.95", max_floor=100)
    for name, depth, extra in (("a", 1, "265=0|"), ("b", 5, "265=0|"), ("c", 0, "265=1|"), ("d", 0, BY_ORDER)):
        [first] = client.ask("V", request(name, depth=depth, types="012", extra=extra))
        assert told(first)[0] == "0 9.95 100 EDGX"
    floor.buy(500, "9.99", displayed=False)
    floor.buy(500, "10.05", type="pegged", peg="midpoint")
    floor.do(c.CancelOrder("A", "X", "O2"))
    floor.do(c.ReplaceOrder("A", "less", "O1", 600))
    assert client.read() == []


async def test_trades_breaks_and_corrections(floor, client):
    for name, symbol, depth in (("all", "IBM", 1), ("here", "IBM", 0), ("nyse", "IBM|207=NYSE", 0)):
        assert told(*client.ask("V", request(name, symbol, depth=depth, types="2", extra="265=0|"))) == []
    floor.buy(100, "10.00")
    exec_id = next(event.exec_id for event in floor.sell(100, "10.00") if isinstance(event, Executed))
    floor.do(c.AwayTrade("IBM", "NYSE", 100_100, 300))
    floor.do(c.CorrectTrade(exec_id, 100_200))
    floor.do(c.BreakTrade(exec_id))
    messages, name = client.read(), format_exec_id(exec_id)
    seen = {
        asked: [told(message, "279 278 270 271 275") for message in messages if message["262"] == asked]
        for asked in ("all", "here", "nyse")
    }
    own = [[f"0 {name} 10.00 100 EDGX"], [f"2 {name} EDGX", f"0 {name} 10.02 100 EDGX"], [f"2 {name} EDGX"]]
    assert seen == {"all": [own[0], ["0 10.01 300 NYSE"], *own[1:]], "here": own, "nyse": [["0 10.01 300 NYSE"]]}


async def test_a_reset_and_the_days_end_empty_the_book_and_subscriptions_go_on(floor, client):
    floor.quote("NYSE", "9.90", "10.10", 100)
    client.ask("V", request("top"))
    client.ask("V", request("book", depth=0, extra=BY_ORDER))
    floor.core.reset()
    assert told(*client.read()) == ["2 0 9.90 0 NYSE", "2 1 10.10 0 NYSE"]
    for end in (floor.core.reset, lambda: floor.core.step(floor.engine.now + 24 * HOUR)):
        floor.buy(100, "10.00")
        end()
        assert [told(message) for message in client.read()] == [["0 0 10.00 100 EDGX"]] * 2 + [["2 0 10.00 0 EDGX"]] * 2


async def test_a_suffix_is_read_and_sent_back(client):
    [answer] = client.ask("V", request(symbols="BRK|65=B"))
    assert pick(answer, "35 55 65") == ("35=W 55=BRK.B" if client.settings.fix_version == "5.0" else "35=W 55=BRK 65=B")


@pytest.mark.parametrize(
    ("body", "why", "text"),
    [
        (request(symbols="IBM NOPE"), "0", "NOPE is not listed"),
        (request(symbols=""), "0", "is missing"),
        (request(symbols="IBM|207=MARS"), "0", "unknown venue 'MARS'"),
        (request(symbols="IB\xe9"), "0", "a listed symbol"),
        (request("taken"), "1", "is in use"),
        (request(mode=7), "4", "one of 0 1 2"),
        (request(mode=2), "4", "names no subscription"),
        (request("x" * 200), "4", "up to 128"),
        (request(depth=-1), "5", "a whole number"),
        (request(symbols="IBM|207=NYSE", depth=5), "5", "only the top of NYSE"),
        (request(extra="265=2|"), "6", "one of 0 1"),
        (request(symbols="IBM|207=NYSE", extra=BY_ORDER), "7", "only the top of NYSE"),
        (request(types="04"), "8", "is '4'"),
        (request(types=""), "8", "is missing"),
    ],
)
async def test_a_refusal_names_its_cause_and_subscribes_to_nothing(floor, client, body, why, text):
    client.ask("V", request("taken"))
    [refusal] = client.ask("V", body)
    assert (refusal["35"], refusal["281"]) == ("Y", why) and text in refusal["58"]
    floor.buy(100, "10.00")
    assert [message["262"] for message in client.read()] == ["taken"]


async def test_a_security_id_names_the_symbol_as_on_an_order(floor, client):
    named = "[N/A]|48=IBM|22=8"
    assert pick(*client.ask("V", request(symbols=named)), "35 55 48 22") == "35=W 55=IBM 48=IBM 22=8"
    floor.buy(100, "10.00")
    assert pick(*client.read(), "35 55 48") == "35=X 55=IBM 48=IBM"
    assert pick(*client.ask("e", f"324=S|55={named}|263=0|"), "55 326") == "55=IBM 326=17"
    assert pick(*client.ask("c", "320=L|321=0|48=IBM|22=8|"), "55 323") == "55=IBM 323=1"
    assert pick(*client.ask("c", "320=L|321=0|48=459200101|22=1|"), "55 323") == "323=6"


async def test_a_request_with_no_id_gets_a_business_reject(client):
    assert pick(*client.ask("V", "263=0|"), "35 45 372 380") == "35=j 45=2 372=V 380=5"


# Order, and the journal


async def test_a_batchs_messages_follow_their_own_commands_and_wait_for_the_commit(floor):
    client, owed = floor.client(), []
    client.ask("V", request())
    floor.published.clear()
    for price in ("9.00", "10.00", "8.00"):
        floor.core.submit(lambda: owed.append((floor.market_data.owes("A"), len(client.bodies))) or ())
        floor.core.submit(floor.order(Side.BUY, 100, price))
    floor.core.flush()
    kinds = [type(each) for each in floor.published if isinstance(each, Accepted | Outgoing)]
    assert kinds == [Accepted, Outgoing, Accepted, Outgoing, Accepted]
    assert owed == [(False, 0), (True, 0), (True, 0)]
    assert not floor.market_data.owes("A") and not floor.market_data.owes("B")


async def test_nothing_leaves_that_the_journal_does_not_hold():
    class FullDisk:
        def write(self, commands, events):
            if events:
                raise OSError("no space")

    floor = Floor(journal=FullDisk())
    (client := floor.client()).ask("V", request())
    with pytest.raises(Stopped):
        floor.buy(100, "10.00")
    assert client.read() == []


async def test_a_disconnect_ends_all_subscriptions(floor):
    client = floor.client()
    client.ask("V", request(depth=0))
    client.ask("g", "335=G|263=1|")
    floor.market_data.disconnected("A")
    assert floor.core.observers == []
    assert client.ask("V", request())[0]["35"] == "W"


# Limits


async def test_subscriptions_have_a_limit():
    client = Floor(max_subscriptions=3).client()
    assert len(client.ask("V", request("two", "IBM ZVZZT"))) == 2
    assert pick(*client.ask("V", request("more", "IBM ZVZZT")), "35 281") == "35=Y 281=2"
    assert client.ask("e", "324=S|55=IBM|263=1|")[0]["35"] == "f"
    assert "may have 3 subscriptions" in client.ask("g", "335=G|263=1|")[0]["58"]
    client.ask("V", request("two", mode=2))
    assert len(client.ask("V", request("more", "IBM ZVZZT"))) == 2


async def test_a_slow_client_is_conflated_and_then_gets_the_whole_truth():
    floor = Floor(max_market_data_lag_bytes=4_096)
    floor.market_data.never_conflate("EXEMPT")
    slow, exempt, book = floor.client(), floor.client("EXEMPT"), ClientBook()
    for client in (slow, exempt):
        client.ask("V", request(depth=0, extra=BY_ORDER))
    slow.ask("e", "324=S|55=IBM|263=1|")
    for _ in range(200):
        floor.buy(100, "10.00")
    floor.do(c.SetShortSaleRestriction("IBM", True))
    await asyncio.sleep(0.03)
    assert len(exempt.read(check=False)) == 200
    assert 4_096 < slow.unread_bytes < 4_096 + 400
    slow.read()
    [fresh] = await until_told(slow)
    assert (fresh["35"], fresh["268"]) == ("W", "200")
    book.take(fresh)
    assert "Rule 201" in (await until_told(slow))[0]["107"]
    floor.sell(150, "10.00")
    book.take(*slow.read())
    assert [row[2] for row in book.rows()] == [50] + [100] * 198


async def test_a_snapshot_larger_than_the_limit_is_followed_by_increments():
    floor = Floor(max_market_data_lag_bytes=4_096)
    for _ in range(200):
        floor.buy(100, "10.00")
    client = floor.client()
    floor.market_data.receive(client, f"35=V|{request(depth=0, extra=BY_ORDER)}".replace("|", "\x01"))
    floor.buy(100, "10.00")
    assert [(message["35"], message["268"]) for message in client.read()] == [("W", "200"), ("X", "1")]


async def test_trades_are_not_conflated_so_their_request_ends_when_it_is_too_far_behind():
    floor = Floor(max_market_data_lag_bytes=4_096)
    (client := floor.client()).ask("V", request(types="2"))
    for size in range(1, 200):
        floor.do(c.AwayTrade("IBM", "NYSE", 100_000, size))
    assert client.unread_bytes < 3 * 4_096
    *trades, refusal = client.read()
    assert [int(trade["271"]) for trade in trades] == list(range(1, len(trades) + 1))
    assert (pick(refusal, "35 281"), floor.core.observers) == ("35=Y 281=2", [])


async def test_a_book_too_large_to_send_is_refused_but_its_best_prices_are_not(floor, monkeypatch):
    monkeypatch.setattr(subscriptions, "MAX_ORDERS", 5)
    monkeypatch.setattr(subscriptions, "MAX_REFRESHED", 3)
    client = floor.client()
    client.ask("V", request("full", depth=0, extra="265=0|266=N|"))
    for _ in range(6):
        floor.buy(100, "10.00")
    assert [message["35"] for message in client.read()] == ["W", "W", "W", "Y"]
    assert "displays over 5 orders" in client.ask("V", request(depth=0))[0]["58"]
    assert told(*client.ask("V", request(depth=100))) == ["0 10.00 600 EDGX"]


async def test_a_large_change_comes_in_several_messages(floor, monkeypatch):
    monkeypatch.setattr(subscriptions, "ENTRIES_PER_INCREMENT", 2)
    for _ in range(5):
        floor.buy(100, "10.00")
    (client := floor.client()).ask("V", request(depth=0, extra=BY_ORDER))
    floor.do(c.Halt("IBM"))
    assert [len(entries(message)) for message in client.read()] == [2, 2, 1]


# Status


async def test_a_symbols_status_tells_of_bands_rule_201_and_halts(floor, client):
    version = client.settings.fix_version
    tags = f"35 324 325 326 333 332 {107 if version == '4.2' else 58}"
    messages = client.ask("e", "324=S|55=IBM|263=1|")
    floor.buy(100, "10.00")
    floor.do(c.SetBands("IBM", 90_000, 110_000))
    floor.do(c.SetShortSaleRestriction("IBM", True))
    floor.do(c.Halt("IBM"))
    floor.core.reset()
    messages += client.read()
    assert [" ".join(message.get(tag, "-") for tag in tags.split()) for message in messages] == [
        "f S N 17 - - trading",
        "f S Y 17 9.00 11.00 trading",
        "f S Y 17 9.00 11.00 trading, Rule 201",
        "f S Y 2 9.00 11.00 halted, halt, Rule 201",
        "f S Y 17 - - trading",
    ]
    assert messages[2].get("1687") == ("2" if version == "5.0" else None)
    assert client.ask("e", "324=S|55=IBM|263=2|") == []
    assert pick(*client.ask("e", "324=S|55=NOPE|263=1|"), "35 55 326") == "35=f 55=NOPE 326=20"
    assert floor.core.observers == []


async def test_the_trading_day_is_followed_into_the_next(floor, client):
    [first] = client.ask("g", "335=G|263=1|")
    client.ask("e", "324=S|55=IBM|263=1|")
    assert pick(first, "35 335 340 342 344") == "35=h 335=G 340=2 342=20260302-14:30:00.000 344=20260302-21:00:00.000"
    floor.core.step(floor.engine.now + 24 * HOUR)
    messages = client.read()
    days = [pick(message, "340 58") for message in messages if message["35"] == "h"]
    assert days[:3] == ["340=2 58=post_closing", "340=3 58=closed", "340=4 58=order_entry"]
    assert days[-1] == "340=2 58=regular"
    queuing = "18" if client.settings.fix_version == "4.2" else "21"
    assert [message["326"] for message in messages if message["35"] == "f"] == ["18", queuing, "17"]
    assert pick(*client.ask("g", "335=G|263=0|"), "35 372 379") == "35=j 372=g 379=G"


async def test_security_definitions(client):
    answers = client.ask("c", "320=L|321=3|")
    assert [(answer["35"], answer["55"]) for answer in answers] == [("d", "IBM"), ("d", "BRK.B"), ("d", "ZVZZT")]
    assert pick(*client.ask("c", "320=L|321=0|55=IBM|"), "323 55") == "323=1 55=IBM"
    assert pick(*client.ask("c", "320=L|321=0|55=NOPE|"), "35 323") == "35=d 323=6"
    assert pick(*client.ask("c", "320=L|321=2|"), "35 379") == "35=j 379=L"


@pytest.mark.parametrize("version", VERSIONS[1:])
async def test_the_security_list_comes_in_fragments(floor, version, monkeypatch):
    monkeypatch.setattr(status, "SECURITIES_PER_MESSAGE", 2)
    client = floor.client("A", version)
    parts = [(part.all("55"), pick(part, "393 893 561")) for part in client.ask("x", "320=L|559=4|")]
    assert parts == [(["IBM", "BRK.B"], "393=3 893=N 561=100"), (["ZVZZT"], "393=3 893=Y 561=100")]
    assert client.ask("x", "320=L|559=0|55=IBM|")[0].all("55") == ["IBM"]
    assert pick(*client.ask("x", "320=L|559=0|55=NOPE|"), "35 560") == "35=y 560=2"
