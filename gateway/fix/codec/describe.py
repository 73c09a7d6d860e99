"""Tags and values in words."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.fix.codec.dialects import FIX42, FIX44, Dialect, dialect_named
from gateway.fix.codec.standard_tags import tags_of
from gateway.fix.codec.tags import POSITIONS, REASONS


class DescribedField(NamedTuple):
    tag: str
    name: str
    value: str
    meaning: str


def tag_name(tag: str, dialect: Dialect = FIX42) -> str:
    """Empty for a tag that is not known."""
    return known.name if (known := tags_of(dialect).get(tag)) else ""


def label(tag: str) -> str:
    """How a sentence names a tag: `Price (44)`."""
    return f"{name} ({tag})" if (name := tag_name(tag)) else f"tag {tag}"


def value_name(tag: str, value: str, dialect: Dialect = FIX42) -> str:
    """What the value means. Empty if it speaks for itself, or is unknown."""
    if tag in POSITIONS:
        return ", ".join(known[letter] for letter, known in zip(value, POSITIONS[tag], strict=False) if letter in known)
    if tag == "58":
        return REASONS.get(value[0], "") if value[1:3] == ": " else ""
    if tag == "371":
        return tag_name(value, dialect)
    if tag == "372":
        return value_name("35", value)
    if meaning := (defined := tags_of(dialect).get(tag)) and defined.values.get(value):
        return meaning
    return value_name(tag, value, FIX44) if dialect is FIX42 else ""  # part of a message may not say its version


def describe(fields: Sequence[tuple[str, str]]) -> list[DescribedField]:
    """In the version that the message begins with, or else as Cboe would."""
    dialect = (dialect_named(fields[0][1]) if fields else None) or FIX42
    return [
        DescribedField(tag, tag_name(tag, dialect), value, value_name(tag, value, dialect)) for tag, value in fields
    ]
