"""The named market conditions, and how busy each part of the day is."""

from msgspec import Struct, structs

from config.market import ConditionName, SyntheticSettings
from matching.calendar import MILLISECOND, SECOND, Time, TradingDay


class Condition(Struct, frozen=True, kw_only=True):
    pace: Time = 700 * MILLISECOND  # between one symbol's steps, on average over the day
    volatility_bps: int = 120  # of the price, over a day
    spread_bps: int = 4  # and never under a tick
    lots: int = 5  # the most that an ordinary order or quote holds
    venues: int = 6  # that quote, the listing exchange among them
    impact_percent: int = 100


CONDITIONS: dict[ConditionName, Condition] = {
    "normal": Condition(),
    "calm": Condition(pace=SECOND, volatility_bps=30, spread_bps=2, lots=10),
    "volatile": Condition(pace=400 * MILLISECOND, volatility_bps=600, spread_bps=12, lots=3),
    "illiquid": Condition(pace=5 * SECOND, volatility_bps=250, spread_bps=60, lots=2, venues=2),
    "halt": Condition(),
    "limit-down": Condition(),
}

# Each thirteenth of regular hours (half an hour of a full day), in percent of the day's average activity.
VOLUME_CURVE = (180, 125, 100, 85, 75, 70, 65, 65, 70, 80, 90, 110, 185)


def condition_for(settings: SyntheticSettings) -> Condition:
    named = CONDITIONS[settings.condition]
    return structs.replace(
        named,
        pace=named.pace * 100 // settings.activity_percent,
        volatility_bps=named.volatility_bps * settings.volatility_percent // 100,
        impact_percent=settings.impact_percent,
    )


def half_hour(day: TradingDay, time: Time) -> int:
    """The place on the day's curve of a time in regular hours."""
    return (time - day.open) * len(VOLUME_CURVE) // (day.close - day.open)
