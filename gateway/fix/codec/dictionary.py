"""A dialect as a QuickFIX data dictionary: an exact one for clients, and a tolerant one for the acceptor.

The acceptor's checks only FIX's own syntax. Missing fields and unknown values in a request get past it, so that
they are answered in their turn with a reject that names them.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from gateway.fix.codec import standard
from gateway.fix.codec.dialects import FIX42, FIX50, Dialect
from gateway.fix.codec.standard_tags import tags_of
from gateway.fix.codec.tags import TAGS, Tag
from gateway.fix.codec.wire import ADMIN_TYPES

# A star marks a required field.
_HEADER = "8* 9* 35* 49* 56* 34* 52* 50 57 115 116 128 129 43 97 122"
_ORDER = "1 18 40 44 47 59 65 99 110 111 126 211 439 440 583 8020 9416 9622"
_MESSAGES = {
    "0": "112",
    "1": "112*",
    "2": "7* 16*",
    "3": "45* 371 372 373 58",
    "4": "123 36*",
    "5": "58",
    "A": "98* 108* 141 95 96 553 554",
    "D": f"11* 60* 55* 54* 38* {_ORDER} 21 58 100 114 5700 7692 7699 7928 9303 9350 9400 9479 9732",
    "F": "11 41 37 60 1 55 65 54 38 58 7700 7695 25017 7698",
    "G": "11* 41* 60* 37 1 18 21 38 40 44 47 54 55 58 59 65 99 111 114 5700 9619",
    # A purge's acknowledgement names no order, so only these two are always there.
    "8": f"20* 150* 17 39 11 41 37 55 54 38 151 14 6 31 32 60 {_ORDER} 58 103 198 378 382 7695 7696 "
    "9617 9621 9688 9689 9690 9691 9730 9882",
    "9": "39* 434* 11 41 37 1 58 60 102 7695 9688 9689",
    "j": "372* 380* 45 379 58",
    "UCC": "20* 17* 19* 37* 11* 55* 54* 9730* 32* 31* 42* 60* 65 439 440 9620 9621 9882 9688 9689",
}

_GROUPS = {"382": "375", "7698": "7699"}

# What Sandbook reads and sends beyond Cboe's tables. Each version has these as far as its last tag.
_STANDARD_ORDER = "15 22 48 207 388 389 453 526 528 529 835 836 842 1084 1094 1138"
_SYMBOL = "55 65 207"
_ENTRY = "270 271 272 273 275 282 37 58"
_STANDARD_MESSAGES = {
    "A": "789",
    "D": _STANDARD_ORDER,
    "F": "22 48 207 453 526",
    "G": _STANDARD_ORDER,
    "8": "12 13 19 136 388 389 453 528 636 790 839 851",
    "UCC": "453",
    "r": "11 37* 530* 531* 533 55 58 60 1369",
    "H": "11 37 54 55 65 790",
    "V": "262* 263* 264* 265 266 267* 146*",
    "W": f"262 {_SYMBOL} 779 268*",
    "X": "262 268*",
    "Y": "262* 281 58",
    "c": f"320* 321* {_SYMBOL}",
    "d": "320* 322* 323 393 55 561 58",
    "e": f"324* 263* {_SYMBOL}",
    "f": f"324 {_SYMBOL} 107 325 326 332 333 58 60 1687",
    "g": "335* 263* 336",
    "h": "335 336* 625 325 340* 341 342 344 345 58",
    "x": f"320* 559* 263 {_SYMBOL}",
    "y": "320* 322* 560* 393 893 146",
}
_STANDARD_GROUPS = {"136": "137 138 139", "453": "448 447 452 802", "802": "523 803", "267": "269", "146": _SYMBOL}
_GROUPS_BY_MESSAGE = {
    "W": {"268": f"269 278 {_ENTRY}"},
    "X": {"268": f"279 285 269 278 {_SYMBOL} {_ENTRY}"},
    "y": {"146": "55 561"},
}

# The standard's other application messages, and the dialect's outbound ones. Each gets a BusinessMessageReject.
UNSUPPORTED_TYPES = (standard.APPLICATION_TYPES["5.0"] - standard.REQUEST_GROUPS.keys()) | {"UCC"}

# Cboe's tags that the gateway refuses by name, and the later standard's that clients add to FIX 4.2.
_ALSO_ON_ORDERS = "37 41 9619 9355 9618 25020 25025 453 528 529"

Groups = Mapping[str, str]  # the members of each


def client_dictionary(dialect: Dialect = FIX42) -> str:
    """It holds with and without `standard_tags`. That of FIX 5.0 goes with the client's own for FIXT.1.1."""
    messages = dict(_MESSAGES)
    for kind, fields in _STANDARD_MESSAGES.items():
        if kind in _MESSAGES or kind in standard.APPLICATION_TYPES[dialect.version]:
            known = [word for word in fields.split() if int(word.rstrip("*")) <= dialect.last_tag]
            messages[kind] = " ".join([messages.get(kind, ""), *known])
    if dialect is not FIX42:
        messages["8"] = messages["8"].replace("20* ", "")
    groups = _GROUPS | _STANDARD_GROUPS
    layouts = {kind: (fields, groups | _GROUPS_BY_MESSAGE.get(kind, {})) for kind, fields in messages.items()}
    tags = {
        number: tag for number, tag in tags_of(dialect).items() if number in TAGS or int(number) <= dialect.last_tag
    }
    if dialect is not FIX50:
        return _to_xml(dialect.begin_string, _HEADER, "10*", layouts, tags)
    layouts = {kind: layout for kind, layout in layouts.items() if kind not in ADMIN_TYPES}
    return _to_xml("FIX.5.0.2", "", "", layouts, tags)


