"""The last step of a fit: the method of simulated moments.

Tables that each match the recording can still add up to another market, since they act on each other. So the profile is
run, and a few of its figures are moved until its measures come near the recording's. Each measure moves its own figure.
"""

from collections.abc import Callable
from math import inf, log

from config.market import SyntheticSettings
from marketdata.fitted.market import FittedMarket
from marketdata.fitted.profile import MAX_RESTING, Day, Profile, Zone
from marketdata.fitted.tables import mean_of
from matching.calendar import SECOND
from sandbook.realism.editing import changed, times
from sandbook.realism.histogram import as_table, in_percent, short
from sandbook.realism.measures import Figures, measure, median_life
from sandbook.realism.runs import Subject
from sandbook.realism.sample import Sample

_GAINS = (1, 1, 0.7, 0.5, 0.4, 0.3, 0.25)  # of each round. Later ones move less, which averages out their luck
_ORDERS_A_ROUND, _MOST_AWAY_TRADES_A_ROUND = 15_000, 60_000
_SHORTEST, _LONGEST = 600, 46_800  # seconds of a round
_FURTHEST = 2  # times that one round may move a figure
_CROWDED = 1.1  # times the recording's resting orders

Knob = Callable[[Profile, float], Profile]  # takes how many times too low its measure is


def calibrate(profile: Profile, subject: Subject, recorded: Sample) -> Profile:
    median = 1_000 * (median_life(recorded) or 0)
    knobs: dict[str, Knob] = {
        "spread_bps": _widen,
        "resting_orders": lambda profile, by: _rest_more(profile, by, median),
        "return_deviation_bps": _move_more,
        "executed": _take_more,
        "hidden": _hide_more,
        "side_autocorrelation": _follow_more,
        "adverse": _know_more,
        "odd_lot_percent": lambda profile, by: _send_more_odd_lots(profile, by, recorded.listing.round_lot),
        "long_lives": lambda profile, by: _live_longer(profile, by, median),
        "touch_fill_percent": lambda profile, by: _stay_longer(profile, by, median, lambda zone: not zone.from_ticks),
    }
    if len(recorded.away_spread_ticks):
        knobs["nbbo_spread_bps"] = _widen_away

    def figures(sample: Sample) -> Figures:
        """Some measures as odds, which move smoothly. A median leaps across a range in which few lives end."""
        measured = measure(sample)
        if (adverse := measured["adverse_move_bps"]) is not None and (deviation := measured["return_deviation_bps"]):
            measured["adverse"] = adverse / deviation
        if not median:
            return measured | {"executed": measured["shares_a_minute"]}
        # A shorter run cuts off more of the long lives, for its length.
        cut_off = sample.unfinished * (1 - _length_of_a_day(sample) / _length_of_a_day(recorded))
        shorter = sample.cancelled_ms.count_under(median)
        return measured | {
            "long_lives": (len(sample.cancelled_ms) + cut_off) / shorter - 1 if shorter else None,
            "executed": sample.executions / (sample.cancels or 1),
            "hidden": sample.hidden_executions / (sample.executions or 1),
        }

    real = figures(recorded)
    for seed, gain in enumerate(_GAINS):
        found = figures(_on_an_even_day(profile, subject).sample(seed))
        if _is_crowded(profile, found, real):
            found["touch_fill_percent"] = None  # longer lives would only crowd it more
        for key, knob in knobs.items():
            if (wanted := real.get(key) or 0) > 0 and (got := found.get(key)) is not None:
                ratio = min(max(wanted / got, 1 / _FURTHEST), _FURTHEST) if got > 0 else _FURTHEST
                profile = knob(profile, ratio**gain)
    return profile


def _is_crowded(profile: Profile, found: Figures, real: Figures) -> bool:
    """Far too many orders rest, and too few of them are standing ones to mend that."""
    surplus = (found["resting_orders"] or 0) - _CROWDED * (real["resting_orders"] or inf)
    return surplus > profile.book.standing


def _length_of_a_day(sample: Sample) -> float:
    return len(sample.seconds) / sample.days


