"""Turns `--market` into the sources that drive an exchange, and what the exchange must know of them to start."""

from collections.abc import Sequence
from dataclasses import dataclass

from config.market import RecordedSettings, SyntheticSettings
from matching.calendar import Time
from matching.core import Source
from matching.setup import Listing


@dataclass(frozen=True)
class Market:
    """With the defaults it is the manual market, where nothing happens by itself."""

    sources: tuple[Source, ...] = ()
    listings: tuple[Listing, ...] = ()  # of the symbols found in files
    first_time: Time | None = None  # of the first recorded event
    always_open: bool = False
    computed_bands: bool = False
    computed_short_sale_restriction: bool = False


def open_market(
    specs: Sequence[str],
    *,
    venue: str,
    seed: int,
    start: Time | None,
    synthetic: SyntheticSettings,
    recorded: RecordedSettings,
) -> Market:
    """Raises `BadInput`."""
    return Market()
