"""The part of a profile that only orders give: where they go, how large they are and how long they stay."""

from typing import Protocol, Self, TypeVar

from marketdata.fitted.profile import MAX_RESTING, Book, State, Zone
from marketdata.fitted.tables import Table, mean_of
from matching.instructions import MAX_QTY
from sandbook.realism.editing import changed, times
from sandbook.realism.fit_prices import gaps_for
from sandbook.realism.histogram import as_table, bin_of, short, size_table
from sandbook.realism.measures import typical
from sandbook.realism.sample import INSIDE, JOINS, Fates, Placed, Sample

_FEW = 30  # orders are too few for a table of their own
_STATES = 4
_LONGEST_LIFE_MS = 300_000  # beyond this, or a sixth of the recording, an order is a standing one


class _Counted(Protocol):
    def __len__(self) -> int: ...

    def absorb(self, other: Self) -> None: ...


_Group = TypeVar("_Group", bound=_Counted)
_Edged = TypeVar("_Edged", State, Zone)


def fit_book(sample: Sample, spread_ticks: float) -> Book:
    orders, seconds = sample.sizes.total(), sample.seconds
    horizon = min(_LONGEST_LIFE_MS, len(seconds) * 1_000 / 6)
    states, fates = _merged(sample.placed, Placed, orders // _STATES), _merged(sample.fates, Fates, _FEW)
    zones = [_zone(ticks, each, horizon, sample.listing.round_lot) for ticks, each in fates.items()]
    resting = min(round(typical(second.resting for second in seconds) or 0), MAX_RESTING)
    # Little's law: the orders with a set life that rest at once are their rate times that life.
    timed = sum(
        len(each) * (1 - zone.standing_percent / 100) * mean_of(zone.lives_ms) / 1_000 / len(seconds)
        for each, zone in zip(fates.values(), zones, strict=True)
    )
    hidden = 30 * sample.hidden_executions / (sample.executions + sample.hidden_executions or 1)  # a first guess
    retail = {key: short(100 * getattr(sample, key) / orders) for key in ("retail", "retail_priority")}
    return Book(
        gaps_ms=gaps_for(sample.order_gaps_ms.rows(), orders / len(seconds)),
        spread_ticks=short(spread_ticks),
        touch_shares=round(typical(second.touch for second in seconds if second.touch) or 100),
        resting=resting,
        resting_ticks=as_table(sample.resting_ticks.rows() or [(0, 1)]),
        standing=max(round(resting - timed), 0),
        hidden_percent=short(hidden),
        **{f"{key}_percent": percent for key, percent in retail.items() if any(retail.values())},
        states=[_state(ticks, placed) for ticks, placed in states.items()],
        zones=zones,
    )


def stretched(book: Book, spread_ticks: float, touch_shares: float, slower: float, lot: int) -> Book:
    """Another stock's book, for this spread and size at the best price, with everything so many times as slow."""
    wider, larger = spread_ticks / book.spread_ticks, touch_shares / book.touch_shares

    def resized(zone: Zone) -> Zone:
        sizes = [(max(size * larger, 1), weight) for size, weight in zone.sizes]
        rounded = [(round(size) if size < lot else round(size / lot) * lot, weight) for size, weight in sizes]
        return changed(zone, sizes=tuple((min(size, MAX_QTY), weight) for size, weight in rounded))

    def spaced(parts: list[_Edged]) -> tuple[_Edged, ...]:
        moved = {max(round(p.from_ticks * wider), 2) if p.from_ticks > 1 else p.from_ticks: p for p in parts}
        return tuple(changed(part, from_ticks=ticks) for ticks, part in moved.items())

    return changed(
        times(book, gaps_ms=slower, resting_ticks=wider),
        spread_ticks=short(spread_ticks),
        touch_shares=max(round(touch_shares), 1),
        states=spaced([times(state, behind_ticks=wider) for state in book.states]),
        zones=spaced([times(resized(zone), lives_ms=slower) for zone in book.zones]),
    )


def _merged(groups: dict[int, _Group], kind: type[_Group], least: int) -> dict[int, _Group]:
    """Neighbours join until each has at least so many orders. The last needs only a few."""
    merged: dict[int, _Group] = {}
    for key in sorted(groups):
        is_last_few = sum(len(group) for later, group in groups.items() if later >= key) < _FEW
        if not merged or (len(merged[max(merged)]) >= max(least, _FEW) and not is_last_few):
            merged[key] = kind()
        merged[max(merged)].absorb(groups[key])
    return merged


def _state(ticks: int, placed: Placed) -> State:
    def percents(where: int) -> list[float]:
        """A rare imbalance leans on the others."""
        overall = sum(placed.counts[sizes, where] for sizes in range(3)) / len(placed)
        wholes = [sum(placed.counts[sizes, each] for each in range(3)) for sizes in range(3)]
        return [
            short(100 * (placed.counts[sizes, where] + 10 * overall) / (whole + 10))
            for sizes, whole in enumerate(wholes)
        ]

    return State(
        from_ticks=ticks,
        inside_percent=percents(INSIDE),
        join_percent=percents(JOINS),
        inside_percent_of_spread=as_table(placed.inside_percent.rows() or [(50, 1)]),
        behind_ticks=as_table(placed.behind_ticks.rows() or [(1, 1)]),
    )


def _zone(ticks: int, fates: Fates, horizon: float, lot: int) -> Zone:
    lives, standing = _lives(fates, horizon)
    return Zone(
        from_ticks=ticks,
        sizes=size_table(fates.sizes, lot, MAX_QTY),
        lives_ms=as_table(lives or [(horizon, 1)]),
        standing_percent=short(100 * standing),
    )


def _lives(fates: Fates, horizon: float) -> tuple[Table, float]:
    """Kaplan and Meier's estimate, since an order that fills shows only that its life would have been longer.

    With the share that would outlast the horizon.
    """
    cancelled, outlived = fates.cancelled_ms.bins, fates.outlived_ms.bins
    waiting, surviving, lives = float(len(fates.cancelled_ms) + len(fates.outlived_ms)), 1.0, []
    for key in sorted(key for key in {*cancelled, *outlived} if key < bin_of(horizon)):
        (count, total), (others, _) = cancelled.get(key, (0, 0)), outlived.get(key, (0, 0))
        if count:
            lives.append((total / count, share := surviving * count / (waiting - others / 2)))
            surviving -= share
        waiting -= count + others
    return lives, max(surviving, 0)
