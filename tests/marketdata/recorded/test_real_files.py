"""Public samples of real market data, each checked against a model that shares no code with the readers."""

import csv
import gzip
from collections import Counter, defaultdict
from decimal import Decimal

import pytest
from msgspec import structs

from config.symbols import read_symbols
from matching.commands import Bookmark
from matching.events import Added, Deleted, Executed, Printed, Reduced
from tests.support.markets import Lab, PlainBook, nbbo_after_each_row, real_file

LOBSTER = "AAPL_2012-06-21_34200000_37800000_message_50.csv.gz"
QUOTES, TRADES = (f"taq-{kind}-XXX-2018-01-02.csv.gz" for kind in ("quotes", "trades"))
WHOLE_BOOK_EVERY = 500  # rows
SIZES_EVERY = 10


def lines_of(name):
    with gzip.open(real_file(name), "rt") as file:
        return file.read().splitlines()


def next_events(lab):
    """Of the next recorded row."""
    lab.events.clear()
    while lab.play_row():
        if any(isinstance(command, Bookmark) for _, command in lab.commands):
            lab.commands.clear()
            return lab.events
    pytest.fail("the replay ended before the file did")


def check_book_at_every_row(lab, rows):
    """A row is (symbol, action, name, side, qty, price).

    The feed's events must change the same queues as the row does, and leave them the same, so the books are equal at
    every row. The engine's own view of the whole book is compared too, at intervals.
    """
    files, feeds = defaultdict(PlainBook), defaultdict(PlainBook)
    volume = printed = 0
    for number, (symbol, action, name, side, qty, price) in enumerate(rows):
        file, feed = files[symbol], feeds[symbol]
        if action == "cancel" and name not in file:
            continue
        expected, changed = set(), set()
        if action == "add":
            file.add(name, side, qty, price)
            expected.add((side, price))
        elif name in file:
            expected.add(file.take(name, qty))
        volume += qty if action == "fill" else 0
        for event in next_events(lab):
            if isinstance(event, Added):
                feeds[event.symbol].add(event.order_id, event.side, event.qty, event.price)
                changed.add((event.side, event.price))
            elif isinstance(event, Executed | Reduced | Deleted):
                changed.add(feeds[event.symbol].take(event.order_id, getattr(event, "qty", None)))
            elif isinstance(event, Printed):
                printed += event.qty
        assert changed == expected, f"row {number}"
        assert [feed.queue(key) for key in changed] == [file.queue(key) for key in changed], f"row {number}"
        assert printed == volume, f"row {number}"
        if not number % WHOLE_BOOK_EVERY:
            assert shown(lab, symbol) == file.orders(), f"row {number}"
    assert {symbol: shown(lab, symbol) for symbol in files} == {symbol: file.orders() for symbol, file in files.items()}
    assert not lab.play_row()
    return sum(len(file.orders()) for file in files.values())


def shown(lab, symbol):
    view = lab.engine.displayed(symbol)
    return [(order.side, order.price, order.qty) for order in view.bids + view.asks]


def test_the_lobster_hour_gives_the_files_book_at_every_row(caplog):
    actions = {"1": "add", "2": "cancel", "3": "cancel", "4": "fill", "5": "fill"}
    rows = (
        ("AAPL", actions[kind], name, int(side), int(qty), int(price))
        for _, kind, name, qty, price, side in csv.reader(lines_of(LOBSTER))
    )
    assert check_book_at_every_row(Lab(real_file(LOBSTER)), rows) == 380
    assert "skipped 72 rows naming an order that the file never added" in caplog.text  # 12 more are fills, and print


def test_text_pitch_gives_the_files_book_at_every_row():
    def rows():
        symbols = {}
        for line in sorted(lines_of("pitch_example_data.gz"), key=lambda line: line[:8]):
            kind, name = line[8], line[9:21]
            if kind in "AP":
                symbol, side = line[28:34].strip(), {"B": 1, "S": -1}[line[21]]
                symbols[name] = symbol
                action, name = ("add", name) if kind == "A" else ("fill", "")
                yield symbol, action, name, side, int(line[22:28]), int(line[34:44])
            else:
                yield symbols[name], "fill" if kind == "E" else "cancel", name, 0, int(line[21:27]), 0

    lab = Lab(real_file("pitch_example_data.gz"), start="2026-03-02T08:00:00")
    assert check_book_at_every_row(lab, rows()) == 784
    assert len(lab.market.listings) == 288  # two have only trades


