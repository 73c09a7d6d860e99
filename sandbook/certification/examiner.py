"""Runs the guided mode. Each case starts on an empty exchange, so that no failure causes the next."""

import asyncio
from collections.abc import Sequence
from time import perf_counter

from gateway.faults import Clear, Logout
from gateway.views import WireEvent
from matching.commands import Configure, Refused, Reset
from matching.events import Event
from sandbook.certification.catalog import case_numbered
from sandbook.certification.premises import mid_session
from sandbook.certification.progress import Progress
from sandbook.certification.prompting import Owed, Prompting, Restart
from sandbook.certification.results import CaseResult, Verdict
from sandbook.certification.session_steps import AskLogon, Question
from sandbook.certification.sitting import EXCHANGE_SECONDS, Failed, Slip
from sandbook.certification.transcript import Transcript
from sandbook.exchange import Exchange
from sandbook.scenarios.steps import Action

_START_UP_SECONDS = 10  # added to the first wait, for a client that starts together with the exchange
_STRAGGLER_SECONDS = 0.25  # after a wrong message, for any more that the client sent with it
_PAUSE_POLL_SECONDS = 0.05
_LATE_BY_CASES = 3  # how long an answer is still known for a late one; the mending of a slip, only in the next case


class Examiner:
    _exchange: Exchange

    def __init__(self, progress: Progress, timeout: float) -> None:
        self._progress = progress
        self._timeout = timeout
        self._transcript = Transcript()
        self._sitting: Prompting | None = None
        self._task: asyncio.Task[None] | None = None
        self._next: CaseResult | None = None
        self._overdue: dict[Owed, int] = {}  # each with the cases that it has left
        progress.on_interrupt = self._interrupt

    def attach(self, exchange: Exchange) -> None:
        """Before any client can connect."""
        self._exchange = exchange
        exchange.gateway.taps.append(self._tap)
        exchange.core.subscribers.append(self._observe)

    async def run(self) -> None:
        progress = self._progress
        while left := progress.left():
            if progress.paused:
                await asyncio.sleep(_PAUSE_POLL_SECONDS)
                continue
            result, self._next = self._next if self._next in left else left[0], None
            await self._examine(result)

    def _interrupt(self, result: CaseResult) -> None:
        """A case that is to be tried again goes next, ahead of the present one."""
        if result.verdict is Verdict.PENDING:
            self._next = result
        if self._task and self._sitting and (self._next or result is self._sitting.result):
            self._task.cancel()

    def _tap(self, event: WireEvent) -> None:
        if event.comp_id == self._progress.session:
            self._transcript.record(event)

    def _observe(self, events: Sequence[Event]) -> None:
        if self._sitting:
            self._sitting.stage.observe(events)

    async def _examine(self, result: CaseResult) -> None:
        progress, began, slips = self._progress, perf_counter(), 0
        progress.say(f"{result.number} {result.title}")
        result.verdict = Verdict.RUNNING
        self._overdue = {owed: cases - 1 for owed, cases in self._overdue.items() if cases}
        while result.verdict is Verdict.RUNNING:
            first = self._sitting is None
            sitting = self._sitting = Prompting(self._exchange, progress, self._transcript, result, self._timeout)
            sitting.overdue, sitting.slips = self._overdue, slips
            self._task = asyncio.create_task(self._sit(sitting, first))
            try:
                await asyncio.wait([self._task])
            finally:
                self._task.cancel()
            progress.prompt, result.seconds = None, perf_counter() - began
            await self._conclude(sitting, self._task)
            slips = sitting.slips
            await self._clear_up(sitting)

    async def _conclude(self, sitting: Prompting, task: asyncio.Task[None]) -> None:
        """The case stays `RUNNING` if it is to start again."""
        progress, result = self._progress, sitting.result
        if sitting.owed:
            slipped = not task.cancelled() and isinstance(task.exception(), Slip)
            self._overdue[sitting.owed] = 1 if slipped else _LATE_BY_CASES
        if task.cancelled() or result.verdict is not Verdict.RUNNING:
            result.verdict = Verdict.PENDING if result.verdict is Verdict.RUNNING else result.verdict
            return
        try:
            task.result()
        except Restart:
            progress.say("    The case starts again.")
        except Failed as failure:
            if isinstance(failure, Slip) and sitting.forgive(failure):
                progress.say("    The case starts again.")
                return
            progress.say(f"    FAILED: {failure}")
            progress.decide(result, Verdict.FAILED, str(failure), sitting.evidence(failure))
            if failure.culprit:
                await asyncio.sleep(_STRAGGLER_SECONDS)
                result.lines = result.lines and sitting.evidence(failure)
        else:
            progress.say("    passed")
            self._overdue = {owed: cases for owed, cases in self._overdue.items() if owed.case != result.number}
            progress.decide(result, Verdict.PASSED, result.expects, sitting.evidence())

    async def _sit(self, sitting: Prompting, first: bool) -> None:
        core, scenario = self._exchange.core, case_numbered(sitting.result.number).scenario
        cues = list(scenario.cues)
        logon = cues.pop(0).step if isinstance(cues[0].step, AskLogon) else None
        if logon or not self._transcript.ready:
            sitting.timeout += _START_UP_SECONDS * first
            await self._log_on(sitting, logon if isinstance(logon, AskLogon) else None)
            sitting.timeout = self._timeout
        await core.advance(mid_session(core))
        core.execute(Configure(ports=scenario.ports()))
        for cue in cues:
            if cue.timing.wait:
                await core.advance(core.now() + cue.timing.wait)
            try:
                if isinstance(cue.step, Question):
                    await cue.step.put(sitting)
                elif isinstance(cue.step, Action):
                    for command in cue.step.perform(sitting.stage):
                        core.execute(command)
            except Refused as refusal:
                raise Failed(f"The case could not go on, because {refusal}.") from None
        await sitting.flush()
        await sitting.check_nothing_stray()

    async def _log_on(self, sitting: Prompting, step: AskLogon | None) -> None:
        """A case that judges the Logon must see it. For any other, one that is already under way will do."""
        gateway, transcript = self._exchange.gateway, self._transcript
        logged_on = gateway.session(sitting.session).logged_on
        if step and logged_on and not transcript.unclaimed(lambda entry: entry.is_from_client("A")):
            gateway.inject(sitting.session, Logout(text="log on again, for the case that judges the Logon"))
        if step or not (logged_on and await transcript.until(lambda: transcript.ready, EXCHANGE_SECONDS)):
            await (step or AskLogon()).put(sitting)

    async def _clear_up(self, sitting: Prompting) -> None:
        """Faults end first, so that the client hears of each order that the reset cancels. That is no evidence."""
        self._exchange.gateway.inject(sitting.session, Clear())
        self._exchange.core.execute(Reset(self._exchange.core.now(), report=True))
        await sitting.flush()
        self._transcript.turn_page()
