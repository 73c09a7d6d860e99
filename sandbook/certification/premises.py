"""The exchange that the cases assume: its session, its symbols and its hour."""

import time

from config.errors import BadInput
from config.sessions import SessionKind, SessionSettings
from config.settings import Settings
from matching.calendar import HOUR, MINUTE, SECOND, Time
from matching.core import Core
from matching.instructions import MAX_QTY
from sandbook.certification.catalog import all_cases

_IDENTITY = {"comp_id", "firm", "mpid", "allowed_mpids", "service_bureau", "sub_id", "password", "allowed_addresses"}
_GUIDED = {"strict": True, "max_order_qty": 5_000}  # a case provokes a refusal by going over it
_FREE = {"max_order_qty": MAX_QTY, "rate_limit": 0, "cancel_on_disconnect": False}  # only a case may end an order


def settings_for(settings: Settings, comp_id: str, *, free: bool = False) -> Settings:
    """A still market with the cases' own symbols, and one session with fixed settings. Raises `BadInput`."""
    sessions = {session.comp_id: session for session in settings.sessions if session.kind is SessionKind.ORDER}
    if comp_id not in sessions:
        raise BadInput(
            f"--session: {comp_id[:40]!r} is not an order session in the config; it has {', '.join(sessions)}"
        )
    given = sessions[comp_id]
    if given.fix_version != "4.2" or (given.standard_tags and not free):
        raise BadInput(
            "--session: the cases prepare for Cboe, which speaks only FIX 4.2 with its own tags. "
            f"In place of {comp_id}, name a session that has neither fix_version nor standard_tags"
            + ", or give --free"
            * (given.fix_version == "4.2")
        )
    if settings.market != ("manual",) or settings.scenario or settings.without:
        raise BadInput(
            "certification sets up its own market under today's rules: leave out market, scenario and without"
        )
    if settings.lockstep.sessions or settings.until is not None:
        raise BadInput(
            "certification moves the clock itself, and ends with its last case: leave out lockstep and until"
        )
    terms = {key: getattr(given, key) for key in _IDENTITY} | (_FREE if free else _GUIDED)
    session = SessionSettings(
        **terms | {"mpid": given.mpid or "CERT"},
        standard_tags=given.standard_tags,
        retail_member=True,
        restate_refills=True,
    )
    symbols = {each.symbol: each for case in all_cases() for each in case.scenario.heading.symbols}
    others = tuple(each for each in settings.sessions if each.comp_id != comp_id)
    changes = {"sessions": (session, *others), "symbols": tuple(symbols.values()), "speed": 1}
    if free and settings.start is None:  # never behind the client's clock, so that a time in its past is past here too
        changes["start"] = time.time_ns() // SECOND * SECOND
    return settings.model_copy(update=changes | {"outcomes": (), "outcome_table": False})


def mid_session(core: Core) -> Time:
    """The first time from now at which the opening is long done, and the close is hours away."""
    calendar = core.engine.rules.calendar
    day = calendar.day_at(core.now())
    if core.now() > day.close - 2 * HOUR:
        day = calendar.day_at(day.end)
    return max(core.now(), day.open + 30 * MINUTE)
