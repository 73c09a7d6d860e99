"""Turns `--market` into the sources that drive an exchange, and what the exchange must know of them to start."""

import logging
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast, get_args

from config.calendar import calendar_for
from config.errors import BadInput
from config.market import MarketName, ProfileName, RecordedSettings, SyntheticSettings, parse_market
from config.symbols import some_of
from marketdata.synthetic.conditions import CONDITIONS
from marketdata.synthetic.market import SyntheticMarket
from matching.calendar import Time, format_time, to_datetime
from matching.core import Source
from matching.setup import Listing

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Market:
    """With the defaults it is the manual market, where nothing happens by itself."""

    sources: tuple[Source, ...] = ()
    listings: tuple[Listing, ...] = ()  # of the symbols found in files
    first_time: Time | None = None  # of the first recorded event
    recording: str = ""  # the checksum of its rows
    always_open: bool = False
    computed_bands: bool = False
    computed_short_sale_restriction: bool = False
    possible_listings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # as far as the files show

    def warn_of_listings(self, declared: Mapping[str, Listing]) -> None:
        """The listing exchange decides the opening, so a doubt about it is never silent."""
        guessed, denied = [], []
        for listing in self.listings:
            symbol, possible = listing.symbol, self.possible_listings.get(listing.symbol, ())
            if symbol not in declared and len(possible) > 1:
                guessed.append(f"{symbol} ({listing.exchange})")
            elif symbol in declared and len(possible) == 1 and declared[symbol].exchange != listing.exchange:
                denied.append(f"{symbol} ({declared[symbol].exchange}, not {listing.exchange})")
        if guessed:
            advice = "set listing under [recorded], or declare the symbol"
            log.warning(
                "the listing exchange, which decides the opening, is a guess for %s: %s", some_of(guessed), advice
            )
        if denied:
            log.warning("the declared listing exchange is used, but is not the recording's, for %s", some_of(denied))


def open_market(
    specs: Sequence[str],
    *,
    venue: str,
    start: Time | None,
    synthetic: SyntheticSettings,
    recorded: RecordedSettings,
    kept: Collection[str] | None = None,
) -> Market:
    """Each of `specs` is one `--market`. Raises `BadInput`.

    `kept` holds the checksums by which a stored run knows its recording.
    """
    names = [parse_market(spec) for spec in specs]
    if all(name.kind == "recorded" for name in names):
        return _recorded([Path(spec).expanduser() for spec in specs], venue, start, recorded, kept)
    if len(names) > 1 and not all(name.kind == "fitted" and name.file for name in names):
        word = next(spec for spec, name in zip(specs, names, strict=True) if name.kind != "recorded")
        raise BadInput(f"--market {word} cannot be combined with another market: only files can, and fitted:FILE")
    if names[0].kind == "manual":
        return Market()
    settings = _under_condition(synthetic, specs[0], {name.condition for name in names} - {""})
    source, listings = _fitted(names, settings) if names[0].kind == "fitted" else (SyntheticMarket(settings), ())
    return Market(
        sources=(source,),
        listings=listings,
        always_open=settings.always_open,
        computed_bands=True,
        computed_short_sale_restriction=True,
    )


def _under_condition(settings: SyntheticSettings, spec: str, conditions: set[str]) -> SyntheticSettings:
    if len(conditions) > 1:
        raise BadInput(f"--market names {' and '.join(sorted(conditions))}, but one condition holds for all symbols")
    if not conditions <= CONDITIONS.keys():
        raise BadInput(f"--market {spec}: the synthetic market's conditions are {', '.join(CONDITIONS)}")
    return settings.model_copy(update={"condition": conditions.pop()}) if conditions else settings


def _fitted(names: list[MarketName], settings: SyntheticSettings) -> tuple[Source, tuple[Listing, ...]]:
    from marketdata.fitted.files import read_profile, shipped
    from marketdata.fitted.market import FittedMarket

    own = []
    for file in (name.file for name in names if name.file):
        if not os.path.isfile(path := Path(file).expanduser()):
            raise BadInput(
                f"--market fitted:{file}: no such file. The shipped profiles are {', '.join(get_args(ProfileName))}, "
                f"and the conditions {', '.join(CONDITIONS)}"
            )
        own.append(read_profile(path))
        if any(profile.symbol == own[-1].symbol for profile in own[:-1]):
            raise BadInput(f"--market fitted:{file}: {own[-1].symbol} has a profile already")
    common = shipped(cast(ProfileName, names[0].profile)) if names[0].profile else None
    return FittedMarket(settings, own, common), tuple(profile.as_listing() for profile in own)


def check_files(paths: Sequence[Path], option: str = "") -> None:
    """Of a recording. Raises `BadInput`."""
    for number, path in enumerate(paths):
        if os.path.isdir(path):
            advice = "give each file with a --market of its own" if option else "name each file in it"
            raise BadInput(f"{option}{path}: this is a folder; {advice}")
        if not os.path.isfile(path):
            advice = "; the other markets are synthetic, fitted and manual" if option else ""
            raise BadInput(f"{option}{path}: no such file{advice}")
        if any(path.samefile(earlier) for earlier in paths[:number]):
            raise BadInput(f"{option}{path}: this file is given twice")


def _recorded(
    paths: list[Path], venue: str, start: Time | None, settings: RecordedSettings, kept: Collection[str] | None
) -> Market:
    # Imported here, so that the other markets start without loading every file format.
    from marketdata.recorded.loading import load
    from marketdata.recorded.replay import Replay

    check_files(paths, "--market ")
    recording = load(paths, settings, calendar_for(venue), start, kept)
    first, last = recording.timeline.span()
    if start is not None and not to_datetime(first).date() <= to_datetime(start).date() <= to_datetime(last).date():
        log.warning("the start is not on a recorded day: the files run from %s to %s", *map(format_time, (first, last)))
    return Market(
        sources=(Replay(recording, keep_stale_quotes=settings.keep_stale_quotes),),
        listings=recording.listings,
        possible_listings=recording.possible_listings,
        first_time=first,
        recording=recording.checksum,
        computed_bands=settings.computed_bands,
        computed_short_sale_restriction=settings.computed_short_sale_restriction,
    )
