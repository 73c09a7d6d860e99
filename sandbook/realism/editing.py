"""Copies of a profile's parts, with some figures changed."""

from typing import TypeVar

from marketdata.fitted.profile import Part
from marketdata.fitted.tables import scaled
from sandbook.realism.histogram import as_table

_Part = TypeVar("_Part", bound=Part)


def changed(part: _Part, **changes: object) -> _Part:
    return part.model_copy(update=changes)


def times(part: _Part, **factors: float) -> _Part:
    """The values in each named table are so many times as large."""
    return changed(part, **{key: as_table(scaled(getattr(part, key), by)) for key, by in factors.items()})
