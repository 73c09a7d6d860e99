"""From a node's text to a checked model, or to an error that names the line."""

import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from config.problems import describe, first_problem
from sandbook.scenarios.document import Node

Model = TypeVar("Model", bound=BaseModel)


def read_form(model: type[Model], node: Node, fields: Any = None) -> Model:
    """`fields`, if given, stand in for the node's own."""
    fields = node.plain() if fields is None else fields
    while True:
        try:
            return _unambiguous(model.model_validate(fields), node, fields)
        except ValidationError as error:
            if not [problem for problem in error.errors() if _retype(fields, problem)]:
                raise _located(error, model, node) from None


def _unambiguous(form: Model, node: Node, fields: dict[str, Any]) -> Model:
    """As a count, 1.000 is a thousand in much of the world."""
    for key, text in fields.items():
        match = isinstance(text, str) and re.fullmatch(r"([1-9][0-9]{0,2})\.000", text)
        if match and getattr(form, key, None) == int(match[1]):
            raise node.nearest([key]).error(f"{key}: {text} could be {match[1]} or {match[1]}000: write one of those")
    return form


def _retype(fields: Any, problem: Any) -> bool:
    """Where a field refused text as it stood, put in what the text spells: a number, a choice or a list of one."""
    text, kind, path = problem["input"], problem["type"], problem["loc"]
    if not isinstance(text, str) or not path:
        return False
    value: object = text
    if kind in ("int_type", "literal_error") and re.fullmatch(r"[0-9]{1,12}(\.0{1,2})?", text):
        value = int(text.partition(".")[0])
    elif kind in ("enum", "literal_error"):
        value = re.sub(r"[\s-]+", "_", text.strip().lower())
    elif kind == "tuple_type":
        value = [] if text.lower() == "none" else [text]
    try:
        for part in path[:-1]:
            fields = fields[part]
        if value == text or fields[path[-1]] != text:
            return False
    except (LookupError, TypeError):  # the path runs through a shorthand, or names one branch of a union
        return False
    fields[path[-1]] = value
    return True


def _located(error: ValidationError, model: type[BaseModel], node: Node) -> Exception:
    path = first_problem(error.errors())["loc"]
    if path and isinstance(path[-1], str) and path[-1].isdigit():
        return node.nearest(path).error(f"{path[-1]} follows a comma, which ends a value: write 1000 or 10.05")
    return node.nearest(path).error(describe(error, model))
