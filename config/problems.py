"""Pydantic's validation errors, in words that name the key and the cause and never repeat a secret."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

Location = Sequence[int | str]

_MISTYPED = {"tuple_type": "expected a list", "model_type": "expected a table of keys and values"}


def parts_of(annotation: object) -> Iterator[object]:
    """A type, and every type that it is made of."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts_of(argument)


def model_in(annotation: object) -> type[BaseModel] | None:
    return next((part for part in parts_of(annotation) if isinstance(part, type) and issubclass(part, BaseModel)), None)


def describe(error: ValidationError, model: type[BaseModel]) -> str:
    key, cause = locate(first_problem(error.errors()), model)
    return f"{key}: {cause}" if key else cause


def first_problem(problems: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """A misspelt key comes first, since it also shows as a missing one."""
    return min(problems, key=lambda problem: problem["type"] != "extra_forbidden")


def locate(problem: Mapping[str, Any], model: type[BaseModel] | None) -> tuple[str, str]:
    """Where the problem is, such as `sessions[2].mpid`, counting from 1, and what it is."""
    if problem["type"] == "extra_forbidden":
        *table, unknown = problem["loc"]
        key, section = _follow(table, model)
        return key, _unknown_key(str(unknown), section)
    key, _ = _follow(problem["loc"], model)
    if problem["type"] == "missing":
        return key, "is required"
    cause: str = _MISTYPED.get(problem["type"], problem["msg"])
    if problem["type"] == "value_error":
        return key, cause.removeprefix("Value error, ")
    return key, cause.replace("Input should be", "must be").replace("String should", "must")


def _follow(location: Location, model: type[BaseModel] | None) -> tuple[str, type[BaseModel] | None]:
    key = ""
    for step in location:
        if isinstance(step, int):
            key += f"[{step + 1}]"
        elif model and step in model.model_fields:  # anything else is the label of a union's member
            key += f".{step}"
            model = model_in(model.model_fields[step].annotation)
    return key.lstrip("."), model


def _unknown_key(key: str, model: type[BaseModel] | None) -> str:
    key = key[:64]
    nearest = difflib.get_close_matches(key.lower(), model.model_fields if model else (), n=1, cutoff=0)
    return f"unknown key {key!r}" + (f"; the nearest valid one is {nearest[0]!r}" if nearest else "")
