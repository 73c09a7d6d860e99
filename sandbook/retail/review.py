"""Rule 11.9.02: who loses Retail Priority, for which quarter, and by when the member must act."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from matching.calendar import Calendar
from sandbook.retail.counting import Month

MAX_DAILY_AVERAGE = 390
_BUSINESS_DAYS_TO_ACT = 5
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Activity:
    customer: str
    month: Month
    orders: int
    trading_days: int

    @property
    def average(self) -> Decimal:
        return round(Decimal(self.orders) / self.trading_days, 2)

    @property
    def is_over(self) -> bool:
        return self.orders > MAX_DAILY_AVERAGE * self.trading_days


@dataclass(frozen=True)
class Loss:
    """One customer's loss of Retail Priority for one quarter."""

    cause: Activity  # the busiest month of the quarter before
    quarter: str
    first: date
    last: date
    deadline: date  # the last day for the member to change how it marks the orders


def activities(counts: Mapping[tuple[str, Month], int], calendar: Calendar) -> list[Activity]:
    days = {month: _trading_days(month, calendar) for month in {month for _, month in counts}}
    return [Activity(customer, month, orders, days[month]) for (customer, month), orders in sorted(counts.items())]


def losses(months: list[Activity], notices: Mapping[str, date], calendar: Calendar) -> list[Loss]:
    """`notices` holds the day on which the exchange named a customer. Raises ValueError for one without grounds."""
    busiest: dict[tuple[str, date], Activity] = {}
    for activity in sorted(months, key=lambda activity: activity.average):
        if activity.is_over:
            busiest[activity.customer, _next_quarter(activity.month)] = activity
    deadlines = {key: _deadline(key[1] - _DAY, calendar) for key in busiest}  # .02(a)
    for customer, noticed in notices.items():  # .02(b)
        grounds = [
            (customer, _next_quarter(activity.month))
            for activity in months
            if activity.customer == customer and activity.is_over and activity.month <= noticed
        ]
        if not grounds:
            raise ValueError(f"{customer} has no month over {MAX_DAILY_AVERAGE} orders a day by {noticed}")
        deadlines[max(grounds)] = min(deadlines[max(grounds)], _deadline(noticed, calendar))
    return [
        Loss(
            cause=busiest[customer, start],
            quarter=f"{start.year}-Q{start.month // 3 + 1}",
            first=min(start, deadline + _DAY),
            last=_next_quarter(start) - _DAY,
            deadline=deadline,
        )
        for (customer, start), deadline in sorted(deadlines.items())
    ]


def _trading_days(month: Month, calendar: Calendar) -> int:
    days = (month + number * _DAY for number in range(31))
    return sum(day.month == month.month and calendar.is_trading_day(day) for day in days)


def _next_quarter(day: date) -> date:
    years, month = divmod((day.month + 2) // 3 * 3, 12)
    return date(day.year + years, month + 1, 1)


def _deadline(after: date, calendar: Calendar) -> date:
    day, left = after, _BUSINESS_DAYS_TO_ACT
    while left:
        day += _DAY
        left -= calendar.is_trading_day(day)
    return day
