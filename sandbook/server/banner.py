"""What a ready exchange prints: exactly how to connect."""

from collections.abc import Sequence

from config.sessions import SessionSettings
from matching.calendar import format_time
from matching.clock import NEVER
from sandbook.client.control import url_of
from sandbook.exchange import Exchange
from sandbook.output.text import printable

_MOST_NAMES = 16


def banner(exchange: Exchange) -> str:
    settings, engine, ports = exchange.settings, exchange.engine, exchange.ports
    venue, url = settings.venue.upper(), url_of(settings.host, ports["http_port"])
    sessions = list(map(_described, settings.sessions))
    tls = ", over TLS" if settings.fix.tls_certificate else ""
    token = " (needs the token)" if settings.api.token or settings.api.token_file else ""
    kept = f"{settings.data_dir}{' (resumed)' * exchange.resumed}"
    recovery = f"gap requests on port {ports.get('pitch_gap_port')}, spins on port {ports.get('pitch_spin_port')}"
    in_lockstep, end = " and ".join(settings.lockstep.sessions), exchange.core.clock.end
    pace = f"in lockstep with {in_lockstep}" if in_lockstep else f"at speed {settings.speed:g}"
    fix = "FIX 4.2" if all(each.fix_version == "4.2" for each in settings.sessions) else "FIX"
    rows = {
        fix: f"{settings.host} port {ports['fix_port']}{tls}; TargetCompID {venue}, TargetSubID TEST",
        "SenderCompID": _some(sessions),
        "Book feed": f"{exchange.feed.url}, topics {exchange.feed.root}/{{book,snapshot,top,tape}}/SYMBOL",
        "PITCH": settings.pitch_udp and f"UDP to {settings.pitch_udp}; {recovery}",
        "PITCH capture": str(settings.pitch.pcap or ""),
        "Console": f"{url}/{token}",
        "Control API": f"{url}/api/v1, described at {url}/openapi.json",
        "Symbols": _some(engine.symbols()),
        "Market": f"{', '.join(settings.market)}; seed {engine.seed}",
        "Without": ", ".join(engine.rules.rulebook.without),
        "Clock": f"{format_time(engine.now)[:19].replace('T', ' ')} US Eastern, {pace}",
        "Until": "" if end == NEVER else format_time(end)[:19].replace("T", " "),
        "Data": "not kept" if settings.ephemeral else kept,
    }
    lines = [f"  {label:<14} {printable(text)}" for label, text in rows.items() if text]
    return "\n".join([f"Sandbook {venue} is ready. Ctrl-C stops it.", "", *lines, ""])


def _described(session: SessionSettings) -> str:
    dialect = "standard tags" * session.standard_tags if session.fix_version == "4.2" else f"FIX {session.fix_version}"
    notes = ", ".join(filter(None, ("retail" * session.retail_member, dialect)))
    return f"{session.comp_id} ({notes})" if notes else session.comp_id


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
