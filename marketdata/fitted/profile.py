"""A profile: the figures that make one stock's market. Each description is also the comment in the file."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field

from config.base import Dollars, Section
from config.symbols import ListingExchange, Symbol
from marketdata.fitted.tables import Table, mean_of
from marketdata.synthetic.conditions import VOLUME_CURVE
from matching.instructions import MAX_QTY
from matching.prices import ONE_CENT
from matching.setup import Listing

MAX_RESTING = 20_000
MAX_BURST = 1_000
SHORTEST_MEAN_GAP_MS = 0.1
_MAX_ROWS = 200


def _has_weight(table: Table) -> Table:
    if not any(weight for _, weight in table):
        raise ValueError("needs a row with a weight above 0")
    return table


def _leaves_time(table: Table) -> Table:
    if mean_of(table) < SHORTEST_MEAN_GAP_MS:
        raise ValueError(f"the mean gap must be at least {SHORTEST_MEAN_GAP_MS} ms")
    return table


def _rises(rows: tuple[Any, ...]) -> tuple[Any, ...]:
    if any(earlier.from_ticks >= later.from_ticks for earlier, later in pairwise(rows)):
        raise ValueError("from_ticks must rise from each table to the next")
    return rows


_Weight = Annotated[float, Field(ge=0, le=1e12)]
_Rows = Field(min_length=1, max_length=_MAX_ROWS)
_Amounts = Annotated[tuple[tuple[Annotated[float, Field(ge=0, le=1e9)], _Weight], ...], _Rows]
Amounts = Annotated[_Amounts, AfterValidator(_has_weight)]
Gaps = Annotated[Amounts, AfterValidator(_leaves_time)]
_Sizes = Annotated[tuple[tuple[Annotated[int, Field(ge=1, le=MAX_QTY)], _Weight], ...], _Rows]
Sizes = Annotated[_Sizes, AfterValidator(_has_weight)]
_Counts = Annotated[tuple[tuple[Annotated[int, Field(ge=1, le=MAX_BURST)], _Weight], ...], _Rows]
Counts = Annotated[_Counts, AfterValidator(_has_weight)]
Percent = Annotated[float, Field(ge=0, le=100)]
_HALF_HOURS = Field(min_length=len(VOLUME_CURVE), max_length=len(VOLUME_CURVE))
Curve = Annotated[tuple[Annotated[int, Field(ge=1, le=10_000)], ...], _HALF_HOURS]


class Part(Section):
    model_config = ConfigDict(allow_inf_nan=False)


class Day(Part):
    """Each half hour from 09:30, in percent of the figures below."""

    activity: Curve
    spread: Curve
    volatility: Curve


class Moves(Part):
    """How the price moves."""

    bps_a_second: float = Field(ge=0, le=1_000, description="The deviation of one second's move.")
    news: Amounts = Field(description="The sizes of the moves that come with no trade, beside each other.")
    levels: Amounts = Field(description="A busy or quiet spell multiplies the moves by one of these.")
    spell_seconds: float = Field(ge=1, description="How long a spell lasts.")


class Impact(Part):
    """How users' orders move the price."""

    bps_for_100_shares: float = Field(ge=0, le=1_000, description="Of taking. It grows as the square root of the size.")
    lasting_percent: Percent = Field(20, description="Of the shares traded, those that the market never forgets.")
    fade_seconds: float = Field(60, ge=1, description="How quickly it forgets the others.")
    shown_percent: Percent = Field(50, description="How much a share that is displayed counts, beside one traded.")


class Takers(Part):
    """Orders that cross the spread on this book."""

    gaps_ms: Gaps = Field(description="Between bursts.")
    in_a_burst: Counts = Field(description="How many come in one burst, all of one side.")
    gaps_in_a_burst_ms: Amounts
    sizes: Sizes
    follow_last: float = Field(ge=-1, le=1, description="How strongly a burst's side follows the last one's.")
    follow_trend: float = Field(ge=-1, le=1, description="And that of the last ten or so.")
    variance_percent: Percent = Field(description="How much of the price's movement follows the bursts.")
    retail_percent: Percent = 5

    @property
    def bursts_a_second(self) -> float:
        return 1_000 / (mean_of(self.gaps_ms) + (mean_of(self.in_a_burst) - 1) * mean_of(self.gaps_in_a_burst_ms))


class State(Part):
    """Where orders go, from this spread up. Triples are for a side whose best price shows less, the same, or more."""

    from_ticks: int = Field(ge=0)
    inside_percent: tuple[Percent, Percent, Percent]
    join_percent: tuple[Percent, Percent, Percent]
    inside_percent_of_spread: Amounts
    behind_ticks: Amounts


class Zone(Part):
    """The orders that come this far behind the best price, or further. -1 is inside the spread."""

    from_ticks: int = Field(ge=-1)
    sizes: Sizes
    lives_ms: Amounts
    standing_percent: Percent


class Book(Part):
    """Orders that rest on this book."""

    gaps_ms: Gaps
    spread_ticks: float = Field(ge=1, le=1e6)
    touch_shares: int = Field(ge=1, le=100 * MAX_QTY, description="Displayed at the best price.")
    resting: int = Field(ge=0, le=MAX_RESTING, description="Displayed orders, at the start.")
    resting_ticks: Amounts = Field(description="How far behind the best price those are.")
    standing: int = Field(ge=0, le=MAX_RESTING, description="Orders with no set life. Beyond this, the oldest leaves.")
    hidden_percent: Percent = Field(description="Hidden orders for each 100 displayed.")
    retail_percent: Percent = Field(2, description="Of displayed orders, those marked as retail.")
    retail_priority_percent: Percent = 2
    states: Annotated[tuple[State, ...], _Rows, AfterValidator(_rises)]
    zones: Annotated[tuple[Zone, ...], _Rows, AfterValidator(_rises)]


class Away(Part):
    """The other venues."""

    spread_ticks: Amounts
    quote_sizes: Sizes
    gaps_ms: Gaps = Field(description="Between trades.")
    sizes: Sizes


class Profile(Part):
    """A market for `sandbook serve --market fitted:FILE`. A table is a list of [value, weight]."""

    format: Literal[1] = 1
    source: str = Field(max_length=2_000, description="What it was fitted to.")
    defaulted: tuple[str, ...] = Field((), description="What the data did not show, and so is assumed.")
    symbol: Symbol
    listing: ListingExchange = "NYSE"
    price: Annotated[Dollars, Field(gt=0)]
    tick: Annotated[Dollars, Field(gt=0)] = ONE_CENT
    day: Day
    moves: Moves
    impact: Impact
    takers: Takers
    away: Away
    book: Book

    def as_listing(self) -> Listing:
        return Listing(self.symbol, self.listing, self.price, tick=self.tick, lot_by_price=True)
