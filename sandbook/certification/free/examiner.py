"""Runs the free mode: every chosen case watches the client's traffic at once."""

import asyncio
from collections.abc import Sequence
from functools import partial

from config.runtime.tasks import spawn
from gateway.views import WireEvent
from matching.commands import Command
from sandbook.certification.free import session_cases
from sandbook.certification.free.board import Board
from sandbook.certification.free.holding import Holder
from sandbook.certification.free.provoking import Provoker
from sandbook.certification.free.spotting import Spotter
from sandbook.certification.free.traffic import Asked
from sandbook.certification.free.turns import Turns
from sandbook.certification.premises import mid_session
from sandbook.certification.progress import Progress
from sandbook.certification.results import CaseResult
from sandbook.exchange import Exchange

_READY_SECONDS = 1  # after a Logon, until the Heartbeat for which Cboe's members wait
_LAST_SHARE = 0.4  # of the lull: the client may be in the middle of its script when the last case has its verdict
_LONGEST_LAST_WAIT = 30
_RECAP_SECONDS = 2


class FreeExaminer:
    def __init__(self, progress: Progress, timeout: float, lull: float) -> None:
        self._progress = progress
        self._board = Board(progress, timeout, lull)
        self._traffic = self._board.traffic
        self._spotter = Spotter(self._board)
        self._provoker = Provoker(self._board, self._spotter)
        self._turns = Turns(self._board)
        self._tasks: dict[CaseResult, asyncio.Task[None]] = {}
        self._recapped: list[CaseResult] = progress.left()
        progress.on_interrupt, progress.on_answer = self._interrupt, self._traffic.wake

    def attach(self, exchange: Exchange) -> None:
        """Before any client can connect."""
        self._exchange = self._board.exchange = exchange
        self._holder = Holder(self._board, self._spotter, self._provoker)
        exchange.core.step(mid_session(exchange.core))
        exchange.gateway.taps.append(self._tap)
        exchange.gateway.controls(self._progress.session).steer(self._steer)
        exchange.core.observers.append(self._traffic.observe)

    async def run(self) -> None:
        progress, traffic, loop = self._progress, self._traffic, asyncio.get_running_loop()
        progress.say("Send your own orders. This is what each case needs:")
        progress.say_what_is_left()
        progress.say("")
        for result in progress.left():
            self._start(result)

        def is_over(deadline: float) -> bool:
            if self._keep_up():  # a case is to be tried again
                return True
            lull = traffic.lull * (1 if self._board.mendable else _LAST_SHARE)  # a good order may follow a bad one
            return traffic.quiet_seconds > lull or loop.time() > deadline or not traffic.tape.is_up

        try:
            while progress.left():
                await traffic.until(lambda: not self._keep_up())
                await traffic.until(partial(is_over, loop.time() + _LONGEST_LAST_WAIT))
        finally:
            self._judge_requests()
            for task in self._tasks.values():
                task.cancel()

    def _start(self, result: CaseResult) -> None:
        reading = self._board.readings[result]
        if reading.is_of_the_session:
            self._tasks[result] = spawn(session_cases.sit(self._board, self._turns, result))
        elif reading.provokes:
            self._tasks[result] = spawn(self._provoker.sit(result))

    def _interrupt(self, result: CaseResult) -> None:
        if task := self._tasks.pop(result, None):
            task.cancel()
        self._spotter.forget(result)
        if result.verdict.is_open:
            self._board.take_up(result)
            self._start(result)

    def _keep_up(self) -> list[CaseResult]:
        """Returns the cases that are left."""
        self._judge_requests()
        self._holder.release()
        left, core = self._progress.left(), self._exchange.core
        if left and left != self._recapped and self._traffic.quiet_seconds > _RECAP_SECONDS and not self._turns.holder:
            self._recapped = left
            self._progress.say(f"Left: {' '.join(str(result.number) for result in left)}. Ctrl-C ends the run.")
        if core.now() >= core.engine.day.close:  # Day orders have ended, and market orders would be refused
            core.step(mid_session(core))
        return left

    def _judge_requests(self) -> None:
        while self._traffic.answered:
            self._spotter.judge(self._traffic.answered.popleft())

    def _tap(self, event: WireEvent) -> None:
        if event.comp_id != self._progress.session:
            return
        entry = self._traffic.tape.record(event)
        self._turns.record(entry)
        if unreadable := self._traffic.tape.unreadable(entry):
            self._traffic.note_unreadable(*unreadable)
        elif entry.is_from_exchange("A"):
            asyncio.get_running_loop().call_later(_READY_SECONDS, self._say_ready)
        self._traffic.wake()

    def _say_ready(self) -> None:
        if self._progress.running and self._traffic.tape.is_up:
            self._exchange.gateway.send_heartbeat(self._progress.session)

    def _steer(self, command: Asked) -> Sequence[Command]:
        request = self._traffic.begin(command)
        return self._holder.steer(request, command) if request else [command]
