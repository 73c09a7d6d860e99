"""Starting programs so that all which they start in turn can be found, and ended.

On Linux this process adopts every orphan below it, even one that has left its session. Elsewhere it can reach only a
program's process group.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_LINUX = sys.platform == "linux"
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_PARENT, _SESSION = 1, 3  # fields of /proc/PID/stat, after the name
_POLL_SECONDS = 0.02


def ending(code: int) -> str:
    return f"exited with {code}" if code >= 0 else f"was ended by signal {-code} ({signal.strsignal(-code)})"


def wait_until(done: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True


class Family:
    """All the processes below this one. Start them before any thread."""

    def __init__(self) -> None:
        self._started: list[subprocess.Popen[bytes]] = []
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)

    def start(self, command: Sequence[str], log: Path, cwd: Path, env: Mapping[str, str]) -> subprocess.Popen[bytes]:
        """In a process group of its own, since a script may end with `kill 0`."""
        with log.open("ab") as output:
            process = subprocess.Popen(
                command,
                cwd=cwd,
                env=env,
                stdin=subprocess.PIPE,  # open and silent, for a program that runs until a key is pressed
                stdout=output,
                stderr=output,
                process_group=0,
                preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
            )
        self._started.append(process)
        return process

    def lives_on(self, process: subprocess.Popen[bytes]) -> bool:
        """It, or something that it may have started, is running."""
        return process.poll() is None or bool(self._orphans()) or _signal_group(process.pid, 0)

    def end(self, seconds: float) -> None:
        """Ask all to stop, and kill those that have not in that time."""
        groups = [process.pid for process in self._started]
        for group in groups:
            _signal_group(group, signal.SIGTERM)
        for orphan in self._orphans():
            with contextlib.suppress(OSError):
                if os.getpgid(orphan) not in groups:
                    os.kill(orphan, signal.SIGTERM)
        if not wait_until(lambda: not any(map(self.lives_on, self._started)), seconds):
            wait_until(self._kill, seconds)

    def _kill(self) -> bool:
        """One generation, whose children then become ours. Returns whether none was left."""
        alive = [process for process in self._started if self.lives_on(process)]
        for process in alive:
            _signal_group(process.pid, signal.SIGKILL)
            process.kill()
        for orphan in self._orphans():
            with contextlib.suppress(PermissionError):
                os.kill(orphan, signal.SIGKILL)
        return not alive

    def _orphans(self) -> list[int]:
        """Those that are running. The rest are reaped."""
        started = {process.pid for process in self._started if process.returncode is None}
        children = _processes_with(_PARENT, os.getpid())
        return [pid for pid in children if pid not in started and os.waitpid(pid, os.WNOHANG)[0] == 0]


def kill_session(leader: int) -> None:
    """For what is left of a family whose head was killed."""
    for pid in _processes_with(_SESSION, leader):
        with contextlib.suppress(OSError):
            os.kill(pid, signal.SIGKILL)


def _prctl(option: int, value: int) -> None:
    if _LINUX:
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _signal_group(group: int, number: int) -> bool:
    try:
        os.killpg(group, number)
    except OSError:
        return False
    return True


def _processes_with(field: int, value: int) -> list[int]:
    found = []
    for name in filter(str.isdecimal, os.listdir("/proc") if _LINUX else ()):
        with contextlib.suppress(OSError, IndexError):  # it has just gone
            if int(Path("/proc", name, "stat").read_bytes().rpartition(b")")[2].split()[field]) == value:
                found.append(int(name))
    return found
