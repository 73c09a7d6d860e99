"""Finds the `sandbook` program, and starts a lab with it."""

import contextlib
import json
import os
import re
import shutil
import sys
import time
import tomllib
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from sandbook_client.child import Child, Command, words
from sandbook_client.errors import RunFailed, SandbookError
from sandbook_client.lab import Lab

START = "2026-03-02T10:00:00"  # a Monday. With a fixed start, a seed gives the same market on any day

_START_SECONDS = 120
_NEVER = "2199-12-31T00:00:00"
_LOCKSTEP_FAILED = re.compile(r'the lockstep run has failed: [^"\n]*')
_ON_FREE_PORTS = {"host": "127.0.0.1", "fix_port": 0, "http_port": 0, "mqtt_port": 0}
_MADE_UP_MARKET = re.compile(r"(manual|synthetic|fitted)(:.*)?", re.IGNORECASE)
# The caller's own `config` or `gateway` must not be imported in place of Sandbook's.
ISOLATED = {"PYTHONPATH": "", "PYTHONSAFEPATH": "1"}

# Starts the program with this log and these changes to its options, and gives its ports.
_Serve = Callable[[str, Mapping[str, object]], tuple[Child, dict[str, Any]]]


class LocalLab(Lab):
    """A lab that this process started. It ends with `stop`, with its `with` block, or with this process."""

    def __init__(self, serve: _Serve, data_dir: Path, token: Callable[[], str], *, has_an_end: bool) -> None:
        self.data_dir = data_dir
        self.is_over = False  # its run has ended, and it has been opened again for questions
        self._serve, self._token, self._has_an_end = serve, token, has_an_end
        self._open("serve.log", {})

    def _open(self, log: str, options: Mapping[str, object]) -> None:
        self.child, ports = self._serve(log, options)
        try:
            super().__init__(f"http://127.0.0.1:{ports['http_port']}", self._token())
        except BaseException:
            self.child.stop()
            raise
        self.ports = ports

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> int:
        """Returns its exit code."""
        return self.child.stop()

    def finish(self, *, timeout: float = 600) -> None:
        """Wait until the lab exits at its `until`. Raises `RunFailed` if it ends in any other way.

        Either way it is then started again on its data, with its clock still, so that it can be asked about the run.
        """
        __tracebackhide__ = True
        if self.is_over:
            return
        if (code := self.child.wait(timeout)) is None:
            raise RunFailed(f"the lab has not reached its end in time: its clock is at {self.clock().time}")
        failure = self._lockstep_failure() or f"the lab exited with {code}:\n{self.child.tail()}"
        self.child.stop()
        self.is_over = True
        self._open("afterwards.log", {"until": _NEVER, "speed": 0, "fresh": None, "scenario": None})
        if code:
            raise RunFailed(failure)

    def _has_exited(self) -> bool:
        return self.child.wait(0) is not None

    def _see_the_run_out(self, began: datetime, timeout: float) -> None:
        __tracebackhide__ = True
        now = None
        with contextlib.suppress(SandbookError):  # it is shutting down
            now = self.clock().time
        if now == began and self._has_an_end:
            raise RunFailed("the clock never started: it waits for every lockstep session to log on, and for a request")
        if self._has_an_end or not now or self._lockstep_failure():
            self.finish(timeout=timeout)

    def _lockstep_failure(self) -> str:
        found = _LOCKSTEP_FAILED.search(self.child.tail())
        return found[0] if found else ""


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
    config = Path(cwd or "", os.path.expanduser(str(options["config"]))) if options.get("config") else None
    in_file = _peek(config)
    options = _clock({**in_file, **options}) | options | _ON_FREE_PORTS | {"data_dir": data_dir, "ready_file": ready}

    def serve(log: str, changes: Mapping[str, object]) -> tuple[Child, dict[str, Any]]:
        ready.unlink(missing_ok=True)
        command = [*find_program(program), "serve", *_flags(options | dict(changes))]
        child = Child(command, folder / log, cwd=cwd, variables=ISOLATED)
        try:
            return child, await_ports(child, ready)
        except BaseException:
            child.stop()
            raise

    has_an_end = bool(options.get("until") or in_file.get("until"))
    return LocalLab(serve, data_dir, lambda: _token(config, in_file), has_an_end=has_an_end)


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