@cache
def acceptor_dictionary(dialect: Dialect) -> str:
    """Over FIXT it serves for both the transport and the application."""

    def known(tags: str) -> str:
        return " ".join(standard.expand(tags, dialect.last_tag))

    groups = {count: known(members) for count, members in standard.GROUPS.items() if known(count)}
    groups |= {count: _STANDARD_GROUPS[count] for count in ("453", "802") if count not in groups}
    any_tag = " ".join(tag for tag in known(f"1-{dialect.last_tag}").split() if tag not in groups)
    order = f"{_MESSAGES['D']} {_ALSO_ON_ORDERS}".replace("*", "")
    own = {"D": f"11* {order}", "G": f"11* {order}", "F": f"{order} 7695 7700 25017 7698"}
    types = standard.APPLICATION_TYPES[dialect.version] | {"UCC"}
    messages = {kind: _MESSAGES.get(kind, "58").replace("*", "") for kind in sorted(types)}
    messages |= {kind: f"{_MESSAGES[kind]} {known(standard.ADMIN.get(kind, ''))}" for kind in sorted(ADMIN_TYPES)}
    for kind in types & standard.REQUEST_GROUPS.keys():
        rest = known(standard.ORDER_IN_4_2) if dialect is FIX42 and kind in own else any_tag
        messages[kind] = f"{own.get(kind, '')} {known(standard.REQUEST_GROUPS[kind])} {rest}"
    layouts = {kind: (fields, groups | _GROUPS) for kind, fields in messages.items()}
    if dialect is FIX42:
        layouts["c"] = (f"146 {any_tag}", {"146": known(standard.RELATED_UNDERLYINGS)})
    numbers = f"{known(f'1-{dialect.last_tag}')} {order} {groups['453']} {groups['802']}".split()
    tags = {number: Tag(f"Tag{number}", "STRING", {}) for number in numbers}
    tags |= {number: Tag(f"Tag{number}", "NUMINGROUP", {}) for number in groups}
    tags |= {number: Tag(tag.name, _loose_type(number, tag), {}) for number, tag in TAGS.items()}
    return _to_xml(dialect.begin_string, f"{_HEADER} {known(standard.HEADER)}", "93 89 10*", layouts, tags, groups)


def _loose_type(number: str, tag: Tag) -> str:
    # QuickFIX trusts the stated length of a DATA field, and would read past the end of the message.
    unchecked = tag.type in ("DATA", "CHAR", "MULTIPLEVALUESTRING") or number in ("60", "126")
    return "STRING" if unchecked else tag.type


def _to_xml(
    version: str,
    header: str,
    trailer: str,
    messages: Mapping[str, tuple[str, Groups]],
    tags: Mapping[str, Tag],
    header_groups: Groups | None = None,
) -> str:
    family, major, minor, pack, *_ = f"{version}.0".split(".")
    sections = [
        *_element("header", _fields(header, header_groups or {}, tags)),
        *_element("trailer", _fields(trailer, {}, tags)),
        *_element("messages", (line for kind in messages for line in _message(kind, *messages[kind], tags))),
        *_element("components", ()),
        *_element("fields", (line for number, tag in tags.items() for line in _definition(number, tag))),
    ]
    return (
        "\n".join(_element(f'fix type="{family}" major="{major}" minor="{minor}" servicepack="{pack}"', sections))
        + "\n"
    )


def _element(opening: str, lines: Iterable[str]) -> list[str]:
    """Nothing here needs escaping, and ElementTree would take ten times as long at each start."""
    inside = [f"  {line}" for line in lines]
    return [f"<{opening}>", *inside, f"</{opening.partition(' ')[0]}>"] if inside else [f"<{opening} />"]


def _message(kind: str, fields: str, groups: Groups, tags: Mapping[str, Tag]) -> list[str]:
    name, category = tags["35"].values.get(kind, f"Message{kind}"), "admin" if kind in ADMIN_TYPES else "app"
    return _element(f'message name="{name}" msgtype="{kind}" msgcat="{category}"', _fields(fields, groups, tags))


def _fields(fields: str, groups: Groups, tags: Mapping[str, Tag]) -> Iterator[str]:
    required: dict[str, str] = {}
    for word in fields.split():
        required.setdefault(word.rstrip("*"), "Y" if word.endswith("*") else "N")
    for number, needed in required.items():
        attributes = f'name="{tags[number].name}" required="{needed}"'
        if number in groups:
            yield from _element(f"group {attributes}", _fields(groups[number], groups, tags))
        else:
            yield f"<field {attributes} />"


def _definition(number: str, tag: Tag) -> list[str]:
    names = {value: re.sub(r"\W+", "_", meaning).upper() for value, meaning in tag.values.items()}
    values = (f'<value enum="{value}" description="{name}" />' for value, name in names.items())
    return _element(f'field number="{number}" name="{tag.name}" type="{tag.type}"', values)
