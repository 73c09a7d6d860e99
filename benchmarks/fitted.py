"""The fitted market beside LOBSTER's AAPL hour: how near it comes, its impact, its speed and its memory."""

import logging
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from itertools import pairwise
from multiprocessing import get_context
from statistics import median
from time import perf_counter

from benchmarks.recorded import SAMPLE, resident_megabytes
from config.loading import load_settings
from config.market import SyntheticSettings
from config.rules import load_rules
from marketdata.fitted.market import FittedMarket
from marketdata.fitted.profile import Profile
from matching.calendar import HOUR, SECOND
from matching.core import Core
from matching.engine import Engine
from matching.setup import Setup
from sandbook.realism import probes
from sandbook.realism.fit import fit
from sandbook.realism.measures import MEASURES, measure
from sandbook.realism.recordings import recorded
from sandbook.realism.runs import Subject

SEEDS = range(101, 106)  # none that the fit ran on
SIZES = (100, 1_000, 10_000)
KURTOSIS = "return_excess_kurtosis"
NEAR = (
    *("touch_fill_percent", "spread_bps", "resting_orders", "cancels_per_execution", "median_life_seconds"),
    *("odd_lot_percent", "side_autocorrelation", "return_deviation_bps"),
)


def market_beside(recording: Subject, profile: Profile) -> Subject:
    return recording.beside("fitted", FittedMarket(SyntheticSettings(), [profile]), profile.price)


def compare(recording: Subject, profile: Profile, within: float) -> bool:
    real, runs = measure(recording.sample()), [measure(market_beside(recording, profile).sample(n)) for n in SEEDS]
    is_met = True
    for each in (each for each in MEASURES if each.key in (*NEAR, KURTOSIS)):
        values = [run[each.key] for run in runs]
        ratio = median(values) / real[each.key]
        good = median(values) > 2 if each.key == KURTOSIS else 1 / within <= ratio <= within
        is_met &= good
        print(
            f"  {each.title:<42}{real[each.key]:8.3g}{median(values):8.3g} ({min(values):.3g} to {max(values):.3g})"
            f"   {ratio:.2f} times{'' if good else '   MISSED'}"
        )
    return is_met


def impact(market: Subject) -> bool:
    *taken, shown = probes.push(market, SIZES)
    for shares, at_once, later in taken:
        print(f"  Taking {shares:,} shares moves it {at_once:.2f} bp, and {later:.2f} is left after two minutes")
    ratios = [large.at_once / small.at_once for small, large in pairwise(taken)]
    print(f"  Ten times the shares: {' and '.join(f'{ratio:.1f}' for ratio in ratios)} times as far (target: 2 to 6)")
    print(f"  Displaying {probes.SHOWN_SHARES:,} shares moves it {shown.at_once:.2f} bp away")
    return all(2 <= ratio <= 6 for ratio in ratios)


def day(profile: Profile) -> list[tuple[float, float]]:
    """At each hour of a day, the seconds that it took and the memory in use. The first is at the file's pace."""
    rules = load_rules("EDGX", computed_bands=True, computed_short_sale_restriction=True)
    hours = rules.calendar.day(date(2012, 6, 21))
    core = Core(Engine(Setup(rules=rules, start=hours.open, listings=(profile.as_listing(),))))
    core.add_source(FittedMarket(SyntheticSettings(), [profile]))
    marks = []
    for end in (*range(hours.open + HOUR, hours.close, HOUR), hours.close):
        began = perf_counter()
        core.step(end)
        marks.append((perf_counter() - began, resident_megabytes() if sys.platform == "linux" else math.nan))
    return marks


def speed(profile: Profile) -> bool:
    # Each day has a new process, so that its memory is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        days = list(pool.map(day, [profile] * 3))
    times = median(HOUR / SECOND / marks[0][0] for marks in days)
    print(f"  The first hour: {times:,.0f} times real time (target: 500)")
    print(f"  Memory, hour by hour: {', '.join(f'{memory:.0f}' for _, memory in days[0])} MB")
    return times >= 500


def main() -> None:
    if not SAMPLE.exists():
        print(f"skipped: LOBSTER's sample is not at {SAMPLE}")
        return
    logging.disable(logging.WARNING)
    settings = load_settings()
    hour, first, second = (recorded([SAMPLE], settings, "", *cut) for cut in ((), (None, "10:00"), ("10:00",)))
    profile = fit(hour)
    print(f"Fitted to the hour: real, and the median of {len(SEEDS)} seeds (target: within 1.5 times; kurtosis over 2)")
    met = [compare(hour, profile, 1.5)]
    print("Fitted to the first half hour, beside the second (target: within 2 times)")
    met.append(compare(second, fit(first), 2))
    print("The price, beside the same seed with no order")
    met.append(impact(market_beside(hour, profile)))
    print("One symbol, in process, with no journal or feed")
    met.append(speed(profile))
    if not all(met):
        sys.exit("A target is missed")


if __name__ == "__main__":
    main()
