"""Profiles as files: users' own, and those that are shipped."""

import contextlib
import json
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from pydantic import BaseModel, ValidationError

from config.errors import BadInput
from config.market import ProfileName
from config.problems import describe
from config.readers.toml import read_toml
from marketdata.fitted.profile import Profile
from marketdata.synthetic.price import home_price
from matching.prices import ONE_DOLLAR, format_price
from matching.setup import Listing

_WIDE_FROM, _THIN_BELOW = 100 * ONE_DOLLAR, 5 * ONE_DOLLAR
_WIDTH = 120


def read_profile(path: Path) -> Profile:
    """Raises `BadInput`."""
    try:
        return Profile.model_validate(read_toml(path))
    except ValidationError as error:
        raise BadInput(f"{path} is not a profile from `sandbook fit`: {describe(error, Profile)}") from None


def is_profile(path: Path) -> bool:
    """Whether it begins as those that we write do."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        return b"--market fitted:" in file.read(200)
    return False


@cache
def shipped(name: ProfileName) -> Profile:
    return read_profile(Path(__file__).with_name("profiles") / f"{name}.toml")


def shipped_for(listing: Listing) -> Profile:
    price = home_price(listing)
    return shipped("wide" if price >= _WIDE_FROM else "tight" if price >= _THIN_BELOW else "thin")


def as_toml(profile: Profile) -> str:
    prices = {key: format_price(getattr(profile, key)) for key in ("price", "tick")}
    return "\n".join(_lines(profile.model_copy(update=prices), "", "")).lstrip() + "\n"


def _lines(part: BaseModel, path: str, heading: str, *, explained: bool = True) -> Iterator[str]:
    yield ""
    if explained:
        yield f"# {part.__doc__}"
    if heading:
        yield heading
    for key, field in type(part).model_fields.items():
        value, name = getattr(part, key), f"{path}.{key}".lstrip(".")
        if isinstance(value, BaseModel):
            yield from _lines(value, name, f"[{name}]")
        elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
            for each in value:
                yield from _lines(each, name, f"[[{name}]]", explained=each is value[0])
        else:
            if field.description:
                yield f"# {field.description}"
            yield from _assignment(key, value)


def _assignment(key: str, value: object) -> list[str]:
    line = f"{key} = {_value(value)}"
    if len(line) <= _WIDTH or not isinstance(value, tuple):
        return [line]
    items = " ".join(_value(item).replace(" ", "\0") + "," for item in value)
    rows = textwrap.wrap(items, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return [f"{key} = [", *("  " + row.replace("\0", " ") for row in rows), "]"]


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)
