"""What the page's forms offer, taken from the types that will judge the answers."""

from collections.abc import Sequence
from typing import Any, get_args

import msgspec
from msgspec import inspect

from config.sessions import SessionKind, SessionSettings
from gateway.faults import Fault
from matching.instructions import Attribution, Handling, OrderType, Peg, Repricing, Retail, TimeInForce
from matching.setup import Rules
from matching.venues import EXCHANGES

_TERMS = {
    "type": OrderType,
    "time_in_force": TimeInForce,
    "peg": Peg,
    "retail": Retail,
    "attribution": Attribution,
    "repricing": Repricing,
    "handling": Handling,
}


def choices(rules: Rules, sessions: Sequence[SessionSettings]) -> dict[str, Any]:
    return {
        "terms": {name: list(values) for name, values in _TERMS.items()},
        "strategies": sorted(name for name, strategy in rules.strategies.items() if not strategy.same_as),
        "venues": sorted(EXCHANGES - {rules.rulebook.venue}, key=lambda venue: (venue != "NYSE", venue)),
        "sessions": [session.comp_id for session in sessions],
        "trading_sessions": [session.comp_id for session in sessions if session.kind is SessionKind.ORDER],
        "faults": _FAULTS,
    }


def _field(field: inspect.Field) -> dict[str, Any]:
    kind = field.type.types[0] if isinstance(field.type, inspect.UnionType) else field.type
    return {
        "name": field.name,
        "flag": isinstance(kind, inspect.BoolType),
        "number": isinstance(kind, inspect.IntType | inspect.FloatType),
        "choices": kind.values if isinstance(kind, inspect.LiteralType) else None,
        "required": field.required,
        "default": None if field.default is msgspec.NODEFAULT else field.default,
    }


_FAULTS = {
    info.tag: {"about": (info.cls.__doc__ or "").replace("`", ""), "fields": list(map(_field, info.fields))}
    for info in inspect.multi_type_info(get_args(Fault))
    if isinstance(info, inspect.StructType)
}
