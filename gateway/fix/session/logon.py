"""The checks that a first message must pass before QuickFIX sees it, and so before it can change anything."""

import hmac
import ipaddress
import re
import time
from collections.abc import Mapping

import quickfix

from config.sessions import FixSettings, SessionSettings, parse_session
from gateway.fix.codec import data_fields, wire
from gateway.fix.codec.decode import ENVIRONMENTS, SUB_ID
from gateway.fix.codec.describe import label
from gateway.fix.codec.dialects import DIALECTS, FIX42, FIX50, dialect_named, dialect_of
from gateway.fix.session.acceptor import Acceptor
from gateway.fix.session.fix_session import FixSession
from gateway.fix.session.screen import wrong_length
from matching.calendar import SECOND

_HEARTBEAT_RANGE = (5, 300)
_SHOWN_SESSIONS = 8
_FIX_5_VERSIONS = ("7", "8", "9")  # 5.0 and its two service packs, of which the last includes the others
_SECRET_TAGS = ("95", "96", "554", "925", "1401", "1402", "1403", "1404")


class LogonRefused(Exception):
    """The text says what was sent and what was expected."""


def _differs(tag: str, fields: wire.Fields, expected: str) -> LogonRefused:
    sent = f"is {fields[tag][:40]!a}" if tag in fields else "is missing"
    return LogonRefused(f"{label(tag)} {sent}: expected {expected}")


def check_logon(
    message: bytes, address: str, lines: Mapping[str, FixSession], venue: str, limits: FixSettings, acceptor: Acceptor
) -> FixSession:
    """The session that the message may log on to. Raises LogonRefused."""
    fields = wire.parse(message)
    if not wire.is_intact(message):
        raise LogonRefused(f"{label('9')} or {label('10')} does not fit the message")
    if wrong := wrong_length(message):
        raise LogonRefused(wrong[1])
    for tag, expected in (("35", "A"), ("56", venue)):
        if fields.get(tag) != expected:
            raise _differs(tag, fields, "A, a Logon" if tag == "35" else expected)
    if (line := lines.get(fields.get("49", ""))) is None:
        more = " and others" if len(lines) > _SHOWN_SESSIONS else ""
        raise _differs("49", fields, f"one of {', '.join(list(lines)[:_SHOWN_SESSIONS])}{more}{_how_to_add(fields)}")
    _check_version(fields, line.settings)
    _check_access(fields, address, line.settings)
    _check_sub_ids(fields, line.settings)
    _check_numbers(fields, limits)
    try:
        # This also refuses a repeated tag, which QuickFIX and the checks above might read differently.
        text = _without_password(message).decode("ascii", "replace").replace("\ufffd", "?")
        dictionary = acceptor.dictionaries[line.settings.fix_version]
        dictionary.validate(quickfix.Message(text, dictionary, False))
    except quickfix.FIXException as error:
        tag = f": {label(str(error.field))}" if hasattr(error, "field") else ""
        version = dialect_of(line.settings).name
        raise LogonRefused(f"the Logon is not valid {version}: {error.type.partition(':')[0]}{tag}") from None
    if line.connection:
        raise LogonRefused(f"{line.comp_id} is logged on already, from {line.connection.address}")
    return line


def prepare_logon(message: bytes, line: FixSession) -> bytes:
    """Note what the review should know, and return the Logon as QuickFIX is to see it."""
    fields = wire.parse(message)
    line.sub_ids = (fields.get("50", ""), fields.get("57", ""))
    line.review.sends_cboe_tags = not line.settings.standard_tags
    shortest, longest = _HEARTBEAT_RANGE
    interval = min(max(int(fields["108"]), shortest), longest)
    for code, found in (
        ("no-sender-sub-id", "50" not in fields),
        ("no-target-sub-id", fields.get("57") not in ENVIRONMENTS),
        ("heartbeat-interval", interval != int(fields["108"])),
        ("reset-on-logon", fields.get("141") == "Y"),
    ):
        if found:
            line.review.note(code, message)
    message = _without_password(message)
    if version := dialect_of(line.settings).appl_ver_id:
        message = wire.amend(message, {"1137": version})
    return wire.amend(message, {"108": str(interval)}) if line.settings.strict else message


