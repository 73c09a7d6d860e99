"""Settings from their sources. A flag beats a variable, which beats the file, which beats the shipped lab."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel, ValidationError

from config.errors import BadInput
from config.market import with_file
from config.problems import first_problem, locate, model_in, parts_of
from config.readers.toml import read_toml
from config.settings import Settings

LAB = Path(__file__).with_name("lab.toml")

Table = dict[str, Any]
KeyPath = tuple[str, ...]


def load_settings(
    config: Path | None = None,
    flags: Mapping[str, Any] | None = None,
    environment: Mapping[str, str] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Settings:
    """`defaults` are one command's own, and yield to all but the lab. Raises `BadInput`."""
    flags, variables = flags or {}, dict(_variables(environment or {}))
    table = read_toml(LAB)
    _overlay(table, defaults or {})
    if config:
        given = _anchor_paths(read_toml(config), Settings, config.parent)
        _overlay(table, {key: value for key, value in given.items() if value != [] or key not in table})
    _overlay(table, _as_table(variables))
    _overlay(table, flags)
    try:
        return Settings.model_validate(table)
    except ValidationError as error:
        problem = first_problem(error.errors())
        key, cause = locate(problem, Settings)
        raise BadInput(_origin(problem, key, flags, variables, config) + cause) from None


def _overlay(table: Table, layer: Mapping[str, Any]) -> None:
    if "data_dir" in layer:
        table["ephemeral"] = False
    for key, value in layer.items():
        if key == "lockstep" and not isinstance(value, dict):  # the option and the table share the name
            value = {"sessions": [value] if isinstance(value, str) else value}
        below = table.get(key)
        table[key] = below | value if isinstance(below, dict) and isinstance(value, dict) else value


def _origin(
    problem: Mapping[str, Any],
    key: str,
    flags: Mapping[str, Any],
    variables: Mapping[KeyPath, Any],
    config: Path | None,
) -> str:
    location = problem["loc"]
    if problem["type"] != "extra_forbidden":
        if not location:
            return ""
        if location[0] in flags:
            return f"--{location[0].replace('_', '-')}: "
        if path := next((path for path in variables if location[: len(path)] == path), None):
            return f"{_variable_name(path)}: "
    return "".join(f"{part}: " for part in (config, key) if part)


def _variable_name(path: KeyPath) -> str:
    return "_".join(("SANDBOOK", *(path[:1] if path == ("lockstep", "sessions") else path))).upper()


def _keys(model: type[BaseModel]) -> Iterator[tuple[KeyPath, object]]:
    """Every key that a variable can set, with its type."""
    for name, field in model.model_fields.items():
        section = model_in(field.annotation)
        if section and not get_origin(field.annotation):
            yield from (((name, *path), kind) for path, kind in _keys(section))
        elif not section or Path in parts_of(field.annotation):
            yield (name,), field.annotation


def _variables(environment: Mapping[str, str]) -> Iterator[tuple[KeyPath, str | list[str]]]:
    """An empty variable counts as unset. A list is separated by commas."""
    for path, kind in _keys(Settings):
        if text := environment.get(_variable_name(path)):
            yield path, [item.strip() for item in text.split(",")] if get_origin(kind) is tuple else text


def _as_table(values: Mapping[KeyPath, Any]) -> Table:
    table: Table = {}
    for (*sections, key), value in values.items():
        inner = table
        for section in sections:
            inner = inner.setdefault(section, {})
        inner[key] = value
    return table


def _anchor_paths(table: Table, model: type[BaseModel], folder: Path) -> Table:
    """Paths in a config file start from the file's own folder, or with ~ from the home directory."""

    def from_folder(path: str) -> str:
        return str(folder / os.path.expanduser(path))

    def anchor(key: str, value: Any) -> Any:
        kind = model.model_fields[key].annotation
        if isinstance(value, list):
            return [anchor(key, item) for item in value]
        if isinstance(value, dict) and (section := model_in(kind)):
            return _anchor_paths(value, section, folder)
        if not isinstance(value, str):
            return value
        if key == "market":
            return with_file(value, from_folder)
        return from_folder(value) if Path in parts_of(kind) else value

    return {key: anchor(key, value) if key in model.model_fields else value for key, value in table.items()}
