"""What the free mode's cases share: the traffic, the verdicts, and whose turn it is to disturb the client."""

from collections.abc import Sequence

from sandbook.certification.catalog import case_numbered
from sandbook.certification.free.reading import Reading, read
from sandbook.certification.free.traffic import Traffic
from sandbook.certification.progress import Progress
from sandbook.certification.results import CaseResult, Line, Verdict
from sandbook.exchange import Exchange

_ATTEMPTS_SAID = 3  # of one case, on the terminal


class Inconclusive(Exception):
    """This try shows nothing either way. With a message, it goes on record."""


class Board:
    exchange: Exchange

    def __init__(self, progress: Progress, timeout: float, lull: float) -> None:
        self.progress = progress
        self.timeout = timeout
        self.traffic = Traffic(progress.session, lull)
        self.readings: dict[CaseResult, Reading] = {}  # of the cases that this run takes
        self.mendable: set[CaseResult] = set()  # failed, until a better request comes
        for result in progress.left():
            self.take_up(result)

    def take_up(self, result: CaseResult) -> None:
        self.readings[result] = reading = read(case_numbered(result.number))
        result.needs = reading.needs
        self.mendable.discard(result)

    def waiting(self) -> list[Reading]:
        return [reading for result, reading in self.readings.items() if result.verdict.is_open]

    @property
    def needs_an_open_order(self) -> bool:
        """For a session case."""
        return any(each.is_of_the_session and each.chains for each in self.waiting())

    @property
    def may_provoke(self) -> bool:
        return self.traffic.tape.is_up and not self.progress.paused

    def passes(self, result: CaseResult, reason: str, lines: Sequence[Line], *, attested: bool = False) -> None:
        result.reopen()
        result.attested, result.unshown = attested, self.readings[result].unshown
        self._decide(result, Verdict.PASSED, reason, lines)
        if result.unshown:
            self.progress.say(f"           It leaves open {result.unshown}.")

    def fails(
        self, result: CaseResult, reason: str, lines: Sequence[Line], *, attested: bool = False, mendable: bool = False
    ) -> None:
        result.reopen()
        result.attested = attested
        self._decide(result, Verdict.FAILED, reason, lines)
        if mendable:
            self.mendable.add(result)

    def attempted(self, result: CaseResult, reason: str, lines: Sequence[Line]) -> None:
        result.note_attempt(reason, lines)
        if len(result.attempts) <= _ATTEMPTS_SAID:
            self.progress.say(f"attempt    {result.number} {result.title}: {reason}")

    def _decide(self, result: CaseResult, verdict: Verdict, reason: str, lines: Sequence[Line]) -> None:
        self.mendable.discard(result)
        self.progress.decide(result, verdict, reason, lines)
        word = "passed" if verdict is Verdict.PASSED else "FAILED"
        self.progress.say(f"{word:<10} {result.number} {result.title}{' (attested)' * result.attested}: {reason}")
        self.traffic.wake()
