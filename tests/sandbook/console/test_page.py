"""The console as a tester uses it, against a real exchange."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium, console, fill
from tests.support.certifying import SESSION, certifying, only
from tests.support.fix import FixClient
from tests.support.served import STILL, Served, free_port

TOKEN = "a-token-for-this-test"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def exchange(browser, tmp_path_factory):
    with Served(tmp_path_factory.mktemp("console"), "", *STILL, "--ephemeral") as served:
        yield served


@pytest.fixture(scope="module")
def open_page(browser, exchange):
    with console(browser, exchange.url) as page:
        yield page


@pytest.fixture
def page(open_page, exchange):
    exchange.call("PUT", "/clock/speed", {"speed": 0})
    exchange.call("POST", "/reset")
    quote = {"venue": "NYSE", "bid": "9.98", "bid_size": 500, "ask": "10.04", "ask_size": 500}
    exchange.call("PUT", "/symbols/IBM/quote", quote)
    open_page.goto(exchange.url)
    expect(open_page.locator("#inside")).to_have_text("NBBO9.98 (500)\N{MULTIPLICATION SIGN}10.04 (500)")
    return open_page


def enter(exchange, side, qty, price, **terms):
    order = {"session": "BROKER1", "symbol": "IBM", "side": side, "qty": qty, "price": price, "handling": "book_only"}
    return exchange.call("POST", "/orders", order | terms)


def queue(page, price):
    return page.locator(f"#ladder [data-price='{price}'] .place")


def test_a_retail_priority_order_jumps_the_queue_and_the_history_says_why(page, exchange):
    ticket = page.locator("#ticket")
    fill(ticket, session="BROKER1", qty="300", price="10.00")
    expect(queue(page, "10.00")).to_have_text(["300BROKER1"])
    ticket.locator("summary").click()
    fill(ticket, session="RETAIL1", retail="priority", attribution="retail", qty="100")
    expect(queue(page, "10.00")).to_have_text(["RP100RTALRETAIL1", "300BROKER1"])

    enter(exchange, "sell", 100, "10.00", session="BROKER2")
    expect(queue(page, "10.00")).to_have_text(["300BROKER1"])
    expect(page.locator("#tape tbody td")).to_have_text(["10:00:00", "10.00", "100", "EDGX"])
    expect(page.locator("#chart .trades.here")).to_have_attribute("d", re.compile(r"^M[\d. ]+h0$"))

    page.locator("#orders tr", has_text="BROKER1").click()
    passed_over = page.locator("#history li", has_text="passed over")
    expect(passed_over).to_contain_text("Retail Priority")
    expect(passed_over.locator(".rule")).to_contain_text("11.9(a)(2)(A)")

    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#history .badge")).to_have_text("cancelled")
    expect(page.locator("#bids")).to_have_text("No bids")


def test_halt_and_reopen(page, exchange):
    status = page.locator("#summary .status")
    page.get_by_role("button", name="Halt").click()
    expect(status).to_have_text("halted")
    enter(exchange, "buy", 100, "10.02", time_in_force="rho")
    enter(exchange, "sell", 100, "10.00", time_in_force="rho", session="BROKER2")
    expect(page.locator("#orders tbody .state")).to_have_text(["queued", "queued"])

    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#summary")).to_contain_text("awaiting the listing market")
    page.get_by_role("button", name="Open", exact=True).click()
    expect(status).to_have_text("trading")
    expect(page.locator("#orders tbody .state")).to_have_text(["filled", "filled"])


def test_the_switch_reveals_hidden_orders_reserves_and_discretion(page, exchange):
    enter(exchange, "buy", 700, "10.01", displayed=False)
    enter(exchange, "buy", 1000, "9.99", max_floor=200)
    enter(exchange, "buy", 100, "9.97", discretion="0.03")
    places = page.locator("#bids .place")
    expect(places).to_have_text(["200BROKER1", "100BROKER1"])
    page.get_by_role("switch", name="Reveal hidden").check()
    expect(places).to_have_text(["700hiddenBROKER1", "200BROKER1", "800reserveBROKER1", "100→10.00BROKER1"])


def test_clock_quote_and_band_controls_and_their_refusals(page, exchange):
    page.get_by_role("button", name="+1 min").click()
    expect(page.locator("#time")).to_have_text("10:01:00 ET")
    fill(page.locator("#clock"), to="9:45")
    expect(page.locator("#clock output")).to_contain_text("cannot go back")
    fill(page.locator("#clock"), to="11:30")
    expect(page.locator("#time")).to_have_text("11:30:00 ET")

    fill(page.locator("#quote"), venue="IEX", bid="10.01", bid_size="200")
    expect(page.locator("#inside .buy")).to_have_text("10.01 (200)")
    fill(page.locator("#bands"), lower="11", upper="9")
    expect(page.locator("#market-controls output")).to_contain_class("failed")
    fill(page.locator("#bands"), lower="9.50", upper="10.50")
    expect(page.locator("#chart text.band")).to_have_text(["↑ upper band 10.50", "↓ lower band 9.50"])
    page.get_by_role("button", name="SSR").click()
    expect(page.locator("#summary")).to_contain_text("short sale restriction")

    page.get_by_role("button", name="Run").click()
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    assert exchange.call("GET", "/clock")["speed"] == 1


def test_sessions_messages_and_faults_with_clients_text_shown_as_text(page, exchange):
    markup = "<b id=x>bold</b>"
    with FixClient(exchange.ports["fix_port"], markup, logon=None) as stranger:
        stranger.send("A", "98=0|108=30|")
        stranger.read_to_close()
    with FixClient(exchange.ports["fix_port"], "BROKER2", logon="108=300|141=Y|") as client:
        client.order("<i>A</i>", "buy", 100, "10.00", extra="1=<b/id=x>|")
        expect(page.locator("#orders tbody .code")).to_have_text("<i>A</i>")

        page.get_by_role("tab", name="Sessions").click()
        expect(page.locator("#sessions tr[aria-current] td")).to_have_text(
            ["BROKER2", "logged on", "4", re.compile(r"\d"), "1"]
        )
        page.locator("#messages tr", has_text="NewOrderSingle").click()
        expect(page.locator("#message tr", has_text="Side").locator("td")).to_have_text(["54", "Side", "1 buy"])
        expect(page.locator("#message")).to_contain_text("<b/id=x>")

        fill(page.locator("#fault"), session="BROKER2", fault="logout", text="time to go")
        assert client.read_type("5")["58"] == "time to go"
    expect(page.locator("#sessions tr[aria-current]")).to_contain_text("offline")

    page.get_by_role("tab", name="Refused logons").click()
    expect(page.locator("#refused tbody .code")).to_have_text(markup)
    expect(page.locator("#refused tbody .prose")).to_contain_text("BROKER1")
    assert page.locator("#x, #orders i").count() == 0


def test_the_keyboard_alone_finds_a_symbol_trades_and_reads_histories(page):
    page.keyboard.type("/ko\n")
    expect(page.locator("#summary h3")).to_contain_text("KO")
    page.keyboard.type("s200")
    page.keyboard.press("Tab")
    page.keyboard.type("70.001\n")
    expect(page.locator("#ticket output")).to_contain_class("failed")
    page.keyboard.press("Backspace")
    page.keyboard.press("Enter")
    expect(page.locator("#asks .place")).to_have_text(["200BROKER1"])
    expect(page.locator("#history .badge")).to_have_text("resting")
    for key in ("Escape", "1", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#history .badge")).to_have_text("rejected")
    page.keyboard.press("j")
    expect(page).to_have_title("F · EDGX · Sandbook")


def test_it_asks_for_the_token_and_says_when_the_connection_is_lost(browser, tmp_path):
    served = Served(tmp_path, "", *STILL, "--ephemeral", "--http-port", free_port(), env={"SANDBOOK_API_TOKEN": TOKEN})
    with served, console(browser, served.url) as page:
        fill(page.locator("#token"), token="not-the-right-token")
        expect(page.locator("#token output")).to_contain_text("not this exchange's token")
        fill(page.locator("#token"), token=TOKEN)
        expect(page.locator("#connection")).to_have_text("Live")
        page.get_by_role("button", name="Halt").click()
        expect(page.locator("#summary .status")).to_have_text("halted")

        assert served.stop() == 0
        expect(page.get_by_role("alert")).to_contain_text("No connection to the exchange")
        served.start()
        expect(page.locator("#summary .status")).to_have_text("trading")
        expect(page.locator("#alarm")).to_be_hidden()


def test_certification_opens_on_its_prompt_and_can_be_paused_and_skipped(browser, tmp_path):
    with certifying(tmp_path, *only(101, 201)) as run, console(browser, run.url) as page:
        page.set_viewport_size({"width": 1280, "height": 620})
        expect(page.locator("#prompt > p")).to_contain_text("Log on.")
        expect(page.locator("#prompt > p")).to_be_in_viewport(ratio=1)
        expect(page.locator("#certifying")).to_have_text("Certification: 0 of 2 passed")
        with FixClient(run.ports["fix_port"], SESSION, logon="108=30|"):
            expect(page.locator("#prompt > p")).to_contain_text("Send order A")
            page.locator("#prompt").get_by_role("button", name="Pause").click()
            expect(page.locator("#prompt")).to_contain_text("Paused")
            page.locator("#prompt").get_by_role("button", name="Skip").click()
            assert run.exit_code() == 0
    assert run.cases("skipped")[201] == "Skipped by the operator."


def test_the_operator_answers_a_question_about_an_order_whose_name_stays_text(browser, tmp_path):
    with certifying(tmp_path, "--free", *only(301, 203)) as run, console(browser, run.url) as page:
        expect(page.locator("#cases")).to_contain_text("Send an order with Side (54) of 5 (sell short).")
        with FixClient(run.ports["fix_port"], SESSION) as client:
            client.send("D", client.order_body("<b>k17</b>", "buy", 500, "187.50", "AAPL"))
            expect(page.locator("#prompt form")).to_contain_text("still open on <b>k17</b>?")
            fill(page.locator("#prompt form"), answer="four hundred")
            expect(page.locator("#certification-said")).to_contain_text("is not a number")
            fill(page.locator("#prompt form"), answer="400")
            expect(page.locator("#cases")).to_contain_text("passed, attested")


def test_an_rpi_order_shows_as_a_badge_and_only_when_revealed_in_the_ladder(browser, tmp_path):
    with Served(tmp_path, "", *STILL, "--ephemeral", "--start", "2026-11-02T10:00:00") as served:
        served.call("PUT", "/symbols/IBM/quote", {"venue": "NYSE", "bid": "9.98", "ask": "10.04"})
        with console(browser, served.url) as page:
            page.goto(served.url)
            badge = page.locator("#summary .badge", has_text="retail liquidity")
            fill(page.locator("#ticket"), session="BROKER1", retail="rpi", qty="300", price="9.981")
            expect(badge).to_have_text("retail liquidity: buy")
            expect(page.locator("#bids")).to_have_text("No bids")
            page.locator("#reveal").check()
            expect(queue(page, "9.981")).to_have_text(["300RPIBROKER1"])
            enter(served, "sell", 300, "9.98", session="RETAIL1", retail="improvement_only")
            expect(badge).to_have_count(0)
