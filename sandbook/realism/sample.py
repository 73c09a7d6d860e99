"""What was seen of one symbol in regular hours: all that the measures and the fit work from."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import log
from statistics import median

from msgspec import Struct

from marketdata.synthetic.price import on_tick
from matching.calendar import Time
from matching.instructions import Side
from matching.prices import Price
from matching.setup import Listing
from sandbook.realism.histogram import Histogram

INSIDE, JOINS, BEHIND = range(3)
BPS = 10_000


class Second(Struct, gc=False):
    """The market as one second began. A price or spread that there was not is 0."""

    stretch: int  # the same through seconds that follow each other with no halt or night between
    half_hour: int
    price: float  # the midpoint of all quotes, odd lots included. Where nothing is ever quoted, the last trade
    national_spread: Price
    spread: Price  # on this book
    touch: int  # shares at this book's best bid and offer, on average
    resting: int
    activity: int = 0  # orders, quotes and trades during it


class Taking(Struct, gc=False):
    """All the trades of one side at one moment, which is as near as a feed comes to showing one order."""

    second: int  # its place in `Sample.seconds`
    time: Time
    side: int
    shares: int
    price: Price  # of the first
    midpoint: float  # as in `Second`, just before it
    displayed: bool  # it met a displayed order on this book


@dataclass
class Placed:
    """Where orders went while the spread was about one size."""

    counts: Counter[tuple[int, int]] = field(default_factory=Counter)  # by imbalance, and INSIDE, JOINS or BEHIND
    inside_percent: Histogram = field(default_factory=Histogram)
    behind_ticks: Histogram = field(default_factory=Histogram)

    def __len__(self) -> int:
        return self.counts.total()

    def absorb(self, other: "Placed") -> None:
        self.counts += other.counts
        self.inside_percent.absorb(other.inside_percent)
        self.behind_ticks.absorb(other.behind_ticks)


@dataclass
class Fates:
    """What became of the orders that came about so far behind the best price."""

    sizes: Counter[int] = field(default_factory=Counter)
    cancelled_ms: Histogram = field(default_factory=Histogram)
    outlived_ms: Histogram = field(default_factory=Histogram)  # they filled or the sample ended, with no cancel yet
    traded: int = 0

    def __len__(self) -> int:
        return self.sizes.total()

    def absorb(self, other: "Fates") -> None:
        self.sizes += other.sizes
        self.cancelled_ms.absorb(other.cancelled_ms)
        self.outlived_ms.absorb(other.outlived_ms)


@dataclass
class Sample:
    listing: Listing
    has_orders: bool = True  # else this book is made up from quotes, and its orders are no one's
    seconds: list[Second] = field(default_factory=list)
    days: int = 0
    # This book's orders
    order_gaps_ms: Histogram = field(default_factory=Histogram)
    placed: defaultdict[int, Placed] = field(default_factory=lambda: defaultdict(Placed))  # by the spread's ticks
    fates: defaultdict[int, Fates] = field(default_factory=lambda: defaultdict(Fates))  # by the first tick of a zone
    resting_ticks: Histogram = field(default_factory=Histogram)
    unfinished: int = 0  # of those counted, the orders that still rested at the end
    cancels: int = 0
    executions: int = 0
    hidden_executions: int = 0
    retail: int = 0
    retail_priority: int = 0
    # Trades
    here: list[Taking] = field(default_factory=list)
    anywhere: list[Taking] = field(default_factory=list)
    away_gaps_ms: Histogram = field(default_factory=Histogram)
    away_sizes: Counter[int] = field(default_factory=Counter)
    # The other venues' quotes
    away_spread_ticks: Histogram = field(default_factory=Histogram)
    away_quote_sizes: Counter[int] = field(default_factory=Counter)
    volume_here: int = 0

    @property
    def price(self) -> Price | None:
        """The median, on a tick."""
        prices = [second.price for second in self.seconds if second.price]
        return on_tick(self.listing, Side.BUY, round(median(prices))) if prices else None

    @property
    def sizes(self) -> Counter[int]:
        return sum((fates.sizes for fates in self.fates.values()), Counter())

    @property
    def volume_away(self) -> int:
        return sum(size * count for size, count in self.away_sizes.items())

    @property
    def cancelled_ms(self) -> Histogram:
        lives = Histogram()
        for fates in self.fates.values():
            lives.absorb(fates.cancelled_ms)
        return lives

    def move(self, first: int, span: int) -> float | None:
        """Of the price from one of the seconds to a later one, in basis points."""
        if first + span < len(self.seconds):
            before, after = self.seconds[first], self.seconds[first + span]
            if before.price and after.price and before.stretch == after.stretch:
                return BPS * log(after.price / before.price)
        return None

    def move_after(self, taking: Taking, price: float, span: int) -> float | None:
        """From `price` to the midpoint so many seconds on, the taker's way."""
        if not price or self.move(taking.second, span) is None:
            return None
        return taking.side * BPS * log(self.seconds[taking.second + span].price / price)

    def moves(self, span: int) -> Iterator[tuple[int, float]]:
        """One from every second, so they overlap."""
        moves = ((first, self.move(first, span)) for first in range(len(self.seconds)))
        return ((first, move) for first, move in moves if move is not None)
