"""The session cases in the free mode.

Their faults strike a TestRequest in place of a report. So they need no order, and the answer shows what was read.
"""

from collections.abc import Callable
from typing import Any

from msgspec import structs

from gateway import faults
from gateway.gateway import MAX_SEQUENCE_NUMBER
from matching.commands import SetOutcome
from sandbook.certification import tags
from sandbook.certification.free.board import Board, Inconclusive
from sandbook.certification.free.traffic import Order
from sandbook.certification.free.turns import Turns
from sandbook.certification.order_steps import AskOrder
from sandbook.certification.results import CaseResult, Verdict
from sandbook.certification.session_steps import AskLogon, AskLogout, ClientFault, Question, Receive
from sandbook.certification.sitting import Failed, Sitting
from sandbook.certification.stand_ins import Answered, Probe, Provoke
from sandbook.certification.transcript import Entry, Transcript
from sandbook.scenarios.steps import Step

MAX_DISCONNECTS = 3  # in the middle of one case: the last fails it
_PROBES = 3
_TOLD: dict[type, str] = {
    faults.TestRequest: "The exchange sent a TestRequest.",
    faults.Withhold: "The exchange withheld a TestRequest.",
    faults.Garble: "The exchange garbled a TestRequest.",
    faults.Duplicate: "The exchange sent a TestRequest twice under one number.",
    faults.Split: "The exchange sent a TestRequest in pieces.",
    faults.IgnoreInbound: "The exchange lost a Heartbeat of the client's.",
    faults.Silence: "The exchange went silent.",
    faults.Logout: "The exchange sent a Logout.",
    faults.Disconnect: "The exchange dropped the connection.",
}


async def sit(board: Board, turns: Turns, result: CaseResult) -> None:
    """Try until the case has a verdict that nothing can mend."""
    disconnects, earlier = 0, [] if result.attempts else list(board.traffic.tape.entries)
    while result.verdict.is_open or result in board.mendable:
        watch, result.needs = Watch(board, turns, result), board.readings[result].needs
        while earlier:  # the client may have been quicker than the cases
            watch.transcript.record(earlier.pop(0).event)
        turns.transcripts.append(watch.transcript)
        try:
            await watch.play()
        except Inconclusive as why:
            if str(why) and (disconnects := disconnects + 1) == MAX_DISCONNECTS:
                board.fails(result, f"{why} So it did on each of {MAX_DISCONNECTS} tries.", watch.evidence())
            elif str(why):
                board.attempted(result, str(why), watch.evidence())
        except Failed as failure:
            reason, lines = " ".join([*watch.facts, str(failure)]), watch.evidence(failure)
            if result.verdict is Verdict.FAILED:
                board.attempted(result, reason, lines)
            else:
                board.fails(result, reason, lines, mendable=isinstance(watch.steps[0], AskLogon))
        else:
            board.passes(result, " ".join(watch.facts), watch.evidence())
        finally:
            turns.transcripts.remove(watch.transcript)
            if turns.holder is watch:
                turns.holder = None
                watch.clear_up()


