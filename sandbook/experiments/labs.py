"""The exchange that runs take place on. Its settings and files are checked once, before any run starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from pathlib import Path
from typing import Any

from config.errors import BadInput
from config.loading import load_settings
from config.market import parse_market, with_file
from config.moments import on_the_day_of, read_moment
from config.settings import Settings
from matching.calendar import Time, format_time
from sandbook.server.startup import start_afresh

DEFAULTS = {"market": "fitted"}

_FILE_KEYS = ("symbols", "fees", "routing", "scenario", "retail_review")


@dataclass(frozen=True)
class Lab:
    settings: Settings
    start: Time
    until: Time
    options: tuple[str, ...]  # of `sandbook serve`
    recordings: tuple[Path, ...]
    files: tuple[Path, ...]  # those and all the others that it reads
    fitted_symbols: int  # that trade by themselves, each at a real stock's pace


def prepare(flags: Mapping[str, Any], until: str, lockstep: Sequence[str]) -> Lab:
    """`flags` are options of `sandbook serve`. Raises `BadInput`."""
    flags = {name: _absolute(name, value) for name, value in flags.items()} | {"lockstep": list(lockstep)}
    config = flags.pop("config", None) or _absolute("config", os.environ.get("SANDBOOK_CONFIG", ""))
    asked = read_moment("--start", flags["start"]) if "start" in flags else None
    if isinstance(asked, time):  # its day is the market's own
        del flags["start"]
    settings = load_settings(Path(config) if config else None, flags | {"host": "127.0.0.1"}, os.environ, DEFAULTS)
    for key in ("mqtt_url", "pitch_udp"):
        if getattr(settings, key):
            raise BadInput(f"{key} is set, so the labs would all publish to one place: leave it out of an experiment")

    # Every lab is given the start, since the default one changes at midnight.
    engine = start_afresh(settings).engine
    start = engine.now
    start = on_the_day_of(start, asked) if isinstance(asked, time) else start
    end = on_the_day_of(start, read_moment("--until", until))
    if end <= start:
        raise BadInput(f"--until {until} is not after the start, which is {format_time(start)[:19]}")

    flags.setdefault("market", _absolute("market", list(settings.market)))  # the default is not that of `serve`
    flags |= {"config": config or [], "start": format_time(start), "until": format_time(end), "log_format": "terminal"}
    options = tuple(
        f"--{name.replace('_', '-')}={value}"
        for name, values in flags.items()
        for value in ([values] if isinstance(values, str) else values)
    )
    markets = [parse_market(_absolute("market", name)) for name in settings.market]
    recordings = tuple(Path(market.file) for market in markets if market.kind == "recorded")
    others = (Path(config) if config else None, *(getattr(settings, key) for key in _FILE_KEYS))
    files = (
        *(Path(m.file) for m in markets if m.file),
        *(path.absolute() for path in others if isinstance(path, Path)),
    )
    all_fitted = markets[0].kind == "fitted" and not markets[0].file
    busy = min(len(engine.symbols()), settings.synthetic.busy_symbols) if all_fitted else 0
    return Lab(settings, start, end, options, recordings, files, busy)


def _absolute(name: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_absolute(name, item) for item in value]
    if name == "market":
        return with_file(value, _whole_path)
    return _whole_path(value) if name in ("config", *_FILE_KEYS) else value


def _whole_path(path: str) -> str:
    return path and os.path.abspath(os.path.expanduser(path))
