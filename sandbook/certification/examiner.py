"""Takes one session through its cases. Each starts on an empty exchange, so that no failure causes the next."""

import asyncio
from collections.abc import Sequence
from time import perf_counter

from config.errors import BadInput
from config.sessions import SessionKind, SessionSettings
from config.settings import Settings
from gateway.faults import Clear
from gateway.views import WireEvent
from matching.calendar import HOUR, MINUTE
from matching.commands import Configure, Refused, Reset
from matching.events import Event
from sandbook.certification.catalog import all_cases
from sandbook.certification.progress import CaseResult, Progress, Verdict
from sandbook.certification.session_steps import AskLogon, Question
from sandbook.certification.sitting import EXCHANGE_SECONDS, Failed, Sitting
from sandbook.certification.transcript import Transcript
from sandbook.exchange import Exchange
from sandbook.scenarios.steps import Action

_START_UP_SECONDS = 10  # added to the first wait, for a client that starts together with the exchange
_STRAGGLER_SECONDS = 0.25  # after a wrong message, for any more that the client sent with it
_MAX_ORDER_QTY = 5_000  # a case provokes a refusal by going over it
_IDENTITY = {"comp_id", "firm", "mpid", "allowed_mpids", "service_bureau", "sub_id", "password", "allowed_addresses"}


def settings_for(settings: Settings, comp_id: str) -> Settings:
    """The exchange that the cases assume: their own symbols, a still market and one strict session."""
    sessions = {session.comp_id: session for session in settings.sessions if session.kind is SessionKind.ORDER}
    if comp_id not in sessions:
        raise BadInput(
            f"--session: {comp_id[:40]!r} is not an order session in the config; it has {', '.join(sessions)}"
        )
    if settings.market != ("manual",) or settings.scenario or settings.without:
        raise BadInput(
            "certification sets up its own market under today's rules: leave out market, scenario and without"
        )
    if settings.lockstep.sessions or settings.until is not None:
        raise BadInput(
            "certification moves the clock itself, and ends with its last case: leave out lockstep and until"
        )
    identity = {key: getattr(sessions[comp_id], key) for key in _IDENTITY}
    session = SessionSettings(
        **identity | {"mpid": identity["mpid"] or "CERT"},
        strict=True,
        retail_member=True,
        restate_refills=True,
        max_order_qty=_MAX_ORDER_QTY,
    )
    symbols = {each.symbol: each for case in all_cases() for each in case.scenario.heading.symbols}
    others = tuple(each for each in settings.sessions if each.comp_id != comp_id)
    return settings.model_copy(update={"sessions": (session, *others), "symbols": tuple(symbols.values()), "speed": 1})


class Examiner:
    def __init__(self, exchange: Exchange, progress: Progress, timeout: float) -> None:
        self._exchange = exchange
        self._progress = progress
        self._timeout = timeout
        self._transcript = Transcript()
        self._sitting: Sitting | None = None

    async def run(self) -> None:
        """If it is cancelled, the cases that have no verdict fail."""
        exchange, progress = self._exchange, self._progress
        for event in exchange.gateway.messages(progress.session):
            self._transcript.record(event)
        exchange.gateway.taps.append(self._tap)
        exchange.core.subscribers.append(self._observe)
        try:
            chosen = [result for result in progress.results if result.verdict is Verdict.PENDING]
            for result in chosen:
                await self._examine(result, first=result is chosen[0])
        finally:
            exchange.gateway.taps.remove(self._tap)
            exchange.core.subscribers.remove(self._observe)
            for result in progress.results:
                if result.verdict in (Verdict.PENDING, Verdict.RUNNING):
                    result.verdict, result.reason = (
                        Verdict.FAILED,
                        "The run was stopped before this case had a verdict.",
                    )

    def _tap(self, event: WireEvent) -> None:
        if event.comp_id == self._progress.session:
            self._transcript.record(event)

    def _observe(self, events: Sequence[Event]) -> None:
        if self._sitting:
            self._sitting.stage.observe(events)

    async def _examine(self, result: CaseResult, *, first: bool) -> None:
        case, began = result.case, perf_counter()
        self._progress.say(f"{case.number} {case.title}")
        result.verdict = Verdict.RUNNING
        sitting = self._sitting = Sitting(self._exchange, self._progress, self._transcript, result, self._timeout)
        try:
            await self._sit(sitting, result, first)
            result.verdict, result.reason = Verdict.PASSED, case.expects
        except Failed as failure:
            result.verdict, result.reason = Verdict.FAILED, str(failure)
            result.culprit, result.culprit_tag = failure.culprit, failure.tag
        self._progress.prompt = None
        self._progress.say("    passed" if result.verdict is Verdict.PASSED else f"    FAILED: {result.reason}")
        if result.culprit:
            await asyncio.sleep(_STRAGGLER_SECONDS)
        result.evidence, result.seconds = self._transcript.turn_page(), perf_counter() - began
        await self._clear_up(sitting)

    async def _sit(self, sitting: Sitting, result: CaseResult, first: bool) -> None:
        core, scenario = self._exchange.core, result.case.scenario
        cues = list(scenario.cues)
        logon = cues.pop(0).step if isinstance(cues[0].step, AskLogon) else None
        if logon or not self._transcript.ready:
            sitting.timeout += _START_UP_SECONDS * first
            await self._log_on(sitting, logon if isinstance(logon, AskLogon) else None)
            sitting.timeout = self._timeout
        await self._keep_to_regular_hours()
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
        sitting.check_nothing_stray()

    async def _log_on(self, sitting: Sitting, step: AskLogon | None) -> None:
        """A case that judges the Logon must see it. For any other, one that is already under way will do."""
        under_way = step is None and self._exchange.gateway.session(sitting.session).logged_on
        if not (under_way and await self._transcript.until(lambda: self._transcript.ready, EXCHANGE_SECONDS)):
            await (step or AskLogon()).put(sitting)

    async def _keep_to_regular_hours(self) -> None:
        """Move the clock on, never back, to where the opening is long done and the close is hours away."""
        core, calendar = self._exchange.core, self._exchange.engine.rules.calendar
        day = calendar.day_at(core.now())
        if core.now() > day.close - 2 * HOUR:
            day = calendar.day_at(day.end)
        if core.now() < day.open + 30 * MINUTE:
            await core.advance(day.open + 30 * MINUTE)

    async def _clear_up(self, sitting: Sitting) -> None:
        """Faults end first, so that the client hears of each order that the reset cancels. That is no evidence."""
        self._exchange.gateway.inject(sitting.session, Clear())
        self._exchange.core.execute(Reset(self._exchange.core.now(), report=True))
        await sitting.flush()
        self._transcript.turn_page()
