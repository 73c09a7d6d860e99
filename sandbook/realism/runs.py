"""One symbol's market, played through an engine in this process: a recording, or a market made from a seed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from msgspec import structs

from config.calendar import calendar_for
from config.rules import load_rules
from matching.calendar import MINUTE, Time, to_datetime
from matching.core import Core, Source
from matching.engine import Engine
from matching.instructions import MAX_QTY
from matching.prices import Price
from matching.setup import Listing, Port, Setup
from sandbook.output.text import counted
from sandbook.realism.sample import Sample
from sandbook.realism.sampler import Sampler

PROBE = "PROBE"  # the session that sends our own orders


class Span(NamedTuple):
    """Part of one day's regular hours."""

    start: Time
    end: Time

    def __str__(self) -> str:
        return f"{to_datetime(self.start):%Y-%m-%d %H:%M} to {to_datetime(self.end + MINUTE // 2):%H:%M}"


@dataclass(frozen=True)
class Subject:
    """A market to be measured."""

    name: str
    venue: str
    listings: tuple[Listing, ...]  # the first is the one that is watched
    spans: tuple[Span, ...]
    source: Source  # it starts afresh with each engine
    is_recorded: bool = False
    has_orders: bool = True
    has_quotes: bool = True
    notes: tuple[str, ...] = ()

    @property
    def symbol(self) -> str:
        return self.listings[0].symbol

    def describe(self) -> str:
        more = f", and {counted(len(self.spans) - 1, 'more day')}" * (len(self.spans) > 1)
        return f"{self.symbol}, {self.spans[0]}{more}, in {self.name}"

    def start(self, seed: int = 1, at: Time | None = None) -> Core:
        """A recording begins with its day, since its earlier rows build the book."""
        rules, begins = load_rules(self.venue), at or self.spans[0].start
        begins = rules.calendar.day_at(begins).early if self.is_recorded else begins
        ports = (Port(PROBE, PROBE, max_order_qty=MAX_QTY),)
        core = Core(Engine(Setup(rules=rules, start=begins, seed=seed, listings=self.listings, ports=ports)))
        core.add_source(self.source)
        return core

    def sample(self, seed: int = 1) -> Sample:
        core, sample = self.start(seed), Sample(self.listings[0], self.has_orders)
        sampler = Sampler(core.engine, sample, has_quotes=self.has_quotes)
        core.observers.append(sampler)
        for start, end in self.spans:
            core.step(start)
            sampler.begin()
            core.step(end)
            sampler.end()
        return sample

    def beside(self, name: str, source: Source, price: Price, symbol: str = "") -> "Subject":
        """A made-up market for the same stock, over the longest of the same hours."""
        listing = structs.replace(self.listings[0], symbol=symbol or self.symbol, previous_close=price)
        longest = max(self.spans, key=lambda span: span.end - span.start)
        return Subject(name, self.venue, (listing,), (longest,), source)

    def from_the_open(self, length: Time) -> "Subject":
        """For so much of regular hours, on as many days as that takes."""
        calendar, spans = calendar_for(self.venue), list[Span]()
        day = calendar.day_at(self.spans[0].start)
        while length > 0:
            spans.append(Span(day.open, min(day.open + length, day.close)))
            day, length = calendar.day_at(day.end), length - (day.close - day.open)
        return replace(self, spans=tuple(spans))
