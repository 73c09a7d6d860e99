"""Each venue's hours, with NYSE's holidays and half days."""

from functools import cache

from matching.calendar import Calendar

_YEARS = range(1995, 2061)  # beyond them, every weekday is a full day
_HOURS = {"EDGX": ((2, 30), (4, 0)), "EDGA": ((6, 0), (7, 0))}  # order entry, and the Early Trading Session


@cache
def calendar_for(venue: str) -> Calendar:
    import holidays

    closed, half_days = (
        tuple(sorted(holidays.financial_holidays("NYSE", years=_YEARS, categories=(category,))))
        for category in ("public", "half_day")
    )
    return Calendar(*_HOURS[venue.upper()], closed, half_days)
