"""Simulated times and clock speeds, as settings and requests give them."""

import re
from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from config.errors import BadInput
from matching.calendar import HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND, Time, at, from_datetime, to_datetime

_FIRST_YEAR, _LAST_YEAR = 1990, 2199
END_OF_TIME: Time = at(date(_LAST_YEAR + 1, 1, 1), 0)  # well inside the journal's 64 bits of nanoseconds
_TIME_OF_DAY = re.compile(r"(\d\d?):\d\d(?::\d\d(?:\.\d{1,6})?)?", re.ASCII)
_UNITS = {
    "us": MICROSECOND,
    "ms": MILLISECOND,
    **dict.fromkeys(("", "s", "sec", "second", "seconds"), SECOND),
    **dict.fromkeys(("m", "min", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hour", "hours"), HOUR),
}
_DURATION = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,9})?) ?([a-z]*)")
_EXPECTED = "expected a date and time, such as 2026-03-02T10:00:00"


def _moment(value: object) -> Time:
    if isinstance(value, str) and ":" in value:
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(_EXPECTED) from None
    if not isinstance(value, datetime):
        raise ValueError(_EXPECTED)
    if not _FIRST_YEAR <= value.year <= _LAST_YEAR:
        raise ValueError(f"the year must be from {_FIRST_YEAR} to {_LAST_YEAR}")
    return from_datetime(value)


def _moment_or_time_of_day(value: object) -> Time | time:
    if isinstance(value, time) and not value.tzinfo:
        return value
    if not (isinstance(value, str) and (found := _TIME_OF_DAY.fullmatch(value.strip()))):
        return _moment(value)
    try:
        return time.fromisoformat(found[0].zfill(len(found[0]) + 2 - len(found[1])))
    except ValueError:
        raise ValueError("expected a time, such as 10:30 or 2026-03-02T10:30:00") from None


def read_moment(option: str, text: str) -> Time | time:
    """Raises `BadInput`."""
    try:
        return _moment_or_time_of_day(text)
    except ValueError:
        raise BadInput(f"{option}: expected a time, such as 10:30 or 2026-03-02T10:30:00") from None


def parse_duration(value: object) -> Time:
    match = _DURATION.fullmatch(str(value).strip().lower())
    if not match or match[2] not in _UNITS:
        raise ValueError(f"{str(value)[:40]!r} is not a length of time such as 2ms, 1.5s, 5m or 1h")
    return int(Decimal(match[1]) * _UNITS[match[2]])


def on_the_day_of(day: Time, moment: Time | time) -> Time:
    return from_datetime(datetime.combine(to_datetime(day).date(), moment)) if isinstance(moment, time) else moment


# Written in ISO 8601, US Eastern unless it names an offset; held in nanoseconds.
Moment = Annotated[Time, BeforeValidator(_moment), WithJsonSchema({"type": "string", "example": "2026-03-02T16:00:00"})]
MomentOrTimeOfDay = Annotated[Time | time, PlainValidator(_moment_or_time_of_day)]

# Simulated seconds per real second.
Speed = Annotated[float, Field(ge=0, le=1_000_000, allow_inf_nan=False)]