def _on_an_even_day(profile: Profile, subject: Subject) -> Subject:
    flat = (100,) * len(profile.day.activity)
    even = changed(profile, day=Day(activity=flat, spread=flat, volatility=flat))
    ms = min(_ORDERS_A_ROUND * mean_of(profile.book.gaps_ms), _MOST_AWAY_TRADES_A_ROUND * mean_of(profile.away.gaps_ms))
    seconds = min(max(ms / 1_000, _SHORTEST), _LONGEST)
    market = subject.beside("", FittedMarket(SyntheticSettings(), [even]), profile.price)
    return market.from_the_open(int(seconds) * SECOND)


def _widen(profile: Profile, by: float) -> Profile:
    """Fewer orders better the best price, and by less, and the others stand further back."""
    back = by ** (1 - 1 / profile.book.spread_ticks)  # not where the tick holds the spread
    states = tuple(
        changed(
            times(state, inside_percent_of_spread=1 / by, behind_ticks=back),
            inside_percent=tuple(short(100 * each / (each + by * (100 - each))) for each in state.inside_percent),
        )
        for state in profile.book.states
    )
    return changed(profile, book=changed(times(profile.book, resting_ticks=back), states=states))


def _widen_away(profile: Profile, by: float) -> Profile:
    return changed(profile, away=times(profile.away, spread_ticks=by * by))


def _rest_more(profile: Profile, by: float, median: float) -> Profile:
    """More orders stand. Where none does already, those behind the best price stay less long."""
    standing = round(profile.book.standing + profile.book.resting * (1 - 1 / by))
    if standing < 0:
        profile = _stay_longer(profile, by, median, lambda zone: zone.from_ticks > 0)
    return _with_book(profile, standing=min(max(standing, 0), MAX_RESTING))


def _move_more(profile: Profile, by: float) -> Profile:
    return changed(
        profile, moves=changed(profile.moves, bps_a_second=short(min(profile.moves.bps_a_second * by, 1_000)))
    )


def _take_more(profile: Profile, by: float) -> Profile:
    return changed(profile, takers=times(profile.takers, gaps_ms=by**-1.3))


def _hide_more(profile: Profile, by: float) -> Profile:
    return _with_book(profile, hidden_percent=short(min(profile.book.hidden_percent * by, 50)))


def _follow_more(profile: Profile, by: float) -> Profile:
    follows = short(min(max(profile.takers.follow_last + log(by), -0.6), 0.9), 2)
    return changed(profile, takers=changed(profile.takers, follow_last=follows))


def _know_more(profile: Profile, by: float) -> Profile:
    percent = short(min(profile.takers.variance_percent * by, 90))
    return changed(profile, takers=changed(profile.takers, variance_percent=percent))


def _send_more_odd_lots(profile: Profile, by: float, lot: int) -> Profile:
    def tilted(zone: Zone) -> Zone:
        return changed(
            zone, sizes=in_percent([(size, weight * by if size < lot else weight) for size, weight in zone.sizes])
        )

    return _with_book(profile, zones=tuple(map(tilted, profile.book.zones)))


def _live_longer(profile: Profile, by: float, median: float) -> Profile:
    """Weight goes from the lives under the median to those over it. Neither end is stretched."""

    def tilted(zone: Zone) -> Zone:
        lives = [(life, weight * by * by if life > median else weight) for life, weight in zone.lives_ms]
        return changed(zone, lives_ms=as_table(lives))

    return _with_book(profile, zones=tuple(map(tilted, profile.book.zones)))


def _stay_longer(profile: Profile, by: float, median: float, chosen: Callable[[Zone], bool]) -> Profile:
    """The lives over the median are stretched, which leaves the median where it is."""

    def stretched(zone: Zone) -> Zone:
        lives = [(median + (life - median) * by if life > median else life, weight) for life, weight in zone.lives_ms]
        return changed(zone, lives_ms=as_table(lives)) if chosen(zone) else zone

    return _with_book(profile, zones=tuple(map(stretched, profile.book.zones)))


def _with_book(profile: Profile, **changes: object) -> Profile:
    return changed(profile, book=changed(profile.book, **changes))
