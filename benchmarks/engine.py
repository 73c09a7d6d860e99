"""The engine alone: beside a minimal book, with small and large books, through an idle day, and by order type."""

import logging
from collections import deque
from datetime import date
from itertools import count, starmap
from random import Random
from statistics import median
from time import process_time

from benchmarks.growth import STAGES, worst_growth
from benchmarks.minimal_book import MinimalBook
from benchmarks.recorded import SAMPLE
from config.market import RecordedSettings, SyntheticSettings
from config.rules import load_rules
from marketdata.sources import open_market
from matching.calendar import at
from matching.commands import Bookmark, CancelOrder, EndRecorded, NewOrder, Quote, SetQuotes, Tick
from matching.engine import Engine
from matching.instructions import Side
from matching.setup import Listing, Port, Setup

ROUNDS = 5
DAY = date(2026, 3, 2)
MIDDLE = 5_000_000  # $500


def new_engine(symbols=("XYZ",), start=None):
    port = Port("BROKER", "BROKER", max_open_orders=10**6)
    listings = tuple(map(Listing, symbols))
    return Engine(Setup(rules=load_rules("EDGX"), start=start or at(DAY, 10), listings=listings, ports=(port,)))


def seconds(book, commands):
    began = process_time()
    deque(starmap(book.apply, commands), maxlen=0)
    return process_time() - began


def lobster_commands():
    logging.disable(logging.WARNING)
    settings = {"synthetic": SyntheticSettings(), "recorded": RecordedSettings()}
    market = open_market([str(SAMPLE)], venue="EDGX", start=None, **settings)
    (source,), commands = market.sources, []
    source.start(new_engine(["AAPL"], market.first_time))
    while (time := source.due()) is not None:
        commands += [(time, command) for command in source.take() if not isinstance(command, Bookmark | EndRecorded)]
    return commands


def beside_a_minimal_book():
    if not SAMPLE.exists():
        return f"skipped: LOBSTER's sample is not at {SAMPLE}"
    commands = lobster_commands()
    engine, minimal = new_engine(["AAPL"], commands[0][0]), MinimalBook("AAPL")
    assert all(engine.apply(*stamped) == minimal.apply(*stamped) for stamped in commands), "the events differ"
    rounds = [
        (seconds(new_engine(["AAPL"], commands[0][0]), commands), seconds(MinimalBook("AAPL"), commands))
        for _ in range(ROUNDS)
    ]
    ours, theirs = (len(commands) / median(times) for times in zip(*rounds, strict=True))
    ratio = median(minimal / engine for engine, minimal in rounds)
    return f"LOBSTER hour: {ours:,.0f} commands a second, {ratio:.2f} of a minimal book's {theirs:,.0f} (target: 0.25)"


def passive_order(name, rng):
    """Somewhere in the thousand cents on its side of the middle."""
    side = rng.choice((Side.BUY, Side.SELL))
    return NewOrder("BROKER", name, "XYZ", side, 100, MIDDLE - side * 100 * rng.randint(10, 1_000))


class Filled:
    """An engine that keeps about so many orders resting, whatever is asked of it."""

    def __init__(self, resting):
        self.engine, self.rng, self.names = new_engine(), Random(1), map(str, count())
        self.live = [next(self.names) for _ in range(resting)]
        for name in self.live:
            self.engine.apply(self.engine.now, passive_order(name, self.rng))

    def orders(self):
        """Cancels from anywhere in the book, new orders, and pairs that trade inside the spread."""
        commands = []
        for _ in range(5_000):
            place = self.rng.randrange(len(self.live))
            old, self.live[place] = self.live[place], next(self.names)
            commands += [CancelOrder("BROKER", "cancel", old), passive_order(self.live[place], self.rng)]
            commands += [NewOrder("BROKER", next(self.names), "XYZ", side, 100, MIDDLE) for side in Side]
        return commands

    def quotes(self):
        """Each one moves the NBBO."""
        spreads = (100 * (1 + turn % 5) for turn in range(20_000))
        return [SetQuotes("XYZ", (Quote("NYSE", MIDDLE - half, 100, MIDDLE + half, 100),)) for half in spreads]

    def cost(self, workload):
        commands = [(self.engine.now, command) for command in workload(self)]
        return seconds(self.engine, commands) / len(commands)


def scaling(what, workload, small, large):
    books = Filled(small), Filled(large)
    rounds = [[book.cost(workload) for book in books] for _ in range(ROUNDS)]
    cost, ratio = median(few for few, _ in rounds), median(many / few for few, many in rounds)
    return f"{what}: {cost * 1e6:.1f} us with {small:,} resting, {ratio:.2f} times that with {large:,} (target: 1.5)"


def idle_day():
    engine = new_engine([f"S{number}" for number in range(10_000)], at(DAY, 0))
    return f"An idle day with 10,000 symbols: {seconds(engine, [(at(DAY, 23), Tick())]):.2f} s"


def main() -> None:
    print(beside_a_minimal_book(), flush=True)
    print(scaling("An order or cancel", Filled.orders, 3_000, 300_000), flush=True)
    print(scaling("A quote", Filled.quotes, 1_000, 100_000), flush=True)
    print(idle_day(), flush=True)
    for stage in STAGES:
        print(worst_growth(stage), flush=True)


if __name__ == "__main__":
    main()
