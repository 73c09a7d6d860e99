"""Reads every row of every file before trading starts, so that no fault is left to be found in the middle of a day."""

import contextlib
import logging
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from config.errors import BadInput
from config.market import RecordedSettings
from config.readers.tables import report_skipped
from config.symbols import MAX_SYMBOLS
from marketdata.recorded import formats
from marketdata.recorded.file import RecordedFile, midnight
from marketdata.recorded.formats.lobster import without_order_books
from marketdata.recorded.orderlog import day_number
from marketdata.recorded.overlaps import Contents, Overlap, find_overlaps
from marketdata.recorded.records import Execute, Quoted, Record, Sale
from marketdata.recorded.symbology import ANY_EXCHANGE, Exchanges
from marketdata.recorded.timeline import Timeline
from matching.calendar import Calendar, Time, to_datetime
from matching.setup import Listing, round_lot_at

_MAX_OVERLAPS_SHOWN = 10

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    timeline: Timeline
    listings: tuple[Listing, ...]
    unquoted: tuple[str, ...]  # symbols that no listing exchange will ever open
    skipped: dict[Path, Counter[str]]
    possible_listings: dict[str, Exchanges]  # of each symbol. Where there are several, its listing is a guess
    overlaps: list[Overlap]
    formats: frozenset[str]

    @property
    def checksum(self) -> str:
        """Journals know a recording by it, and a bookmark in other rows means nothing in these."""
        return f"{self.timeline.checksum:08x}"


class _RoundLots:
    """A recording has no previous close, so a symbol's first trade picks its round lot, or else its first bid."""

    def __init__(self) -> None:
        self.by_trade: dict[str, int] = {}
        self._by_bid: dict[str, int] = {}

    def follow(self, record: Record, day: date) -> None:
        if type(record) is Sale or type(record) is Execute:
            self.by_trade[record.symbol] = round_lot_at(record.price, day)
        elif type(record) is Quoted and record.symbol not in self._by_bid and (bid := record.quotes[0].bid):
            self._by_bid[record.symbol] = round_lot_at(bid, day)

    def listing(self, symbol: str, exchange: str) -> Listing:
        lot = self.by_trade.get(symbol) or self._by_bid.get(symbol, 100)
        return Listing(symbol, exchange, round_lot=lot, lot_by_price=lot != 100)


def load(
    paths: Sequence[Path],
    settings: RecordedSettings,
    calendar: Calendar,
    start: Time | None,
    kept: Collection[str] | None = None,
) -> Recording:
    """`kept` holds any checksums by which a stored run knows its recording; a new run has None. Raises `BadInput`."""
    paths = without_order_books(paths)

    def read(*, as_release_1: bool) -> Recording:
        files = [
            RecordedFile(path, number, settings, calendar, start, as_release_1=as_release_1)
            for number, path in enumerate(paths, 1)
        ]
        return _read(files, settings)

    def as_the_run_read_it() -> Recording | None:
        with contextlib.suppress(BadInput):
            if kept and (recording := read(as_release_1=True)).checksum in kept:
                log.warning(
                    "this run began on the files as release 1 read them, and goes on so. They are now read otherwise: "
                    "give --fresh to start anew on the corrected rows"
                )
                return recording
        return None

    try:
        recording = read(as_release_1=False)
    except BadInput:
        if not (older := as_the_run_read_it()):
            raise
        recording = older
    if kept and recording.checksum not in kept:
        recording = as_the_run_read_it() or recording
    _report(recording.overlaps, has_begun=kept is not None)
    return recording


def _report(overlaps: list[Overlap], *, has_begun: bool) -> None:
    """A stored run goes on with its files, whatever they hold. That they are the same is checked later."""
    advice = "Give only one of them, or cut them so that they do not overlap"
    for description, is_plain in overlaps[:_MAX_OVERLAPS_SHOWN]:
        if is_plain and not has_begun:
            raise BadInput(f"{description}, which would be played twice. {advice}")
        log.warning("%s. What is in both is played twice, and can give wrong fills. %s", description, advice)
    if len(overlaps) > _MAX_OVERLAPS_SHOWN:
        log.warning("pairs of files that overlap: %s in all", f"{len(overlaps):,}")


def _read(files: list[RecordedFile], settings: RecordedSettings) -> Recording:
    quotes: dict[str, Counter[str]] = {}  # each symbol's, by venue
    lots = _RoundLots()
    contents = {file: Contents(file) for file in files if len(files) > 1}
    timeline = Timeline((file, _playable(file, quotes, lots, contents.get(file))) for file in files)
    if missing := [symbol for symbol in settings.symbols if symbol not in quotes]:
        raise BadInput(f"[recorded] asks for {', '.join(missing)}, which no file has")
    possible = {symbol: _possible_listings(symbol, files, settings) for symbol in quotes}
    # Among those, a symbol is nearly always listed where it is quoted most.
    listings = tuple(
        lots.listing(symbol, max(possible[symbol], key=counts.__getitem__)) for symbol, counts in quotes.items()
    )
    unquoted = tuple(listing.symbol for listing in listings if not quotes[listing.symbol][listing.exchange])
    skipped = {file.path: file.skipped for file in files}
    overlaps, kinds = find_overlaps(list(contents.values())), frozenset(file.format for file in files)
    return Recording(timeline, listings, unquoted, skipped, possible, overlaps, kinds)


def _possible_listings(symbol: str, files: list[RecordedFile], settings: RecordedSettings) -> Exchanges:
    if settings.listing:
        return (settings.listing,)
    return min((file.listed[symbol] for file in files if symbol in file.listed), key=len, default=ANY_EXCHANGE)


def _playable(
    file: RecordedFile, quotes: dict[str, Counter[str]], lots: _RoundLots, contents: Contents | None
) -> Iterator[tuple[Time, Time, Record]]:
    wanted = frozenset(file.settings.symbols)
    played = since = begins = early = ends = today = 0
    for time, record in formats.read(file):
        if not since <= time < ends:
            day = file.calendar.day_at(time)  # or the next one
            begins, early, ends = midnight(day.date), day.early, day.end
            since, today = min(time, begins), day_number(early)
        if wanted and record.symbol not in wanted:
            file.skipped["of other symbols"] += 1
        elif time < begins:
            file.skipped[_why_closed(file.calendar, to_datetime(time).date())] += 1
        else:
            if record.symbol not in quotes:
                quotes[record.symbol] = Counter()
                if len(quotes) > MAX_SYMBOLS:
                    raise BadInput(f"{file.path}: more than the limit of {MAX_SYMBOLS:,} symbols")
            if type(record) is Quoted:
                quotes[record.symbol][record.quotes[0].venue] += 1
            if record.symbol not in lots.by_trade:
                lots.follow(record, day.date)
            if contents:
                contents.follow(time, today, record)
            played += 1
            yield time, time if time > early else early, record
    if not played:
        reasons = "".join(f"; {count:,} {reason}" for reason, count in file.skipped.most_common(3))
        raise BadInput(f"{file.path} has no rows to play{reasons}")
    log.info("%s: %s events, read as %s", file.path, f"{played:,}", file.format)
    report_skipped(file.path, file.skipped)


def _why_closed(calendar: Calendar, day: date) -> str:
    if calendar.is_trading_day(day):
        return "from after the exchange's day has ended"
    return f"dated {day}, which is not a trading day"
