"""Counts in bins that double, so that memory stays flat however much is counted."""

from collections import Counter
from collections.abc import Iterable
from math import frexp, log2, log10

from marketdata.fitted.tables import Table

_RARE = 0.005  # a row with less of the weight joins the next
_COMMON_SIZES = 5


def bin_of(value: float) -> int:
    """Its values are from 2 ** (bin - 1) to under 2 ** bin. Those near 0 share one."""
    return frexp(value)[1] if value >= 2**-6 else -6


def short(number: float, digits: int = 3) -> float:
    """To so many significant digits."""
    return round(number, digits - 1 - int(log10(abs(number)) // 1)) if number else 0


class Histogram:
    def __init__(self, values: Iterable[float] = ()) -> None:
        self.bins: dict[int, list[float]] = {}  # the count and the sum
        for value in values:
            self.add(value)

    def add(self, value: float) -> None:
        totals = self.bins.setdefault(bin_of(value), [0, 0])
        totals[0] += 1
        totals[1] += value

    def absorb(self, other: "Histogram") -> None:
        for key, (count, total) in other.bins.items():
            totals = self.bins.setdefault(key, [0, 0])
            totals[0] += count
            totals[1] += total

    def __len__(self) -> int:
        return int(sum(count for count, _ in self.bins.values()))

    def rows(self) -> Table:
        """Each bin's mean and count, lowest first."""
        return [(total / count, count) for _, (count, total) in sorted(self.bins.items())]

    def median(self) -> float:
        """Within its bin, values are taken to be spread evenly by their logarithm."""
        left = len(self) / 2
        for key, (count, _) in sorted(self.bins.items()):
            if left <= count:
                return float(2 ** (key - 1 + left / count))
            left -= count
        raise ValueError("an empty histogram has no median")

    def count_under(self, value: float) -> float:
        """Likewise."""
        return sum(count * min(max(log2(value) - key + 1, 0), 1) for key, (count, _) in self.bins.items())


def as_table(rows: Table) -> Table:
    """Few rows, with the same mean, and weights in percent. The highest stay apart: the tail is what matters."""
    whole = sum(weight for _, weight in rows)
    table, weight, total = [], 0.0, 0.0
    for place, (value, more) in enumerate(rows):
        weight, total = weight + more, total + value * more
        if weight and (weight >= _RARE * whole or place >= len(rows) - 3):
            table.append((short(total / weight), short(100 * weight / whole)))
            weight = total = 0
    return tuple(table)


def size_table(sizes: Counter[int], lot: int, most: int) -> Table:
    """The commonest sizes exactly, and the rest by their means. Odd lots stay odd."""
    common = dict(sizes.most_common(_COMMON_SIZES))
    rest: dict[tuple[bool, int], list[int]] = {}
    for size, count in sizes.items():
        if size not in common:
            totals = rest.setdefault((size < lot, bin_of(size) // 2), [0, 0])
            totals[0] += count
            totals[1] += count * size
    rows = Counter(common)
    for (is_odd, _), (count, total) in rest.items():
        rows[round(total / count) if is_odd else round(total / count / lot) * lot] += count
    return in_percent([(min(size, most), count) for size, count in sorted(rows.items())])


def in_percent(rows: Table) -> Table:
    whole = sum(weight for _, weight in rows)
    return tuple((value, short(100 * weight / whole)) for value, weight in rows)
