"""One case in progress, in either mode: how its steps wait for the wire and judge what comes."""

from collections.abc import Callable, Sequence
from typing import Any

from gateway.faults import Fault
from gateway.fix.codec import wire
from marketdata.pitch.faults import PacketFault
from matching.commands import Command
from sandbook.certification import tags
from sandbook.certification.progress import Progress
from sandbook.certification.results import CaseResult, Line, lines_of
from sandbook.certification.transcript import Entry, Transcript
from sandbook.exchange import Exchange
from sandbook.scenarios.stage import Stage

EXCHANGE_SECONDS = 3  # for what the exchange itself owes, such as its pause after a Logon, however short the timeout


class Failed(Exception):
    """The case has failed. The message is the verdict's sentence, and `hint` says as much with no answer in it."""

    def __init__(self, reason: str, culprit: Entry | None = None, tag: str = "", hint: str = "") -> None:
        super().__init__(reason)
        self.culprit = culprit
        self.tag = tag
        self.hint = hint or reason


class Slip(Failed):
    """A wrong order, cancel or replace, which a person may be asked for again."""


class Sitting:
    def __init__(
        self, exchange: Exchange, progress: Progress, transcript: Transcript, result: CaseResult, timeout: float
    ) -> None:
        self.exchange = exchange
        self.session = progress.session
        self.transcript = transcript
        self.result = result
        self.timeout = timeout
        self.stage = Stage(exchange.engine, "", self)
        self.named: dict[str, wire.Fields] = {}  # messages that later steps quote, as in `$lost.34`
        self._progress = progress
        self._prompts: list[tuple[int, str]] = []  # each after so many entries

    async def prompt(self, action: str, text: str, **details: Any) -> None:
        raise NotImplementedError

    async def take(
        self, wanted: Callable[[Entry], bool], missing: str, *, extra_seconds: float = 0, connected: bool = True
    ) -> Entry:
        """Claim the next such entry, or fail. Unless `connected` is off, the end of the connection stops the wait."""
        raise NotImplementedError

    async def request(self, msg_type: str, purpose: str, check: Callable[[Entry], None]) -> Entry:
        """The client's next application message, which must be of this type and pass the check."""
        raise NotImplementedError

    def fix_fault(self, session: str, fault: Fault) -> Sequence[Command]:
        self.exchange.gateway.inject(self.session, fault)
        return ()

    def pitch_fault(self, fault: PacketFault) -> None:
        raise TypeError("certification is of the FIX session alone")

    def evidence(self, failure: Failed | None = None) -> list[Line]:
        return lines_of(self.transcript.entries, self._prompts, *((failure.culprit, failure.tag) if failure else ()))

    def judge(self, entry: Entry, demands: tags.Demands, subject: str, why: dict[str, str] | None = None) -> None:
        """`why` says, for some tags, where the expected value comes from. The client should know those values."""
        failed = Slip if entry.is_request else Failed
        for tag, allowed in self.resolve(demands).items():
            if problem := tags.shortfall(entry.fields, {tag: allowed}):
                if not why or tag not in why:
                    raise failed(f"{subject} {problem}.", entry, tag)
                hint = f"{subject} {tags.found(entry.fields, tag)}; expected {why[tag]}."
                raise failed(f"{subject} {problem}, {why[tag]}.", entry, tag, hint)
            if tags.UNUSED in allowed and self.transcript.reuses_id(entry):
                raise failed(f"{subject} {tags.found(entry.fields, tag)}; expected one not used before.", entry, tag)

    def resolve(self, demands: tags.Demands) -> tags.Demands:
        def value(text: str | None) -> str | None:
            if not text or not text.startswith("$"):
                return text
            name, _, tag = text[1:].partition(".")
            return self.named[name].get(tag)

        return {tag: tuple(map(value, allowed)) for tag, allowed in demands.items()}

    def order_named_by(self, entry: Entry) -> str | None:
        """The case's order that a cancel or replace points at, by its present ClOrdID or an earlier one."""
        target = entry.fields.get("41")
        for name, order in self.stage.orders.items():
            if name in self.named and target in (order.cl_ord_id, self.named[name]["11"]):
                return name
        return None
