"""Where a certification stands, and what its operator can do about it, for the terminal, the API and the console."""

import asyncio
import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from typing import Any

from matching.commands import Conflict, NotFound, Refused
from sandbook.certification.results import CaseResult, Line, Verdict
from sandbook.output.text import printable

ATTEMPTS_FOR_PEOPLE = 3

_NUMBER = re.compile(r"\$?((?:[0-9]{1,15}|[0-9]{1,3}(?:,[0-9]{3}){1,4})(?:\.[0-9]{1,12})?)")


@dataclass
class Query:
    """A question to the operator about the client's own records."""

    id: int
    case: int
    text: str
    details: dict[str, Any]
    answer: Decimal | None = None


class Progress:
    def __init__(
        self, session: str, venue: str, results: Sequence[CaseResult], say: Callable[[str], None], mode: str = "guided"
    ) -> None:
        self.session = session
        self.venue = venue
        self.results = results
        self.mode = mode
        self.running = True
        self.paused = False
        self.pauses = 0  # and resumptions: a wait that has seen one starts over
        self.prompt: dict[str, Any] | None = None
        self.queries: dict[int, Query] = {}
        self.attempts: int | None = 1  # None allows several, unless a script follows the prompts
        self.on_verdict: Callable[[], None] = lambda: None
        self.on_answer: Callable[[], None] = lambda: None
        self.on_interrupt: Callable[[CaseResult], None] = lambda result: None  # at a skip or a retry
        self._say = say
        self._followed = False
        self._ids = count(1)
        self._changed = asyncio.Event()

    @property
    def passed(self) -> bool:
        return 0 < self.count(Verdict.PASSED) == len(self.results) - self.count(Verdict.SKIPPED)

    @property
    def attempts_allowed(self) -> int:
        return self.attempts or (1 if self._followed else ATTEMPTS_FOR_PEOPLE)

    def count(self, verdict: Verdict) -> int:
        return sum(result.verdict is verdict for result in self.results)

    def left(self) -> list[CaseResult]:
        return [result for result in self.results if result.verdict.is_open]

    def say(self, line: str) -> None:
        with contextlib.suppress(OSError):  # a terminal that has gone must not cost the report
            self._say(printable(line))

    def say_what_is_left(self) -> None:
        for result in self.left():
            self.say(f"{result.number} {result.title}{f': {result.needs}' if result.needs else ''}")

    # The examiner's side

    def ask(self, case: int, action: str, text: str, details: dict[str, Any]) -> None:
        self.prompt = {"id": next(self._ids), "case": case, "action": action, "text": text, **details}
        self.say(f"    > {text}")
        self._wake()

    def put_query(self, case: int, text: str, details: dict[str, Any]) -> Query:
        query = Query(next(self._ids), case, text, details)
        self.queries[query.id] = query
        self.say(f"Question {query.id}, for case {case}: {text}")
        self._wake()
        return query

    def decide(self, result: CaseResult, verdict: Verdict, reason: str, lines: Sequence[Line] = ()) -> None:
        result.verdict, result.reason, result.lines, result.mode = verdict, reason, lines, self.mode
        self.on_verdict()

    def finish(self) -> None:
        self.running, self.paused, self.prompt, self.queries = False, False, None, {}
        self._wake()

    # The operator's side. Each raises `Refused`.

    def control(self, action: str, case: int | None = None) -> None:
        if not self.running:
            raise Conflict("the run has ended: add to its report with --resume")
        if action in ("pause", "resume"):
            self.paused, self.pauses = action == "pause", self.pauses + 1
            self.say("    paused" if self.paused else "    resumed")
            return
        result = self._result(case)
        if action == "retry":
            result.reopen()
        elif result.verdict.is_open:
            self.decide(result, Verdict.SKIPPED, "Skipped by the operator.")
        else:
            raise Conflict(f"case {result.number} already has a verdict: {result.verdict.words}")
        self.say(f"    {result.number} is {'to be tried again' if action == 'retry' else 'skipped'}")
        self.on_interrupt(result)

    def answer(self, question: int, text: str) -> None:
        if question not in self.queries:
            raise NotFound(f"no question {question} stands: it may be answered, or its order may have changed")
        if not (match := _NUMBER.fullmatch(text.strip())):
            raise Refused(f"{text[:40]!r} is not a number such as 200 or 1874.95")
        self.queries.pop(question).answer = Decimal(match[1].replace(",", ""))
        self.on_answer()

    def _result(self, number: int | None) -> CaseResult:
        running = [each for each in self.results if each.verdict is Verdict.RUNNING and self.mode == "guided"]
        for result in self.results if number is not None else running:
            if number in (None, result.number):
                return result
        raise NotFound("give the number of a case" if number is None else f"this run has no case {number}")

    async def next_prompt(self, after: int, seconds: float) -> None:
        """Return once a later prompt or question stands, the run has ended or the time is up."""
        self._followed = True
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self.running and max([*self.queries, self.prompt["id"] if self.prompt else after]) <= after:
                    await self._changed.wait()

    def progress(self) -> dict[str, Any]:
        return {
            "running": self.running,
            "passed": None if self.running else self.passed,
            "session": self.session,
            "venue": self.venue,
            "mode": self.mode,
            "paused": self.paused,
            "prompt": self.prompt,
            "questions": [
                {"id": each.id, "case": each.case, "text": each.text, **each.details} for each in self.queries.values()
            ],
            "cases": [
                {
                    "number": result.number,
                    "group": result.group,
                    "title": result.title,
                    "verdict": result.verdict.value,
                    "reason": result.reason,
                    "attested": result.attested,
                    "unshown": result.unshown,
                    "needs": result.needs if result.verdict.is_open else "",
                    "attempts": [attempt.reason for attempt in result.attempts],
                }
                for result in self.results
            ],
        }

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