class Watch(Sitting):
    """One try at one case."""

    def __init__(self, board: Board, turns: Turns, result: CaseResult) -> None:
        super().__init__(board.exchange, board.progress, Transcript(), result, board.timeout)
        self.steps = board.readings[result].steps
        self.facts: list[str] = []
        self._board, self._turns, self._traffic = board, turns, board.traffic
        self._order: Order | None = None
        self._faults: list[faults.Fault] = []

    async def prompt(self, action: str, text: str, **details: Any) -> None:
        pass

    async def take(
        self, wanted: Callable[[Entry], bool], missing: str, *, extra_seconds: float = 0, connected: bool = True
    ) -> Entry:
        """A wait for a Logon has no end, and one for an idle client starts over if the session has not been idle."""

        def stops(entry: Entry) -> bool:
            return wanted(entry) or (connected and entry.event.kind == "disconnect")

        def activity() -> object:
            return (self._traffic.requests, self._turns.taken, self._turns.holder)

        if self.facts:
            self.result.needs = f"{self.facts[0]} It waits for {missing}."
        seconds, entry = self.timeout + extra_seconds, None
        while not entry:
            before = activity()
            entry = await self.transcript.next_unclaimed(stops, seconds)
            if self.transcript.overflowed:
                raise Inconclusive
            was_idle = before == activity() and self._turns.holder in (None, self)
            if not entry and connected and (was_idle or not extra_seconds):
                raise Failed(f"Expected {missing}, but none came within {seconds:g} s.")
        if not wanted(entry):
            ended = f"Expected {missing}, but the connection ended: {entry.event.note}."
            if any(isinstance(fault, faults.Logout) for fault in self._faults):
                raise Failed(ended, entry)
            raise Inconclusive(ended if self._faults else "")
        entry.claimed = True
        return entry

    async def play(self) -> None:
        first = next((step.fault for step in self.steps if isinstance(step, ClientFault)), None)
        if first:
            needs_order = isinstance(self.steps[0], AskOrder)

            def is_ready() -> bool:
                return self._turns.is_quiet_for(first) and (not needs_order or bool(self._traffic.held_orders()))

            await self._turns.take(self, self.result.number, is_ready, unless=lambda: False)
            self.transcript.turn_page()
        elif isinstance(self.steps[0], Receive):
            await self._traffic.until(lambda: self._traffic.tape.is_up)
            self.transcript.turn_page()
        self.transcript.heartbeat_seconds = self._traffic.tape.heartbeat_seconds
        for step in self.steps:
            await self._do(step)

    async def _do(self, step: Step) -> None:
        match step:
            case AskOrder():
                self._order = min(self._traffic.held_orders(), key=lambda order: bool(order.case))
                self.named[step.id] = {"11": self._order.told.cl_ord_id}
            case ClientFault():
                self._inject(step.fault)
            case Provoke() if self._order:
                if not (self._order.leaves and self._order.is_held):
                    raise Inconclusive
                self._order.meddled = True
                self.exchange.core.execute(SetOutcome(self._order.told.order_id, step.answer))
                self.facts.append(f"It cancelled order {self._order} meanwhile.")
            case Probe():
                await self._probe(step)
            case Answered():
                await self._check_answers(step)
            case AskLogon():
                await self._await_logon(step)
            case AskLogout():
                await self._await_logout()
            case Receive():
                self._note(await step.judged(self), step.tags)
            case Question():
                await step.put(self)

    def _note(self, entry: Entry, demands: tags.Demands) -> None:
        terms = tags.with_all(tags.described({tag: (entry.fields.get(tag),) for tag in demands}))
        self.facts.append(f"The client sent a {tags.message_name(entry.type)}{terms}.")

    def _inject(self, fault: faults.Fault) -> None:
        if not self._traffic.tape.is_up and not isinstance(fault, faults.Clear):
            raise Inconclusive("The connection ended in the middle of the case.")
        if isinstance(fault, faults.MessageFault):
            fault = structs.replace(fault, msg_type="0" if isinstance(fault, faults.IgnoreInbound) else "1")
        self._turns.expects_back |= isinstance(fault, faults.Logout | faults.Disconnect)
        self._faults.append(fault)
        self.exchange.gateway.inject(self.session, fault)
        if not self.facts:
            self.facts.append(_TOLD[type(fault)])

    def clear_up(self) -> None:
        """A client that has not filled its gap would be heard no more."""
        gateway = self.exchange.gateway
        gateway.inject(self.session, faults.Clear())
        if self.result.verdict is Verdict.FAILED and any(type(each) is faults.IgnoreInbound for each in self._faults):
            latest = next(each for each in reversed(self._traffic.tape.entries) if each.is_from_client())
            if latest.number("34") >= gateway.session(self.session).next_in:
                gateway.set_sequence(self.session, next_in=min(latest.number("34") + 1, MAX_SEQUENCE_NUMBER))

    def _send_probe(self) -> str:
        self._inject(faults.TestRequest(id=(name := self._turns.probe_id(self.result.number))))
        return name

    async def _probe(self, step: Probe) -> None:
        name = self._send_probe()

        def is_meant(entry: Entry) -> bool:
            if step.reply:
                return entry.is_from_client("0") and bool(entry.event.note)  # the fault has struck it
            return entry.is_from_exchange("1") and entry.fields.get("112") == name

        self.named[step.id or ""] = (await self.take(is_meant, "a Heartbeat (35=0), for a TestRequest")).fields

    async def _check_answers(self, step: Answered) -> None:
        """A gap fill may cover a TestRequest, which then has to be sent again."""
        for _ in range(_PROBES):
            name = self._send_probe()

            def is_meant(entry: Entry, name: str = name) -> bool:
                return entry.is_from_client("2") or (entry.is_from_client("0") and entry.fields.get("112") == name)

            if (await self.take(is_meant, f"a Heartbeat (35=0) with TestReqID (112) of {name}")).type == "0":
                break
        else:
            raise Failed("The client goes on asking for resends, and answers no TestRequest.")
        if not step.once:
            self.facts.append("The session then went on.")
            return
        name = self.named[step.once]["112"]
        answers = [
            each for each in self.transcript.entries if each.is_from_client("0") and each.fields.get("112") == name
        ]
        if len(answers) != 1:
            raise Failed(
                f"The client answered it {len(answers)} times; expected once.", answers[-1] if answers else None
            )
        self.facts.append("The client answered it once, and the session went on.")

    async def _await_logout(self) -> None:
        """The client's own Logout will do. If none comes, the exchange's draws one, after every other case's turn."""

        def said() -> Entry | None:
            return self.transcript.unclaimed(lambda entry: entry.is_from_client("5"))

        logout = faults.Logout()
        await self._turns.take(self, 1_000 + self.result.number, lambda: self._turns.is_quiet_for(logout), unless=said)
        if not said():
            self._inject(logout)
        entry = said() or await self.take(lambda each: each.is_from_client("5"), "a Logout (35=5)")
        del self.transcript.entries[: self.transcript.entries.index(entry)]
        self._note(entry, {})

    async def _await_logon(self, step: AskLogon) -> None:
        """Only the case that begins with the Logon judges its sub IDs."""

        def is_answer(entry: Entry) -> bool:
            return entry.is_from_exchange("A") or (entry.event.kind == "refused" and not self._traffic.tape.is_up)

        answer = await self.take(is_answer, "a Logon (35=A)", connected=False)
        if answer.event.kind == "refused":
            raise Failed(f"The Logon was refused: {answer.event.note}.", answer)
        earlier = self.transcript.entries[: self.transcript.entries.index(answer)]
        for entry in earlier:
            entry.claimed |= entry.event.kind == "disconnect"
        logon = next(entry for entry in reversed(earlier) if entry.is_from_client("A"))
        demands = step.demands(self) if step is self.steps[0] else step.tags
        self.judge(logon, demands, "The Logon")
        self._note(logon, {"34": (), **demands})
