"""Finds the `sandbook` program, and starts a lab with it."""

import json
import os
import re
import shlex
import shutil
import sys
import time
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from sandbook_client.child import Child
from sandbook_client.errors import SandbookError
from sandbook_client.lab import Lab

Command = str | Sequence[str | os.PathLike[str]]  # a string is split as a shell would split it

START = "2026-03-02T10:00:00"  # a Monday. With a fixed start, a seed gives the same market on any day

_START_SECONDS = 120
_ON_FREE_PORTS = {"host": "127.0.0.1", "fix_port": 0, "http_port": 0, "mqtt_port": 0}
_MADE_UP_MARKET = re.compile(r"(manual|synthetic|fitted)(:.*)?", re.IGNORECASE)
# The caller's own `config` or `gateway` must not be imported in place of Sandbook's.
ISOLATED = {"PYTHONPATH": "", "PYTHONSAFEPATH": "1"}


class LocalLab(Lab):
    """A lab that this process started. It ends with `stop`, with its `with` block, or with this process."""

    def __init__(self, child: Child, ports: dict[str, Any], data_dir: Path, token: str) -> None:
        super().__init__(f"http://127.0.0.1:{ports['http_port']}", token)
        self.child, self.ports, self.data_dir = child, ports, data_dir

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> int:
        """Returns its exit code."""
        return self.child.stop()


def start_lab(
    folder: str | os.PathLike[str], *, program: Command | None = None, cwd: Path | None = None, **options: object
) -> LocalLab:
    """Run `sandbook serve` on free loopback ports, with its data and its log in `folder`.

    Each keyword is one of its options: `market="manual"` is `--market manual`, and a list repeats the option. Paths in
    them start from `cwd`. Unless they or their `config` say otherwise, the clock stands still, at `START` or where a
    recording begins.
    """
    folder = Path(folder).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    ready, data_dir = folder / "ready.json", folder / "data"
    ready.unlink(missing_ok=True)
    config = Path(cwd or "", os.path.expanduser(str(options["config"]))) if options.get("config") else None
    in_file = _peek(config)
    options = _clock({**in_file, **options}) | options | _ON_FREE_PORTS | {"data_dir": data_dir, "ready_file": ready}
    child = Child(
        [*find_program(program), "serve", *_flags(options)], folder / "serve.log", cwd=cwd, variables=ISOLATED
    )
    try:
        return LocalLab(child, await_ports(child, ready), data_dir, _token(config, in_file))
    except BaseException:
        child.stop()
        raise


def await_ports(child: Child, ready: Path) -> dict[str, Any]:
    """What an exchange writes to its ready file."""
    deadline = time.monotonic() + _START_SECONDS
    while not ready.exists():
        if (code := child.wait(0.01)) is not None:
            raise SandbookError(f"the lab did not start, and exited with {code}:\n{child.tail()}")
        if time.monotonic() > deadline:
            raise SandbookError(f"the lab did not start within {_START_SECONDS} seconds:\n{child.tail()}")
    return dict(json.loads(ready.read_text()))


def find_program(program: Command | None = None) -> list[str]:
    """The one given, else SANDBOOK_PROGRAM, else the `sandbook` beside this Python or on the PATH."""
    if program := program or os.environ.get("SANDBOOK_PROGRAM"):
        name, *arguments = words(program)
        if found := shutil.which(os.path.expanduser(name)):
            return [os.path.abspath(found), *arguments]
        raise SandbookError(f"the sandbook program is set to {name}, and there is no such program")
    if found := shutil.which("sandbook", path=os.path.dirname(sys.executable)) or shutil.which("sandbook"):
        return [os.path.abspath(found)]
    raise SandbookError(
        "the sandbook program is not on the PATH. Give its path in SANDBOOK_PROGRAM or pytest's sandbook_program "
        "setting, or use a running lab with --sandbook-url"
    )


def words(command: Command) -> list[str]:
    if isinstance(command, os.PathLike) or (isinstance(command, str) and os.path.isfile(command)):
        return [os.fspath(command)]
    try:
        split = shlex.split(command) if isinstance(command, str) else [str(word) for word in command]
    except ValueError as error:
        raise SandbookError(f"cannot read the command {command!r}: {error}") from None
    if not split:
        raise SandbookError("the command is empty")
    return split


def listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _flags(options: Mapping[str, object]) -> list[str]:
    return [
        f"--{name.replace('_', '-')}{'' if item is True else f'={item}'}"
        for name, value in options.items()
        for item in listed(value)
        if item is not None and item is not False
    ]


def _clock(settings: Mapping[str, object]) -> dict[str, object]:
    """The defaults that `settings` leave room for."""
    made_up = all(_MADE_UP_MARKET.fullmatch(str(market)) for market in listed(settings.get("market") or []))
    defaults: dict[str, object] = {"speed": 0, "start": START if made_up else None}
    return {name: value for name, value in defaults.items() if name not in settings}


def _peek(config: Path | None) -> dict[str, Any]:
    """A file that cannot be read is left for the program to refuse, which says better why."""
    try:
        data = config.read_bytes() if config else b""
        return tomllib.loads(data.decode(json.detect_encoding(data), "replace"))
    except (OSError, ValueError):
        return {}


def _token(config: Path | None, in_file: Mapping[str, Any]) -> str:
    api = in_file.get("api", {})
    if config and "token_file" in api:
        return (config.parent / os.path.expanduser(str(api["token_file"]))).read_text("utf-8-sig").strip()
    return str(api.get("token", ""))
