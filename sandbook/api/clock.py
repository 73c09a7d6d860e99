"""Simulated time: reading it, stepping it, setting its speed, and taking the whole exchange back to its start."""

import asyncio
from decimal import Decimal
from typing import Self

from fastapi import APIRouter, Request
from pydantic import Field, StrictInt, model_validator

from config.base import Section
from config.moments import END_OF_TIME, Moment, Speed
from matching.calendar import HOUR, SECOND, Time, format_time
from matching.commands import Conflict, Refused
from sandbook.api.access import exchange_of
from sandbook.api.answers import ClockAnswer

router = APIRouter(tags=["clock"])

MAX_STEP_DAYS = 366
_MAX_STEP: Time = MAX_STEP_DAYS * 24 * HOUR
_TOO_FAR = f"one step is at most {MAX_STEP_DAYS} days"


class StepBody(Section):
    """Either of the two."""

    seconds: Decimal | None = Field(None, examples=[1.5])
    to: Moment | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.seconds is None) == (self.to is None):
            raise ValueError("give either seconds or to")
        if self.seconds and self.seconds < 0:
            raise ValueError("the clock cannot go back: seconds must not be negative")
        if self.seconds and self.seconds > _MAX_STEP // SECOND:
            raise ValueError(_TOO_FAR)
        return self

    def target(self, now: Time) -> Time:
        return self.to or now + int((self.seconds or 0) * SECOND)


class SpeedBody(Section):
    speed: Speed


class ResetBody(Section):
    report: bool = Field(False, description="Send each live order's session a cancel")
    seed: StrictInt | None = Field(None, ge=0, lt=2**63, description="Takes the place of the present seed")


def _check_no_step(request: Request) -> None:
    step: asyncio.Task[None] | None = getattr(request.app.state, "step", None)
    if step and not step.done():
        raise Conflict("the clock is still on its way to the end of an earlier step")


@router.get("/api/v1/clock")
async def get_clock(request: Request) -> ClockAnswer:
    return ClockAnswer.of(exchange_of(request).core)


@router.post("/api/v1/clock/advance")
async def advance_clock(request: Request, body: StepBody) -> ClockAnswer:
    """Fires every timer on the way, in order and at its own time. A caller that hangs up ends the step early."""
    core = exchange_of(request).core
    _check_no_step(request)
    if (lockstep := exchange_of(request).lockstep) and lockstep.running:
        raise Conflict("the clock is running in lockstep: it can be stepped only while it waits to start")
    now = core.now()
    to = body.target(now)
    if to < now:
        raise Conflict(f"the clock cannot go back from {format_time(now)} to {format_time(to)}")
    if to > min(now + _MAX_STEP, END_OF_TIME):
        raise Refused(_TOO_FAR if to - now > _MAX_STEP else f"the clock ends at {format_time(END_OF_TIME)}")

    async def advance() -> None:
        await core.advance(max(to, core.engine.now))  # a running clock may have got there by itself

    request.app.state.step = step = asyncio.create_task(advance())
    ends = [step, asyncio.ensure_future(request.receive()), asyncio.create_task(request.app.state.closing.wait())]
    done, pending = await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
    for task in pending:
        task.cancel()
    if step not in done:
        raise Conflict(f"the step was cut short at {format_time(core.engine.now)}")
    step.result()
    return ClockAnswer.of(core)


@router.put("/api/v1/clock/speed")
async def set_speed(request: Request, body: SpeedBody) -> ClockAnswer:
    core = exchange_of(request).core
    core.speed = body.speed
    return ClockAnswer.of(core)


@router.post("/api/v1/reset")
async def reset(request: Request, body: ResetBody | None = None) -> ClockAnswer:
    """Empty the exchange, and take its clock and market back to the start. Sessions stay logged on."""
    exchange = exchange_of(request)
    core, body = exchange.core, body or ResetBody()
    _check_no_step(request)
    if exchange.lockstep:
        await exchange.lockstep.start_over()
    core.reset(report=body.report, seed=body.seed)
    return ClockAnswer.of(core)
