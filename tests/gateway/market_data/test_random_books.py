"""Under random commands of every type, each subscriber's book is the engine's, whatever the batches."""

import contextlib
from itertools import groupby, islice

import pytest

from gateway.fix.market_data import books
from matching.commands import Refused, Reset
from matching.engine import Engine
from matching.events import FeedEvent, MarketEvent, Printed, WasReset
from matching.ids import format_order_id
from matching.prices import format_price
from tests.support.market_data import Bench, ClientBook, entries, request
from tests.support.random_commands import RandomCommands
from tests.support.stock import VERSIONS

STEPS = 250
# Depth, whether by order, the venue and the entry types. HERE is this exchange.
SCOPES = [
    *((depth, by_order, "HERE", "01") for depth in (0, 1, 2, 4) for by_order in (False, True)),
    *((1, False, "", "012"), (1, False, "NYSE", "01"), (1, False, "", "1"), (2, True, "HERE", "0")),
]


def truth(engine, symbol, depth, by_order, venue, types):
    here, view, book = engine.rules.rulebook.venue, engine.symbol(symbol), engine.displayed(symbol)
    rows = []
    for kind, orders, side in (("0", book.bids, "bid"), ("1", book.asks, "ask")):
        if kind not in types:
            continue
        if venue != "HERE":
            top = next((quote for quote in view.quotes if quote.venue == venue), None) if venue else view.nbbo
            if top and getattr(top, side):
                rows.append((kind, format_price(getattr(top, side)), getattr(top, f"{side}_size")))
            continue
        for price, queue in islice(groupby(orders, lambda order: order.price), depth or None):
            if not by_order:
                rows.append((kind, format_price(price), sum(order.qty for order in queue), here, None, None, None))
            for order in queue:
                marks = (order.participant, "Retail Priority" if order.retail_priority else None)
                rows.append((kind, format_price(price), order.qty, here, format_order_id(order.order_id), *marks))
    return rows


def subscribe(client, symbol, update_type):
    """Returns the first answers. A request's id is its place in SCOPES."""
    here, answers = client.bench.engine.rules.rulebook.venue, []
    for number, (depth, by_order, venue, types) in enumerate(SCOPES):
        where = f"|207={venue.replace('HERE', here)}" if venue else ""
        extra = f"265={update_type}|266={'N' if by_order else 'Y'}|"
        answers += client.ask("V", request(number, symbol + where, depth=depth, types=types, extra=extra))
    return answers


@pytest.mark.parametrize("seed", range(18))
async def test_books_built_from_the_messages_are_the_engines(seed, monkeypatch):
    monkeypatch.setattr(books, "SHALLOW", 2)  # so that both ways to read a book by price are tried
    flow = RandomCommands(seed)
    bench = Bench(engine := Engine(flow.setup))
    symbol, clients, changes = engine.symbols()[0], {}, 0
    for step in range(STEPS):
        for name, joins_at, update_type in (("A", 0, 1), ("B", 40, 0), ("C", 120, 1)):
            if step == joins_at:
                client = bench.client(name, VERSIONS[seed % 3])
                clients[client] = [ClientBook() for _ in SCOPES]
                for answer in subscribe(client, symbol, update_type):
                    clients[client][int(answer["262"])].take(answer)
        time, command = flow.next(engine)
        bench.published.clear()
        bench.core.step(time)
        with contextlib.suppress(Refused):
            flow.observe(bench.core.execute(command))
        public = [each for each in bench.published if isinstance(each, FeedEvent | MarketEvent | WasReset)]
        prints = [each for each in public if isinstance(each, Printed) and each.symbol == symbol]
        expected = [truth(engine, symbol, *scope) for scope in SCOPES]
        for client, copies in clients.items():
            messages = client.read(check=step % 10 == 0)
            assert public or not messages, "something hidden caused a message"
            changes += len(messages)
            for message in messages:
                copies[int(message["262"])].take(message)
            for scope, copy, rows in zip(SCOPES, copies, expected, strict=True):
                assert [row if scope[2] == "HERE" else row[:3] for row in copy.rows()] == rows, (step, scope)
            trades = [entry for message in messages for entry in entries(message) if entry["269"] == "2"]
            if not any(trade["279"] == "2" for trade in trades):
                tape = [(each.venue, str(each.qty), format_price(each.price)) for each in prints]
                assert [(trade["275"], trade["271"], trade["270"]) for trade in trades] == tape
    assert changes


@pytest.mark.parametrize("seed", range(8))
async def test_the_messages_are_the_same_however_the_batches_are_cut(seed):
    def start():
        bench = Bench(Engine(flow.setup))
        bench.market_data.never_conflate("A")
        subscribe(client := bench.client(), bench.engine.symbols()[0], 1)
        return bench, client

    flow, accepted = RandomCommands(seed), []
    bench, one_by_one = start()
    for _ in range(STEPS):
        time, command = flow.next(bench.engine)
        if not isinstance(command, Reset):
            bench.core.step(time)
            with contextlib.suppress(Refused):
                flow.observe(bench.core.execute(command))
                accepted.append((time, command))
    bench.core.step(end := bench.engine.now)

    bench, in_batches = start()
    for time, batch in groupby(accepted, lambda each: each[0]):
        bench.core.step(time)
        for _, command in batch:
            bench.core.submit(command)
        bench.core.flush()
    bench.core.step(end)
    assert in_batches.bodies == one_by_one.bodies != []