@pytest.mark.parametrize("venue", ["EDGX", "EDGA"])
def test_databento_mbo_gives_the_files_book_at_every_row(venue):
    def rows():
        """A displayed trade's T, F and C are one step."""
        remaining = csv.DictReader(lines_of("ARL_2025-07-17_mbo.csv.gz"))
        for row in remaining:
            action = {"A": "add", "C": "cancel", "T": "fill"}.get(row["action"])
            if action == "fill" and row["side"] != "N":
                _, row = next(remaining), next(remaining)
            if action:
                side, price = {"B": 1, "A": -1, "N": 0}[row["side"]], int(Decimal(row["price"]) * 10_000)
                yield "ARL", action, row["order_id"], side, int(row["size"]), price

    assert check_book_at_every_row(Lab(real_file("ARL_2025-07-17_mbo.csv.gz"), venue=venue), rows()) == 6


def test_the_taq_quotes_give_the_nbbo_computed_from_the_file_at_every_row():
    lab = Lab(real_file(QUOTES), keep=False)
    rows = 0
    in_hours = (row for row in csv.DictReader(lines_of(QUOTES)) if row["DT"][11:] < "20")
    for rows, expected in enumerate(nbbo_after_each_row(in_hours), 1):
        assert lab.play_row()
        assert lab.engine.nbbo("XXX") == expected[::2], f"row {rows}"
        if not rows % SIZES_EVERY:
            assert structs.astuple(lab.engine.symbol("XXX").nbbo) == expected, f"row {rows}"
    assert (rows, lab.play_row(), lab.market.listings[0].exchange) == (131_400, False, "NYSE")


def test_the_taq_trades_reach_the_tape(caplog):
    lab = Lab(real_file(TRADES), keep=False)
    printed = Counter()
    lab.core.subscribers.append(
        lambda events: printed.update((event.price, event.qty) for event in events if isinstance(event, Printed))
    )
    lab.run_to("2018-01-03T20:00:00")
    trades = [row for row in csv.DictReader(lines_of(TRADES)) if row["CORR"] == "0" and row["COND"] not in ("M", "Q")]
    assert printed == Counter((round(Decimal(row["PRICE"]) * 10_000), int(row["SIZE"])) for row in trades)
    assert "skipped 12 rows with an official opening or closing price" in caplog.text
    assert "skipped 2 rows with a cancelled trade" in caplog.text


def test_the_exchanges_own_captures_play():
    lab = Lab(real_file("mcastpitch_realtime_useq.pcap")).run_for(600)
    assert (len(lab.of(Added)), len(lab.of(Executed)), len(lab.of(Printed))) == (9, 3, 6)  # two adds are re-pricings
    assert len(Lab(real_file("byx_MultipleMessages.pcap")).run_for(1).of(Added)) == 2


def test_nasdaqs_symbol_list():
    listings = {listing.symbol: listing for listing in read_symbols(real_file("nasdaqtraded.txt.gz"))}
    exchanges = Counter(listing.exchange for listing in listings.values())
    assert exchanges == {"NASDAQ": 4825, "NYSE": 2957, "ARCA": 2191, "BZX": 766, "AMEX": 335, "IEX": 3}
    assert Counter(listing.round_lot for listing in listings.values()) == {100: 11_068, 10: 7, 1: 2}
    assert {"BRK.A", "BAC-Q", "ETWO+", "DMYY="} <= set(listings)


def test_cboes_symbol_list():
    path = real_file("cboe_symbol_data.csv")
    rows = csv.DictReader(path.read_text().splitlines())
    expected = [(row["Name"], int(Decimal(row["Last Price"]) * 10_000) or None) for row in rows]
    assert [(listing.symbol, listing.previous_close) for listing in read_symbols(path)] == expected