def _without_password(message: bytes) -> bytes:
    return wire.amend(data_fields.blanked(message), dict.fromkeys(_SECRET_TAGS, ""))


def _how_to_add(fields: wire.Fields) -> str:
    dialect = dialect_named(fields.get("8", "")) or FIX42
    try:
        comp_id = parse_session(fields.get("49", ""))["comp_id"]
    except ValueError:
        return ""
    return f". To add it, give --session {comp_id}{'' if dialect is FIX42 else f':{dialect.version}'}"


def _check_version(fields: wire.Fields, settings: SessionSettings) -> None:
    sent, ours = dialect_named(fields.get("8", "")), dialect_of(settings)
    if sent is None:
        versions = ", ".join(f'"{version}"' for version in DIALECTS)
        raise _differs("8", fields, f"{ours.begin_string}. The setting fix_version offers only {versions}")
    if sent is not ours:
        mend = f'set fix_version = "{sent.version}" for {settings.comp_id}{", without strict" * settings.strict}'
        mend += "" if settings.strict else f", or give --session {settings.comp_id}:{sent.version}"
        raise _differs("8", fields, f"{ours.begin_string}. To take {sent.name}, {mend}")
    if sent is FIX50 and fields.get("1137") not in _FIX_5_VERSIONS:
        raise _differs("1137", fields, f"{sent.appl_ver_id}, for {sent.name}. FIX 4 needs its own fix_version")


def _check_access(fields: wire.Fields, address: str, settings: SessionSettings) -> None:
    if settings.allowed_addresses:
        client = ipaddress.ip_address(address)
        client = getattr(client, "ipv4_mapped", None) or client
        if not any(client in network for network in settings.allowed_addresses):
            allowed = ", ".join(map(str, settings.allowed_addresses))
            raise LogonRefused(f"the address is {address}: expected one in {allowed}")
    if settings.password:
        sent = fields.get("554", fields.get("96"))
        if sent is None:
            raise LogonRefused(f"no password was sent: expected one in {label('554')} or {label('96')}")
        if not hmac.compare_digest(sent.encode("latin-1"), settings.password.get_secret_value().encode()):
            raise LogonRefused("the password is wrong")


def _check_sub_ids(fields: wire.Fields, settings: SessionSettings) -> None:
    for tag in ("50", "57"):
        if not SUB_ID.fullmatch(fields.get(tag, "")):
            raise _differs(tag, fields, "at most 32 ASCII characters")
    if settings.strict and "50" not in fields:
        raise _differs("50", fields, settings.sub_id or "one, as the session is strict")
    if settings.sub_id and fields.get("50", settings.sub_id) != settings.sub_id:
        raise _differs("50", fields, settings.sub_id)
    if settings.strict and fields.get("57") not in ENVIRONMENTS:
        raise _differs("57", fields, " or ".join(ENVIRONMENTS))


def _check_numbers(fields: wire.Fields, limits: FixSettings) -> None:
    if not re.fullmatch(r"[0-9]{1,9}", fields.get("108", "")):
        raise _differs("108", fields, "a number of seconds")
    if not re.fullmatch(r"[0-9]{1,18}", fields.get("34", "")):
        raise _differs("34", fields, "a sequence number")
    try:
        skew = abs(wire.parse_timestamp(fields.get("52", "")) - time.time_ns())
    except ValueError:
        raise _differs("52", fields, f"a UTC time such as {wire.utc_now()}") from None
    if 0 < limits.max_clock_skew_seconds * SECOND < skew:
        raise _differs("52", fields, f"a UTC time within {limits.max_clock_skew_seconds} s of {wire.utc_now()}")
