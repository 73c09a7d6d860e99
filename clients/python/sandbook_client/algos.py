"""Runs a user's algo, as a program of its own, against a lab."""

import re
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from sandbook_client.child import Child, Command, words
from sandbook_client.errors import RunFailed

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_POLL_SECONDS = 0.02
_LINGER_SECONDS = 2  # for an algo to exit by itself after the lab. A stock FIX engine never does
_SHUTDOWN_SECONDS = 10


def run_algo(
    command: Command,
    values: Mapping[str, object],
    timeout: float,
    lab_has_exited: Callable[[], bool],
    see_the_run_out: Callable[[float], None],
) -> str:
    """Returns its output. `values` are filled in, and set as variables. Raises `RunFailed`."""
    __tracebackhide__ = True
    texts = {name: str(value) for name, value in values.items() if value is not None}
    filled = [_PLACEHOLDER.sub(lambda match: texts.get(match[1], match[0]), word) for word in words(command)]
    variables = {"PYTHONUNBUFFERED": "1"} | {f"SANDBOOK_{name.upper()}": text for name, text in texts.items()}
    deadline = time.monotonic() + timeout
    with tempfile.TemporaryDirectory() as folder, Child(filled, Path(folder, "log"), variables=variables) as algo:
        causes = []
        while algo.wait(_POLL_SECONDS) is None and not lab_has_exited():
            if time.monotonic() > deadline:
                causes.append(f"the algo was stopped, still running after {timeout:g} seconds")
                algo.stop()
        if not causes and (code := algo.wait(_LINGER_SECONDS)):
            causes.append(f"the algo exited with {code}")
        try:
            see_the_run_out(max(deadline - time.monotonic(), _SHUTDOWN_SECONDS))
        except RunFailed as failure:
            causes.append(str(failure))
        if causes:
            raise RunFailed(f"{', and '.join(causes)}\nThe algo's output ends:\n{algo.tail() or '(nothing)'}")
        return algo.log.read_text(errors="replace")
