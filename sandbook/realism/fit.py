"""From a recording to a profile. Each part is fitted if the recording shows it, and else named as defaulted."""

import tomllib
from math import sqrt

from pydantic import ValidationError

from config.errors import BadInput
from config.problems import describe
from marketdata.fitted.files import as_toml, shipped
from marketdata.fitted.profile import Away, Book, Impact, Profile, Takers
from marketdata.fitted.tables import Table, mean_of
from marketdata.synthetic.price import tick_at
from matching.instructions import MAX_QTY
from matching.prices import format_price
from sandbook.realism.calibrate import calibrate
from sandbook.realism.editing import changed
from sandbook.realism.fit_book import fit_book, stretched
from sandbook.realism.fit_prices import (
    fit_day,
    fit_impact,
    fit_moves,
    fit_takers,
    gaps_for,
    variance_a_second,
)
from sandbook.realism.histogram import as_table, short, size_table
from sandbook.realism.measures import typical
from sandbook.realism.runs import Subject
from sandbook.realism.sample import Sample

LEAST_EVENTS = 300  # orders, quotes and trades
LEAST_ORDERS = 300
LEAST_TRADES = 30
_LEAST_TRADES_FOR_IMPACT = 200
_USUAL_SHARE = 0.2  # of all volume, for a venue whose recording shows no other
_AWAY_SPREADS = ((1.5, 25), (2, 50), (2.5, 25))  # in this book's, which the other venues then seldom better
_EVENTS_A_TAKER, _ORDERS_A_TAKER = 20, 10
_WHO_TRADE = 0.25  # of takers, as a first guess. The others find nothing cheap enough, and no recording shows them


def fit(subject: Subject) -> Profile:
    """Raises `BadInput`."""
    sample = subject.sample()
    try:
        profile = calibrate(_FirstFit(subject, sample).profile(), subject, sample)
        return Profile.model_validate(tomllib.loads(as_toml(profile)))
    except ValidationError as error:
        raise BadInput(f"{subject.name} gives figures that no profile can hold: {describe(error, Profile)}") from None


