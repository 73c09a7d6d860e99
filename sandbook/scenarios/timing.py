"""When a step happens: `at` a time, or after a `wait`."""

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, PlainValidator

from config.base import Section
from config.moments import parse_duration
from config.readers.dates import Dates
from matching.calendar import Time, at, to_datetime

_DEFAULT_DAY = at(date(2026, 3, 2), 0)  # fixed, so that a scenario gives the same result every day


def resolve(when: str, now: Time = _DEFAULT_DAY) -> Time:
    """A time without a date is on the day of `now`."""
    return Dates().time(when, to_datetime(now).date)


def _when(text: str) -> str:
    if ":" not in text:
        raise ValueError(f"{text[:40]!r} is not a time such as 10:05, 10:05:30.5 or 2026-03-02 10:05")
    resolve(text)
    return text


Duration = Annotated[Time, PlainValidator(parse_duration)]
When = Annotated[str, AfterValidator(_when)]


def clock_text(moment: Time) -> str:
    return to_datetime(moment).time().isoformat("milliseconds")


class Timing(Section):
    at: When | None = None
    wait: Duration = 0

    def after(self, now: Time) -> Time:
        return (now if self.at is None else resolve(self.at, now)) + self.wait
