"""Reads one field of a request by value, or says exactly what is wrong with it."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

from gateway.fix.codec.describe import label
from gateway.fix.codec.wire import Fields
from gateway.rejects import Invalid
from matching.instructions import MAX_QTY
from matching.prices import Price, parse_price

CL_ORD_ID = r"[!#-+\--:<-?A-{}~]{1,20}"  # ASCII 33 to 126, but for " , ; @ and |

Term = TypeVar("Term")

_WHOLE = re.compile(r"0*([0-9]+)(?:\.0*)?")
_CL_ORD_ID = re.compile(CL_ORD_ID)


def wrong(fields: Fields, tag: str, expected: str, reason: str = "Z") -> Invalid:
    sent = f"is {fields[tag][:40]!a}" if tag in fields else "is missing"
    return Invalid(f"{label(tag)} {sent}: expected {expected}", reason)


def require(fields: Fields, *tags: str) -> None:
    for tag in tags:
        if not fields.get(tag):
            raise Invalid(f"{label(tag)} is missing")


def choice(fields: Fields, tag: str, table: Mapping[str, Term], at: int | None = None) -> Term:
    """The term for the field's value or, given `at`, for that character of it."""
    value = fields.get(tag, "")
    try:
        return table[value if at is None else value[at : at + 1]]
    except KeyError:
        where = "" if at is None else f" as character {at + 1}"
        raise wrong(fields, tag, f"one of {' '.join(table)}{where}") from None


def optional_choice(fields: Fields, tag: str, table: Mapping[str, Term]) -> Term | None:
    return choice(fields, tag, table) if tag in fields else None


def text(fields: Fields, tag: str, pattern: str, expected: str) -> str:
    """Empty if absent."""
    if tag in fields and not re.fullmatch(pattern, fields[tag]):
        raise wrong(fields, tag, expected)
    return fields.get(tag, "")


def cl_ord_id(fields: Fields) -> str:
    if not _CL_ORD_ID.fullmatch(fields.get("11", "")):
        raise wrong(fields, "11", 'up to 20 ASCII characters, with no space, comma, semicolon, pipe, @ or "')
    return fields["11"]


def whole(fields: Fields, tag: str, least: int = 0, most: int = MAX_QTY) -> int:
    """0 if absent."""
    if tag not in fields:
        return 0
    expected = f"a whole number from {least} to {most}"
    if not (match := _WHOLE.fullmatch(fields[tag])):
        raise wrong(fields, tag, expected)
    if len(match[1]) > 9 or int(match[1]) > most:
        raise wrong(fields, tag, expected, "M" if tag == "38" else "Z")
    if int(match[1]) < least:
        raise wrong(fields, tag, expected)
    return int(match[1])


def amount(fields: Fields, tag: str) -> Price | None:
    """Signed dollars."""
    try:
        return parse_price(fields[tag]) if tag in fields else None
    except ValueError as error:
        raise Invalid(f"{label(tag)}: {error}") from None


def price(fields: Fields, tag: str) -> Price | None:
    if tag in fields and (known := plain_price(fields[tag][:20])) and len(fields[tag]) <= 20:
        return known
    value = amount(fields, tag)
    if value is not None and value <= 0:
        raise wrong(fields, tag, "a price above zero")
    return value


@lru_cache(maxsize=1 << 14)
def plain_price(text: str) -> Price:
    """0 for anything but a valid price."""
    try:
        return max(parse_price(text), 0)
    except ValueError:
        return 0
