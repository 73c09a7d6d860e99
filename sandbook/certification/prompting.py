"""A sitting in the guided mode: it prompts, asks again after a slip, and sets aside the answer to an earlier prompt."""

from collections.abc import Callable
from typing import Any, NamedTuple

from matching.commands import ForceCancel
from sandbook.certification import tags
from sandbook.certification.catalog import case_numbered
from sandbook.certification.progress import Progress
from sandbook.certification.results import CaseResult
from sandbook.certification.sitting import EXCHANGE_SECONDS, Failed, Sitting, Slip
from sandbook.certification.transcript import MAX_MESSAGES, Entry, Transcript
from sandbook.exchange import Exchange


class Restart(Exception):
    """A message that was forgiven has disturbed the market that the case had set up."""


class Owed(NamedTuple):
    """A prompt that has not had its answer."""

    case: int
    msg_type: str
    check: Callable[[Entry], None] = lambda entry: None

    def is_answered_by(self, entry: Entry) -> bool:
        try:
            self.check(entry)
        except Failed:
            return False
        return entry.type == self.msg_type


class Prompting(Sitting):
    def __init__(
        self, exchange: Exchange, progress: Progress, transcript: Transcript, result: CaseResult, timeout: float
    ) -> None:
        super().__init__(exchange, progress, transcript, result, timeout)
        self.stage.symbol = case_numbered(result.number).symbol
        self.owed: Owed | None = None
        self.overdue: dict[Owed, int] = {}  # of earlier sittings
        self.slips = 0
        self._asked: tuple[str, str, dict[str, Any]] = ("", "", {})
        self._had_faults = False

    async def flush(self) -> None:
        """Let all that the exchange has sent reach the wire."""
        view = self.exchange.gateway.session(self.session)
        if view.logged_on:
            await self.transcript.until(lambda: self.transcript.last_seq >= view.next_out - 1, EXCHANGE_SECONDS)

    async def prompt(self, action: str, text: str, **details: Any) -> None:
        """`after_seq` lets a script wait until it has read every report that the prompt assumes."""
        await self.flush()
        self._asked, self._had_faults = (
            (action, text, details),
            bool(self.exchange.gateway.session(self.session).faults),
        )
        self.owed = Owed(self.result.number, "5") if action == "logout" else None
        self._prompts.append((len(self.transcript.entries), text))
        after_seq = self.transcript.last_report_seq if self.transcript.ready else 0
        self._progress.ask(self.result.number, action, text, details | {"after_seq": after_seq})

    async def take(
        self, wanted: Callable[[Entry], bool], missing: str, *, extra_seconds: float = 0, connected: bool = True
    ) -> Entry:
        def stops(entry: Entry) -> bool:
            return wanted(entry) or entry.type in ("3", "j") or (connected and entry.event.kind == "disconnect")

        seconds, entry, pauses = self.timeout + extra_seconds, None, None
        while not entry and (self._progress.paused or pauses != self._progress.pauses):
            pauses = self._progress.pauses
            entry = await self.transcript.next_unclaimed(stops, seconds)
            if self.transcript.overflowed:
                raise Failed(f"More than {MAX_MESSAGES:,} messages passed in this one case.")
        if not entry:
            raise Failed(f"Expected {missing}, but none came within {seconds:g} s.")
        if entry.event.kind == "disconnect" and not wanted(entry):
            if (logout := self.transcript.unclaimed(lambda each: each.is_from_client("5"))) and self._is_late(logout):
                raise Restart
            raise Failed(f"Expected {missing}, but the connection ended: {entry.event.note}.", entry)
        if not wanted(entry):
            raise _rejection(entry)
        entry.claimed = True
        return entry

    async def request(self, msg_type: str, purpose: str, check: Callable[[Entry], None]) -> Entry:
        expected = f"a {tags.message_name(msg_type)} {purpose}"
        while True:
            self.owed = Owed(self.result.number, msg_type, check)
            entry = await self.take(lambda each: each.is_request, expected)
            try:
                if entry.type != msg_type:
                    raise Slip(f"Expected {expected}, but the client sent {self._request_name(entry)}.", entry, "35")
                check(entry)
            except Slip as slip:
                if self._is_late(entry):
                    await self._undo(entry)
                    continue
                self._progress.prompt = None
                if not self.forgive(slip):
                    raise
                await self._undo(entry)
                action, text, details = self._asked
                await self.prompt(action, text, **details)
            else:
                self._progress.prompt = self.owed = None
                return entry

    def forgive(self, slip: Slip) -> bool:
        """Whether the case has another attempt."""
        allowed = self._progress.attempts_allowed
        if self.slips + 1 >= allowed:
            return False
        self.slips += 1
        self.result.note_attempt(slip.hint, self.evidence(slip))
        self._progress.say(f"    Attempt {self.slips} of {allowed}: {slip.hint}")
        return True

    async def check_nothing_stray(self) -> None:
        if entry := self.transcript.unclaimed(lambda each: each.type in ("3", "j")):
            raise _rejection(entry)
        while entry := self.transcript.unclaimed(lambda each: each.is_request):
            if not self._is_late(entry):
                raise Slip(f"The client sent {self._request_name(entry)}, which no prompt asked for.", entry, "35")
            entry.claimed = True

    def _is_late(self, entry: Entry) -> bool:
        if owed := next((each for each in self.overdue if each.is_answered_by(entry)), None):
            del self.overdue[owed]
            note = f"A late answer to case {owed.case} has come, and is set aside."
            self._prompts.append((len(self.transcript.entries), note))
            self._progress.say(f"    {note}")
        return owed is not None

    async def _undo(self, request: Entry) -> None:
        """Take a wrong order off the book. Raises `Restart` if the request has changed anything else."""
        name, entries = request.fields.get("11", ""), self.transcript.entries

        def answers() -> list[Entry]:
            later = entries[entries.index(request) + 1 :]
            others = {each.fields.get("11") for each in later if each.is_request} - {name}
            reports = (each for each in later if each.is_from_exchange("8", "9", "3", "j"))
            return [each for each in reports if each.fields.get("11", name) not in others]

        await self.flush()
        accepted = any(each.fields.get("150") == "0" for each in answers())
        if accepted and (order := self.exchange.engine.live_order(self.session, name)):
            self.exchange.core.execute(ForceCancel(order.order_id, text="no prompt asked for this order"))
            await self.flush()
        for each in answers():
            each.claimed = True
            is_unfilled = request.type == "D" and (each.fields.get("11"), each.fields.get("14")) == (name, "0")
            if each.type == "8" and not (each.is_refusal or is_unfilled):
                raise Restart
        if self._had_faults or (accepted and self.exchange.engine.live_order(self.session, name)):
            raise Restart

    def _request_name(self, entry: Entry) -> str:
        order = self.order_named_by(entry)
        return f"a {tags.message_name(entry.type)}" + (f" for order {order}" if order else "")


def _rejection(entry: Entry) -> Failed:
    sender, other = ("client", "exchange") if entry.is_from_client() else ("exchange", "client")
    reason = f"Expected the {other}'s message to be accepted, but the {sender} sent {tags.rejection(entry)}."
    return (Slip if entry.fields.get("372") in ("D", "F", "G") else Failed)(reason, entry, "58")
