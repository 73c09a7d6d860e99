"""Simulated time, in nanoseconds since the Unix epoch, and the trading days that divide it."""

from datetime import UTC, date, datetime, timedelta
from datetime import time as clock_time
from enum import StrEnum
from functools import lru_cache
from zoneinfo import ZoneInfo

from msgspec import Struct

Time = int
_Date = date  # from Python 3.14, a field named `date` hides the type from its own annotation

MICROSECOND: Time = 1_000
MILLISECOND: Time = 1_000 * MICROSECOND
SECOND: Time = 1_000 * MILLISECOND
MINUTE: Time = 60 * SECOND
HOUR: Time = 60 * MINUTE

EASTERN = ZoneInfo("America/New_York")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def from_datetime(moment: datetime) -> Time:
    """A moment without a zone is US Eastern."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=EASTERN)
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1_000


def to_datetime(time: Time) -> datetime:
    return (_EPOCH + timedelta(microseconds=time // 1_000)).astimezone(EASTERN)


def at(day: date, hour: int, minute: int = 0) -> Time:
    return from_datetime(datetime.combine(day, clock_time(hour, minute)))


def format_time(time: Time) -> str:
    """ISO 8601 in US Eastern, with microseconds: 2026-03-02T10:00:00.000000-05:00."""
    second, nanoseconds = divmod(time, SECOND)
    whole, offset = _format_second(second)
    return f"{whole}.{nanoseconds // 1_000:06}{offset}"


@lru_cache(maxsize=64)
def _format_second(second: int) -> tuple[str, str]:
    text = to_datetime(second * SECOND).isoformat()
    return text[:19], text[19:]


class Phase(StrEnum):
    CLOSED = "closed"
    ORDER_ENTRY = "order_entry"  # orders queue; nothing trades
    EARLY = "early"
    PRE_OPENING = "pre_opening"
    REGULAR = "regular"
    POST_CLOSING = "post_closing"


class TradingDay(Struct, frozen=True):
    """When each phase of one day begins."""

    date: _Date
    order_entry: Time
    early: Time
    pre_opening: Time
    open: Time
    close: Time
    end: Time

    def phases(self) -> tuple[tuple[Time, Phase], ...]:
        return (
            (self.order_entry, Phase.ORDER_ENTRY),
            (self.early, Phase.EARLY),
            (self.pre_opening, Phase.PRE_OPENING),
            (self.open, Phase.REGULAR),
            (self.close, Phase.POST_CLOSING),
            (self.end, Phase.CLOSED),
        )

    def phase_at(self, time: Time) -> Phase:
        return next((phase for start, phase in reversed(self.phases()) if start <= time), Phase.CLOSED)


class Calendar(Struct, frozen=True):
    """One venue's hours. The dates are data, so that a journal replays under the calendar that it ran with."""

    order_entry: tuple[int, int]  # hour and minute
    early: tuple[int, int]
    holidays: tuple[date, ...] = ()
    half_days: tuple[date, ...] = ()

    def is_trading_day(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.holidays

    def day(self, day: date) -> TradingDay:
        close, end = (13, 17) if day in self.half_days else (16, 20)
        entry, early = at(day, *self.order_entry), at(day, *self.early)
        return TradingDay(day, entry, early, at(day, 8), at(day, 9, 30), at(day, close), at(day, end))

    def day_at(self, time: Time) -> TradingDay:
        """The trading day in progress at `time`, or else the next one."""
        day = to_datetime(time).date()
        while not self.is_trading_day(day) or self.day(day).end <= time:
            day += timedelta(days=1)
        return self.day(day)

    def latest_day(self, day: date) -> TradingDay:
        """`day` itself if the market opens then, or else the last day that it did."""
        while not self.is_trading_day(day):
            day -= timedelta(days=1)
        return self.day(day)
