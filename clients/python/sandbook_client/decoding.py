"""JSON into the package's dataclasses, by their annotations. Keys that a later Sandbook adds are passed over."""

import dataclasses
from datetime import datetime
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from sandbook_client.errors import SandbookError

T = TypeVar("T")

_hints = cache(get_type_hints)


def decode(kind: type[T], data: object) -> T:
    try:
        return cast(T, _convert(kind, data))
    except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
        raise SandbookError(
            f"Sandbook's answer is not the {kind.__name__} that this client knows ({error}): are their versions alike?"
        ) from None


def _convert(kind: Any, value: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        (present,) = set(arguments) - {NoneType}
        return None if value is None else _convert(present, value)
    if origin is list:
        return [_convert(arguments[0], item) for item in value]
    if origin is dict:
        return {key: _convert(arguments[1], item) for key, item in value.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = _hints(kind)
        return kind(**{key: _convert(hints[key], item) for key, item in value.items() if key in hints})
    if kind is Decimal:
        return Decimal(value)
    if kind is datetime:
        return datetime.fromisoformat(value)
    return value
