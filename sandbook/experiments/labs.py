"""The exchange that runs take place on. Its settings and files are checked once, before any run starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from config.errors import BadInput
from config.loading import load_settings
from config.moments import MomentOrTimeOfDay, on_the_day_of
from config.settings import BUILT_IN_MARKET, Settings
from matching.calendar import Time, format_time
from sandbook.server.startup import start_afresh

_FILE_KEYS = ("symbols", "fees", "routing", "scenario", "retail_review")


@dataclass(frozen=True)
class Lab:
    settings: Settings
    start: Time
    until: Time
    options: tuple[str, ...]  # of `sandbook serve`
    recordings: tuple[Path, ...]
    files: tuple[Path, ...]  # those and all the others that it reads


def prepare(flags: Mapping[str, Any], until: str, lockstep: Sequence[str]) -> Lab:
    """`flags` are options of `sandbook serve`. Raises `BadInput`."""
    flags = {name: _absolute(name, value) for name, value in flags.items()} | {"lockstep": list(lockstep)}
    config = flags.pop("config", None) or _absolute("config", os.environ.get("SANDBOOK_CONFIG", ""))
    asked = _moment("--start", flags["start"]) if "start" in flags else None
    if isinstance(asked, time):  # its day is the market's own
        del flags["start"]
    settings = load_settings(Path(config) if config else None, flags | {"host": "127.0.0.1"}, os.environ)
    for key in ("mqtt_url", "pitch_udp"):
        if getattr(settings, key):
            raise BadInput(f"{key} is set, so the labs would all publish to one place: leave it out of an experiment")

    # Every lab is given the start, since the default one changes at midnight.
    start = start_afresh(settings).engine.now
    start = on_the_day_of(start, asked) if isinstance(asked, time) else start
    end = on_the_day_of(start, _moment("--until", until))
    if end <= start:
        raise BadInput(f"--until {until} is not after the start, which is {format_time(start)[:19]}")

    flags |= {"config": config or [], "start": format_time(start), "until": format_time(end), "log_format": "terminal"}
    options = tuple(
        f"--{name.replace('_', '-')}={value}"
        for name, values in flags.items()
        for value in ([values] if isinstance(values, str) else values)
    )
    recordings = tuple(Path(_absolute("market", name)) for name in settings.market if _is_file_name(name))
    others = (Path(config) if config else None, *(getattr(settings, key) for key in _FILE_KEYS))
    files = (*recordings, *(path.absolute() for path in others if isinstance(path, Path)))
    return Lab(settings, start, end, options, recordings, files)


def _is_file_name(market: str) -> bool:
    return not BUILT_IN_MARKET.fullmatch(market)


def _absolute(name: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_absolute(name, item) for item in value]
    is_path = name in ("config", *_FILE_KEYS) or (name == "market" and _is_file_name(value))
    return os.path.abspath(os.path.expanduser(value)) if is_path and value else value


def _moment(option: str, text: str) -> Time | time:
    try:
        moment: Time | time = TypeAdapter(MomentOrTimeOfDay).validate_python(text)
    except ValidationError:
        raise BadInput(f"{option}: expected a time, such as 10:30 or 2026-03-02T10:30:00") from None
    return moment
