"""What a case demands of a message's tags, and the plain sentence for a tag that falls short."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator

from gateway.fix.codec import wire
from gateway.fix.codec.describe import label, value_name
from sandbook.certification.transcript import Entry

PRESENT = "present"
UNUSED = "unused"  # of a ClOrdID: no earlier message of the run had it

Allowed = tuple[str | None, ...]  # any one of these values; None is the tag's absence
Demands = Mapping[str, Allowed]
Tags = dict[str, Annotated[Allowed, BeforeValidator(lambda value: value if isinstance(value, list) else [value])]]

_NUMBER = re.compile(r"-?[0-9]{0,18}\.?[0-9]{1,18}|-?[0-9]{1,18}\.")
_READ_BY_VALUE = frozenset(["7", "34", "38", "44", "98", "99", "110", "111", "211", "8020", "9622"])
_TIMESTAMPS = frozenset({"126"})


def shortfall(fields: wire.Fields, demands: Demands) -> str | None:
    """The first tag that is not as demanded, as in "has no Price (44); expected 10.00"."""
    for tag, allowed in demands.items():
        value = fields.get(tag) or None
        if not any(_meets(tag, value, each) for each in allowed):
            return f"{found(fields, tag)}; expected {' or '.join(_wanted(tag, each) for each in allowed)}"
    return None


def found(fields: wire.Fields, tag: str) -> str:
    return f"has {label(tag)} = {spell(tag, fields[tag])}" if fields.get(tag) else f"has no {label(tag)}"


def described(demands: Demands) -> list[str]:
    """As in "Side (54) of 2 (sell)", for someone who is to send them."""

    def describe(tag: str, allowed: Allowed) -> str:
        if allowed in ((PRESENT,), (None,)):
            return f"{'no ' * (allowed[0] is None)}{label(tag)}"
        return f"{label(tag)} of {' or '.join('none' if each is None else spell(tag, each) for each in allowed)}"

    return [describe(tag, allowed) for tag, allowed in demands.items()]


def with_all(terms: list[str]) -> str:
    """As in " with this, that and the other"."""
    return f" with {' and '.join(filter(None, [', '.join(terms[:-1]), terms[-1]]))}" if terms else ""


def rejection(entry: Entry) -> str:
    """Of a Reject or a BusinessMessageReject."""
    tag = f" over tag {spell('371', entry.fields['371'])}" if "371" in entry.fields else ""
    return f"a {message_name(entry.type)}{tag}: {entry.text}"


def spell(tag: str, value: str) -> str:
    meaning = value_name(tag, value)
    return wire.printable(value[:60].encode("latin-1")) + (f" ({meaning})" if meaning else "")


def message_name(msg_type: str) -> str:
    return f"{value_name('35', msg_type) or 'message'} (35={wire.printable(msg_type[:8].encode('latin-1'))})"


def _wanted(tag: str, allowed: str | None) -> str:
    if allowed is None:
        return "no such tag"
    return "a value" if allowed in (PRESENT, UNUSED) else spell(tag, allowed)


def _meets(tag: str, value: str | None, allowed: str | None) -> bool:
    if value is None or allowed is None:
        return value is allowed
    if tag in _READ_BY_VALUE and _NUMBER.fullmatch(value) and _NUMBER.fullmatch(allowed):
        return Decimal(value) == Decimal(allowed)
    if tag in _TIMESTAMPS and allowed != PRESENT:
        return value.partition(".")[0] == allowed.partition(".")[0]
    return allowed in (value, PRESENT, UNUSED)
