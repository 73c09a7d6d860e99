"""Simulated times and clock speeds, as settings and requests give them."""

from datetime import date, datetime
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from matching.calendar import Time, at, from_datetime

_FIRST_YEAR, _LAST_YEAR = 1990, 2199
END_OF_TIME: Time = at(date(_LAST_YEAR + 1, 1, 1), 0)  # well inside the journal's 64 bits of nanoseconds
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


# Written in ISO 8601, US Eastern unless it names an offset; held in nanoseconds.
Moment = Annotated[Time, BeforeValidator(_moment), WithJsonSchema({"type": "string", "example": "2026-03-02T16:00:00"})]

# Simulated seconds per real second.
Speed = Annotated[float, Field(ge=0, le=1_000_000, allow_inf_nan=False)]
