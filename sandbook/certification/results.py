"""What is known of each case. `results.json` stores these: add fields with defaults, and rename none."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated

from msgspec import Meta, Struct

from sandbook.certification.transcript import Entry

MAX_LINES = 200  # of the messages in one case's evidence
MAX_ATTEMPTS_KEPT = 20


class Verdict(StrEnum):
    PENDING = "pending"
    RUNNING = "running"
    PASSED = "passed"
    FAILED = "failed"
    NOT_SHOWN = "not_shown"
    SKIPPED = "skipped"

    @property
    def is_open(self) -> bool:
        return self in (Verdict.PENDING, Verdict.RUNNING)

    @property
    def words(self) -> str:
        return self.replace("_", " ")


class Line(Struct, frozen=True, omit_defaults=True):
    """A line of evidence: a `prompt`, a `note`, or a wire event of its own kind."""

    kind: str
    text: str = ""
    time: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0
    data: bytes = b""
    culprit: str | None = None  # of the message at fault: its tag, or nothing


class Attempt(Struct, frozen=True, omit_defaults=True):
    """A try that did not give the case its present verdict."""

    reason: str
    lines: Sequence[Line] = ()


class CaseResult(Struct, omit_defaults=True, eq=False):
    number: int
    group: str
    title: str
    expects: str
    verdict: Verdict = Verdict.PENDING
    reason: str = ""
    seconds: float = 0
    lines: Sequence[Line] = ()
    attempts: list[Attempt] = []
    mode: str = ""  # guided or free, once it has been sat
    attested: bool = False  # the verdict rests on the operator's answer
    unshown: str = ""  # what a pass in free mode leaves open
    needs: str = ""  # in free mode, what would show it
    earlier: str = ""  # when the run ended that gave the verdict, if it was not this one

    def note_attempt(self, reason: str, lines: Sequence[Line] = ()) -> None:
        self.attempts = [*self.attempts, Attempt(reason, lines)][-MAX_ATTEMPTS_KEPT:]

    def reopen(self) -> None:
        """A pass or a failure stays on record, as an attempt."""
        if self.verdict in (Verdict.PASSED, Verdict.FAILED):
            self.note_attempt(f"{self.verdict.capitalize()}: {self.reason}", self.lines)
        self.verdict, self.reason, self.lines = Verdict.PENDING, "", ()
        self.attested, self.unshown, self.earlier = False, "", ""


def lines_of(
    entries: Sequence[Entry], prompts: Sequence[tuple[int, str]] = (), culprit: Entry | None = None, tag: str = ""
) -> list[Line]:
    """Each prompt comes after so many entries."""
    lines = []
    for index in range(len(entries) + 1):
        lines += [Line("prompt", text) for position, text in prompts if position == index]
        for entry in entries[index : index + 1]:
            if index < MAX_LINES or entry is culprit:
                event = entry.event
                lines.append(Line(event.kind, event.note, event.time, event.data, tag if entry is culprit else None))
    if len(entries) > MAX_LINES:
        lines.append(Line("note", f"Only the first {MAX_LINES} of {len(entries):,} messages are shown."))
    return lines
