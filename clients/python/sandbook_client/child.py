"""A child process that cannot outlive this one, nor can anything that it starts."""

import contextlib
import os
import shlex
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from sandbook_client.errors import SandbookError

Command = str | Sequence[str | os.PathLike[str]]  # a string is split as a shell would split it

_STOP_SECONDS = 20
_TAIL_LINES, _TAIL_BYTES = 30, 8_192
# It leads the child's process group, and waits on a pipe that closes when this process ends, even by SIGKILL.
_GUARD = ("/bin/sh", "-c", "trap '' TERM HUP; read _; kill -TERM 0; sleep 2; kill -KILL 0")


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


class Child:
    """Its output is added to `log`. It has this process's environment, less any SANDBOOK_ variable, and `variables`."""

    def __init__(
        self, command: Sequence[str], log: Path, *, cwd: Path | None = None, variables: Mapping[str, str] | None = None
    ) -> None:
        if os.name != "posix":
            raise SandbookError("a lab can be started only on Linux or macOS: run it elsewhere, and give its URL")
        self.log = log
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("SANDBOOK_")}
        quiet = subprocess.DEVNULL
        self._guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, process_group=0)
        try:
            with log.open("ab") as output:
                self.process = subprocess.Popen(
                    command,
                    cwd=cwd,
                    env=inherited | dict(variables or {}),
                    stdin=quiet,
                    stdout=output,
                    stderr=output,
                    process_group=self._guard.pid,
                )
        except OSError as error:
            self._end_group()
            raise SandbookError(f"cannot run {command[0]}: {error.strerror}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def wait(self, seconds: float | None) -> int | None:
        """The exit code, or None if it is still running after so long."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)
        return self.process.returncode

    def stop(self) -> int:
        """SIGTERM, then SIGKILL for whatever is left of its group. Returns the exit code."""
        try:
            self.process.terminate()
            self.wait(_STOP_SECONDS)
        finally:
            self._end_group()
            self.process.kill()  # in case it has left the group
        return self.process.wait()

    def tail(self, start: int = 0) -> str:
        """The last lines of its output, of those after `start` bytes."""
        with self.log.open("rb") as output:
            output.seek(max(start, self.log.stat().st_size - _TAIL_BYTES))
            return "\n".join(output.read().decode(errors="replace").splitlines()[-_TAIL_LINES:])

    def _end_group(self) -> None:
        if self._guard.returncode is None:  # until it is waited for, no other group can have its number
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._guard.communicate()
