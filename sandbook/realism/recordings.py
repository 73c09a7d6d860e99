"""Finds in a user's files the symbol and the hours to be measured."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import time
from pathlib import Path

from config.calendar import calendar_for
from config.errors import BadInput
from config.moments import on_the_day_of, read_moment
from config.settings import Settings
from marketdata.recorded.formats.databento_levels import MBP_10
from marketdata.recorded.loading import load
from marketdata.recorded.records import Add, Ended, Quoted
from marketdata.recorded.replay import Replay
from marketdata.sources import check_files
from matching.calendar import MINUTE, Time, TradingDay, to_datetime
from sandbook.output.text import printable
from sandbook.realism.runs import Span, Subject

LEAST_MINUTES = 5


@dataclass
class _Seen:
    """What the files have of one symbol in the hours that are asked for."""

    kinds: Counter[type]
    spans: dict[TradingDay, Span]


def recorded(
    paths: Sequence[Path], settings: Settings, symbol: str = "", since: str | None = None, to: str | None = None
) -> Subject:
    """With no `symbol`, the busiest. `since` and `to` are times of day, as they were typed. Raises `BadInput`."""
    first, last = read_moment("--start", since) if since else None, read_moment("--until", to) if to else None
    symbol, start, until = symbol.strip().upper(), _time_of_day(first), _time_of_day(last)
    check_files(paths)
    if start and until and until <= start:
        raise BadInput(f"--until {until:%H:%M} is not after --start {start:%H:%M}")
    venue, name = settings.venue.upper(), printable(", ".join(path.name for path in paths))
    calendar = calendar_for(venue)
    recording = load(paths, settings.recorded, calendar, first if isinstance(first, int) else None)
    listings = {listing.symbol: listing for listing in recording.listings}
    if symbol and symbol not in listings:
        raise BadInput(f"--symbol {symbol}: there is no such symbol in {name}")
    seen: defaultdict[str, _Seen] = defaultdict(lambda: _Seen(Counter(), {}))
    day, hours = None, Span(0, 0)
    for _, due, record, _, _ in recording.timeline.entries(0):
        if not day or due >= day.end:
            hours = _hours_of(day := calendar.day_at(due), start, until)
        if type(record) is not Ended:
            of_symbol, within = seen[record.symbol], min(max(due, hours.start), hours.end)
            of_symbol.kinds[type(record)] += within == due
            of_symbol.spans[day] = Span(of_symbol.spans[day].start if day in of_symbol.spans else within, within)
    chosen = symbol or max(seen, key=lambda each: seen[each].kinds.total())
    kinds, spans = seen[chosen].kinds, tuple(span for span in seen[chosen].spans.values() if span.end > span.start)
    if (minutes := sum(span.end - span.start for span in spans) / MINUTE) < LEAST_MINUTES - 0.1:
        asked = " between --start and --until" if start or until else ""
        raise BadInput(
            f"{name}: too little data. At least {LEAST_MINUTES} minutes of regular hours (09:30 to 16:00) are needed, "
            f"and {chosen} has {int(minutes * 10) / 10:g}{asked}. Half an hour gives a good fit for a liquid stock"
        )
    return Subject(
        name,
        venue,
        (listings.pop(chosen), *listings.values()),
        spans,
        Replay(recording, keep_stale_quotes=settings.recorded.keep_stale_quotes),
        is_recorded=True,
        has_orders=bool(kinds[Add]),
        has_quotes=bool(kinds[Add] or kinds[Quoted]),
        notes=tuple(_notes(chosen, 0 if symbol else len(listings), recording.formats)),
    )


def _time_of_day(moment: Time | time | None) -> time | None:
    """Each day is cut alike. A date serves only a file that has none."""
    return to_datetime(moment).time() if isinstance(moment, int) else moment


def _hours_of(day: TradingDay, start: time | None, until: time | None) -> Span:
    first = max(day.open, on_the_day_of(day.open, start or day.open))
    return Span(first, max(first, min(day.close, on_the_day_of(day.open, until or day.close))))


def _notes(symbol: str, others: int, formats: frozenset[str]) -> Iterator[str]:
    if others:
        yield f"{symbol} is the busiest of {others + 1:,} symbols. --symbol picks another."
    if MBP_10.name in formats:
        yield "The file has sizes at ten prices, and no orders: each rise in a size is taken to be an order."
