"""On random commands of every type, the report agrees with a plain ledger of the fills."""

import csv
import io
import json
from collections import defaultdict
from decimal import Decimal

import pytest

from matching import events as ev
from matching.commands import Refused
from matching.engine import Engine
from sandbook.reports import formats, run
from tests.support.random_commands import RandomCommands

CENT = Decimal("0.01")


def play(seed):
    source = RandomCommands(seed)
    engine, caused = Engine(source.setup), []
    for _ in range(400):
        time, command = source.next(engine)
        try:
            caused.append((time, command, engine.apply(time, command)))
        except Refused:
            continue
        source.observe(caused[-1][2])
    return source.setup, caused


def ledger(caused):
    """By run, session and symbol: the position, and the cash after fees."""
    fills, number = {}, 1
    for event in (event for *_, events in caused for event in events):
        if isinstance(event, ev.Filled):
            fills[event.exec_id] = [number, event, event.price, event.fee]
        elif isinstance(event, ev.TradeCorrected):
            fills[event.fill.exec_id][2:] = event.price, event.fee
        elif isinstance(event, ev.TradeBroken):
            del fills[event.fill.exec_id]
        number += isinstance(event, ev.WasReset)
    books = defaultdict(lambda: [0, Decimal(0)])
    for number, fill, price, fee in fills.values():
        book = books[number, fill.session, fill.order.symbol]
        book[0] += fill.order.side * fill.qty
        book[1] -= Decimal(fill.order.side * fill.qty * price) / 10_000 + Decimal(fee) / 100_000
    return books


@pytest.mark.parametrize("seed", range(12))
def test_profit_is_cash_and_the_position_at_its_mark(seed, monkeypatch):
    setup, caused = play(seed)

    def read_events(_):
        engine = Engine(setup)
        return engine, ((time, engine.apply(time, command)) for time, command, _ in caused)

    monkeypatch.setattr(run, "read_events", read_events)
    result = run.measure("unused", fills=(file := io.StringIO()))
    report, books = json.loads(formats.to_json(result)), ledger(caused)
    listed = list(csv.DictReader(io.StringIO(file.getvalue())))
    assert formats.to_html(result).count("<svg") == len(result.details.traces)
    for part in report["runs"]:
        for row in part["rows"]:
            key = (part["run"], row["session"], row["symbol"])
            position, cash = books.pop(key, (0, 0))
            assert row["position"] == position
            assert abs(Decimal(row["profit"]) - cash - position * Decimal(row["mark_price"] or 0)) <= CENT / 2

            shares = row["bought_shares"] + row["sold_shares"]
            fills = [fill for fill in listed if (int(fill["run"]), fill["session"], fill["symbol"]) == key]
            parents = [p for p in report["parents"] if (p["run"], p["session"], p["symbol"]) == key]
            assert sum(int(fill["qty"]) for fill in fills) == sum(p["filled_shares"] for p in parents) == shares
            assert sum(Decimal(fill["fee"]) for fill in fills) == Decimal(row["fees"])
            assert sum(parent["orders"] for parent in parents) == row["orders"]
            assert all(parent["filled_shares"] <= parent["shares"] for parent in parents)
    assert not books
