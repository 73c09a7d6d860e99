"""The engine that an exchange starts with: a new one from the settings, or the journal's, checked against them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import structlog
from msgspec import structs

from config.errors import BadInput
from config.loading import load_settings
from config.market import parse_market, with_file
from config.moments import on_the_day_of
from config.rules import load_rules
from config.settings import Settings
from config.symbols import some_of
from marketdata.sources import Market, open_market
from matching.calendar import EASTERN, Time, format_time
from matching.clock import NEVER, Clock, LockstepClock
from matching.commands import Configure
from matching.engine import Engine
from matching.events import Event
from matching.rulebook import CORRECTIONS, corrections_in
from matching.setup import Listing, Port, Rules, Setup
from sandbook.journal.recovery import Recovered

log = structlog.get_logger()


@dataclass(frozen=True)
class Startup:
    engine: Engine
    market: Market
    resumed: bool = False
    changes: Configure | None = None  # what the settings add to the journal's exchange
    recovered: list[Event] = field(default_factory=list)  # the events since the last snapshot
    from_release_1: bool = False


def market_names(settings: Settings) -> tuple[str, ...]:
    """As the journal records them."""
    return tuple(sorted(with_file(source, os.path.basename) for source in settings.market))


def start_afresh(settings: Settings) -> Startup:
    market = _open_market(settings, settings.start)
    rules = _rules(settings, market)
    start = settings.start or market.first_time or rules.calendar.latest_day(datetime.now(EASTERN).date()).open
    setup = Setup(
        rules=rules, start=start, seed=settings.seed, listings=_listings(settings, market), ports=_ports(settings)
    )
    return Startup(Engine(setup), market)


def resume(settings: Settings, recovered: Recovered) -> Startup:
    """New symbols, sessions, port settings, fees, routes and assumptions apply from now. Raises `BadInput`."""
    engine = recovered.engine
    rulebook = engine.rules.rulebook
    _must_match(settings, "--venue", rulebook.venue.lower(), settings.venue)
    if any(parse_market(name).kind != "recorded" for name in (*recovered.header.market, *settings.market)):
        _check_market_names(settings, recovered)
    _must_match(settings, "--without", ", ".join(rulebook.without), ", ".join(sorted(set(settings.without))))
    if "seed" in settings.model_fields_set and settings.seed != engine.seed:  # a reset may have changed it
        _must_match(settings, "--seed", engine.first_seed, settings.seed)

    # A recording is known by its rows, whatever its files are called. Release 1 left that only in its bookmarks.
    kept = [recovered.header.recording] if recovered.header.recording else list(engine.bookmarks)
    market = _open_market(settings, engine.start, kept)
    if market.recording:
        _check_recording(settings, recovered, market.recording, kept)
    rules, listings, ports = _rules(settings, market), _listings(settings, market), _ports(settings)
    _check_listings(settings, engine, market, listings)

    if settings.start not in (None, engine.now):
        log.warning(
            "--start is ignored, as the clock resumes where it stopped: give --fresh to start anew",
            clock=format_time(engine.now),
        )
    for name, change in CORRECTIONS.items():
        if name not in corrections_in(rulebook):
            log.info("a correction to the rules applies from now", change=change)

    changes = Configure(
        tuple(listing for listing in listings if not engine.is_listed(listing.symbol)),
        tuple(port for port in ports if engine.ports.get(port.session) != port),
        None if rules == engine.rules else rules,
    )
    news = None if changes == Configure() else changes
    return Startup(engine, market, True, news, recovered.rerun.events, recovered.from_release_1)


def clock_for(settings: Settings, engine: Engine) -> Clock:
    """Raises `BadInput`."""
    end = NEVER if settings.until is None else on_the_day_of(engine.start, settings.until)
    if end <= engine.now:
        stands = (
            "the start"
            if engine.now == engine.start
            else "where the data directory's clock stands (--fresh starts anew)"
        )
        raise BadInput(f"--until: {format_time(end)[:19]} is not after {stands}, {format_time(engine.now)[:19]}")
    return LockstepClock(engine, end) if settings.lockstep.sessions else Clock(engine, end)


def _check_market_names(settings: Settings, recovered: Recovered) -> None:
    _must_match(settings, "--market", ", ".join(recovered.header.market), ", ".join(market_names(settings)))


def _check_recording(settings: Settings, recovered: Recovered, checksum: str, kept: list[str]) -> None:
    if not kept:
        _check_market_names(settings, recovered)
    elif checksum not in kept:
        raise _conflict(
            settings,
            f"it ran with --market {', '.join(recovered.header.market)}, and the rows of this start's "
            f"{', '.join(market_names(settings))} are not the same. A file has changed, or the order of the files, or "
            "a key under [recorded]",
        )


def _check_listings(settings: Settings, engine: Engine, market: Market, listings: Sequence[Listing]) -> None:
    """Release 1 guessed a listing exchange even where a recording showed it, and took NYSE where a list did."""
    recorded = set() if settings.recorded.listing else set(market.listings)
    once_guessed = []
    for given in listings:
        if engine.is_listed(given.symbol):
            kept = engine.symbol(given.symbol).listing
            in_a_list = isinstance(settings.symbols, Path) and kept.exchange == "NYSE"
            if given.exchange != kept.exchange and (in_a_list or given in recorded):
                once_guessed.append(f"{kept.symbol} ({kept.exchange}, not {given.exchange})")
                given = structs.replace(given, exchange=kept.exchange)
            _check_listing(settings, kept, given)
    if once_guessed:
        log.warning("these keep the listing exchange that the run began with", symbols=some_of(once_guessed))


def _check_listing(settings: Settings, kept: Listing, given: Listing) -> None:
    if given.lot_by_price:  # a listed symbol keeps its lot
        given = structs.replace(given, round_lot=kept.round_lot, lot_by_price=False)
    for term in Listing.__struct_fields__:
        if getattr(kept, term) != getattr(given, term):
            key = "listing" if term == "exchange" else term
            raise _conflict(settings, f"it lists {kept.symbol} with another {key}, and a listed symbol cannot change")


def _must_match(settings: Settings, option: str, kept: object, given: object) -> None:
    if kept != given:
        kept, given = (f"no {option}" if value == "" else f"{option} {value}" for value in (kept, given))
        raise _conflict(settings, f"it ran with {kept}, and this start has {given}")


def _conflict(settings: Settings, cause: str) -> BadInput:
    return BadInput(
        f"{settings.data_dir} conflicts with these settings: {cause}. "
        "Keep the old setting, or start anew with --fresh, or give another --data-dir or --ephemeral"
    )


def _open_market(settings: Settings, start: Time | None, kept: Sequence[str] | None = None) -> Market:
    return open_market(
        settings.market,
        venue=settings.venue.upper(),
        start=start,
        synthetic=settings.synthetic,
        recorded=settings.recorded,
        kept=kept,
    )


def _rules(settings: Settings, market: Market) -> Rules:
    return load_rules(
        settings.venue,
        settings.without,
        fees=settings.fees,
        routing=settings.routing,
        assumptions=settings.assumptions.build(),
        computed_bands=market.computed_bands,
        computed_short_sale_restriction=market.computed_short_sale_restriction,
    )


def _listings(settings: Settings, market: Market) -> tuple[Listing, ...]:
    listings = {listing.symbol: listing for listing in settings.listings()}
    if market.listings and not market.recording and settings.symbols == load_settings().symbols:
        listings |= {listing.symbol: listing for listing in market.listings}  # a profile's price beats the lab's
    market.warn_of_listings(listings)
    return (*listings.values(), *(listing for listing in market.listings if listing.symbol not in listings))


def _ports(settings: Settings) -> tuple[Port, ...]:
    ports = tuple(session.port() for session in settings.sessions)
    if not settings.retail_review:
        return ports
    from sandbook.retail.ineligible import read_ineligible

    ineligible = read_ineligible(settings.retail_review)
    return tuple(structs.replace(port, ineligible=ineligible) if port.retail_member else port for port in ports)