class _FirstFit:
    def __init__(self, subject: Subject, sample: Sample) -> None:
        self._subject, self._sample, self._seconds = subject, sample, len(sample.seconds)
        self._events = sum(second.activity for second in sample.seconds)
        prices = [second.price for second in sample.seconds if second.price]
        if self._events < LEAST_EVENTS or len(prices) < LEAST_EVENTS // 2:
            raise BadInput(
                f"{subject.name}: too little data. At least {LEAST_EVENTS} orders, quotes or trades are needed in "
                f"regular hours, with a price for {LEAST_EVENTS // 2} seconds. {subject.symbol} has {self._events:,}, "
                f"with a price for {len(prices):,} seconds"
            )
        self._price = sample.price or 0
        self._variance = variance_a_second(sample)
        self._defaulted: list[str] = []
        # Of takers on this book
        trades = len(sample.here) if len(sample.here) >= LEAST_TRADES else len(sample.anywhere)
        if len(sample.here) < LEAST_TRADES <= trades:
            trades = round(trades * _USUAL_SHARE)
        self._trades_a_second = (trades or self._events / _EVENTS_A_TAKER) / self._seconds

    def profile(self) -> Profile:
        subject, sample = self._subject, self._sample
        day, half_hours = fit_day(sample)
        if half_hours < len(day.activity):
            self._defaulted.append(f"the curve of the day, in {len(day.activity) - half_hours} of its 13 half hours")
        spread = self._spread_ticks()
        takers = self._takers(spread)
        book = self._book(spread, takers)
        away = self._away(book, takers)
        impact = self._impact(takers, away)
        if not (sample.retail or sample.retail_priority):
            self._defaulted.append("the share of resting orders that are retail")
        self._defaulted.append("the share of takers that are retail; how impact fades, and that of displayed size")
        return Profile(
            source=f"Fitted to {subject.describe()}"[:2_000],
            defaulted=self._defaulted,
            symbol=subject.symbol,
            listing=sample.listing.exchange,
            price=format_price(self._price),
            tick=format_price(sample.listing.tick),
            day=day,
            moves=fit_moves(sample, day, self._variance),
            impact=impact,
            takers=takers,
            away=away,
            book=book,
        )

    def _spread_ticks(self) -> float:
        seconds, tick = self._sample.seconds, tick_at(self._sample.listing, self._price)
        for spreads in ([each.spread for each in seconds], [each.national_spread for each in seconds]):
            if len(known := list(filter(None, spreads))) > len(seconds) / 4:
                return max((typical(known) or 0) / tick, 1)
        self._defaulted.append("the spread, which is taken to be what the price moves in 10 seconds")
        return max(sqrt(10 * self._variance) * self._price / 10_000 / tick, 1)

    def _takers(self, spread: float) -> Takers:
        sample = self._sample
        if len(sample.here) >= LEAST_TRADES:
            like = fit_takers(sample, sample.here)
        elif len(sample.anywhere) >= LEAST_TRADES:
            self._defaulted.append(f"this venue's takers, who are like all others and {_USUAL_SHARE:.0%} of them")
            like = fit_takers(sample, sample.anywhere)
        else:
            count = len(sample.anywhere)
            self._defaulted.append(f"the takers, since it has {count} trades and {LEAST_TRADES} are needed")
            like = _like(spread).takers
        bursts = self._trades_a_second / _WHO_TRADE / mean_of(like.in_a_burst)
        return changed(like, gaps_ms=gaps_for(like.gaps_ms, bursts))

    def _book(self, spread: float, takers: Takers) -> Book:
        sample = self._sample
        if sample.has_orders and sample.sizes.total() >= LEAST_ORDERS:
            return fit_book(sample, spread)
        why = f"it has {sample.sizes.total()} orders and {LEAST_ORDERS} are needed" * sample.has_orders
        self._defaulted.append(
            f"where orders rest, how long they live, and hidden orders, since {why or 'it has no orders'}"
        )
        usual = _like(spread)
        touch = (
            typical(second.touch for second in sample.seconds if second.touch)
            or typical(sample.away_quote_sizes.elements())
            or usual.book.touch_shares * mean_of(takers.sizes) / mean_of(usual.takers.sizes)
        )
        slower = 1_000 / mean_of(usual.book.gaps_ms) / (_ORDERS_A_TAKER * self._trades_a_second)
        return stretched(usual.book, spread, touch, slower, sample.listing.round_lot)

    def _away(self, book: Book, takers: Takers) -> Away:
        sample, lot = self._sample, self._sample.listing.round_lot
        spreads: Table = sample.away_spread_ticks.rows()
        if len(sample.away_spread_ticks) >= LEAST_TRADES // 2:
            quote_sizes = size_table(sample.away_quote_sizes, lot, MAX_QTY)
        else:
            self._defaulted.append("the other venues' quotes")
            spreads = [(1 + times * (book.spread_ticks - 1), weight) for times, weight in _AWAY_SPREADS]
            quote_sizes = [(min(max(book.touch_shares * halves // 2, 1), MAX_QTY), 1) for halves in (1, 2, 3)]
        if sample.away_sizes.total() >= LEAST_TRADES:
            rate = sample.away_sizes.total() / self._seconds * (1 - _USUAL_SHARE * (len(sample.here) < LEAST_TRADES))
            gaps, sizes = gaps_for(sample.away_gaps_ms.rows(), rate), size_table(sample.away_sizes, lot, MAX_QTY)
        else:
            self._defaulted.append(f"the other venues' trades, which are {1 - _USUAL_SHARE:.0%} of all volume")
            gaps, sizes = gaps_for(takers.gaps_ms, self._trades_a_second * (1 / _USUAL_SHARE - 1)), takers.sizes
        return Away(spread_ticks=as_table(spreads), quote_sizes=quote_sizes, gaps_ms=gaps, sizes=sizes)

    def _impact(self, takers: Takers, away: Away) -> Impact:
        takings = self._sample.anywhere
        if len(takings) < _LEAST_TRADES_FOR_IMPACT or (bps := fit_impact(self._sample, takings)) <= 0:
            self._defaulted.append("the impact of taking, which is a day's volatility for a day's volume")
            volume = self._trades_a_second * mean_of(takers.sizes) + 1_000 / mean_of(away.gaps_ms) * mean_of(away.sizes)
            bps = sqrt(self._variance * 100 / volume)
        return Impact(bps_for_100_shares=short(min(bps, 1_000)))


def _like(spread_ticks: float) -> Profile:
    return shipped("wide" if spread_ticks >= 3 else "tight")
