"""What data directories store may grow, but never change. stored-types.txt lists all of it, a fact to a line.

After adding a type, a field with a default or an enum's value, add its lines to the list:

    .venv/bin/python -m tests.sandbook.test_stored_types

That only ever adds. A line that no longer holds means that old data no longer opens, or no longer replays.
"""

from pathlib import Path

import msgspec
from msgspec import inspect

from gateway.fix.release_1 import Head, Mark
from gateway.store.segments import Preamble
from marketdata.recorded.records import Record
from matching.events import Event
from matching.snapshot import Snapshot
from sandbook.journal.records import Batch, Header

LIST = Path(__file__).with_name("stored-types.txt")
ROOTS = (Header, Batch, Snapshot, Event, Head, Mark, Preamble, Record)  # a recording is known by its records' checksum


def facts(*roots):
    found, seen = set(), set()

    def name(kind):
        match kind:
            case inspect.StructType() if kind.cls not in seen:
                seen.add(kind.cls)
                found.update(struct_facts(kind, name))
            case inspect.EnumType():
                found.update(f"{kind.cls.__name__}.{member.name} = {member.value!r}" for member in kind.cls)
            case inspect.UnionType() if len(kind.types) > 5:  # commands and the like, which may gain members
                for member in kind.types:
                    name(member)
                return "tagged"
            case inspect.UnionType():
                return " | ".join(sorted(map(name, kind.types)))
            case inspect.TupleType():
                return f"({', '.join(map(name, kind.item_types))})"
            case inspect.CollectionType():
                return f"[{name(kind.item_type)}]"
            case inspect.DictType():
                return f"{{{name(kind.key_type)}: {name(kind.value_type)}}}"
        return kind.cls.__name__ if hasattr(kind, "cls") else type(kind).__name__.removesuffix("Type").lower()

    for root in roots:
        name(inspect.type_info(root))
    return found


def struct_facts(kind, name):
    """Every field has its place, since the digest of events covers the order of their fields."""
    title, omits = kind.cls.__name__, kind.cls.__struct_config__.omit_defaults
    tag = f", tagged {kind.tag_field}={kind.tag}" if kind.tag is not None else ""
    yield f"{title}: by {'position' if kind.array_like else 'name'}{tag}{', without defaults' * omits}"
    for place, field in enumerate(kind.fields):
        default = field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()
        if isinstance(default, msgspec.Struct) and default == type(default)():
            text = " = its defaults"
        else:
            text = "" if field.required else f" = {msgspec.json.encode(default).decode()}"
        yield f"{title}.{place:02} {field.encode_name}: {name(field.type)}{text}"


def listed():
    return set(LIST.read_text().splitlines())


def test_nothing_that_is_stored_has_changed():
    assert sorted(listed() - facts(*ROOTS)) == []


def test_all_that_is_stored_is_listed():
    assert sorted(facts(*ROOTS) - listed()) == [], "add them: see the top of this file"


def test_a_change_of_name_order_default_type_or_tag_is_noticed():
    def fill(*fields, **options):
        return facts(msgspec.defstruct("Fill", fields, **{"tag": True} | options))

    qty, price = ("qty", int, 0), ("price", int, 0)
    before = fill(qty, price)
    assert before <= fill(qty, price, ("venue", str, ""))
    for after in (
        fill(("shares", int, 0), price),
        fill(price, qty),
        fill(("qty", int, 100), price),
        fill(("qty", str, 0), price),
        fill(qty, price, tag="Trade"),
        fill(qty, price, array_like=True),
    ):
        assert before - after


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted(listed() | facts(*ROOTS))))
