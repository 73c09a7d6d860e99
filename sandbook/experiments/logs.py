"""The ends of a run's logs."""

import os
import re
from pathlib import Path

from sandbook.output.text import printable

_TAIL_BYTES = 16_384
_LONGEST_LINE = 500
_COMPLAINT = re.compile(r"^sandbook: (.*)|\[(?:error|critical) *\] (.*)")


def tail(log: Path, lines: int) -> list[str]:
    """Safe to show. Empty if there is no such log."""
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
            text = file.read().decode(errors="replace")
    except OSError:
        return []
    return [printable(line.expandtabs()[:_LONGEST_LINE]) for line in text.splitlines() if line.strip()][-lines:]


def last_complaint(log: Path) -> str:
    """The last error in an exchange's log."""
    found = next(filter(None, map(_COMPLAINT.search, reversed(tail(log, 100)))), None)
    return " ".join((found[1] or found[2]).split()) if found else ""
