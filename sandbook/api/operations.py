"""The exchange as a whole: what it is, whether it is well, market-wide breakers, and trades put right."""

from importlib.metadata import version
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from pydantic import BaseModel, Field

from config.base import Section
from matching.commands import BreakTrade, CorrectTrade, NotFound, TripBreaker
from matching.ids import parse_id
from sandbook.api.access import exchange_of
from sandbook.api.answers import ClockAnswer
from sandbook.api.guard import LOGIN, Policy, cookie_name
from sandbook.api.symbols import Positive

router = APIRouter(tags=["exchange"])

_PROMETHEUS_TEXT = "text/plain; version=0.0.4"


class ExchangeAnswer(BaseModel):
    venue: str
    version: str
    seed: int
    first_seed: int = Field(description="The seed that it began with, before any reset gave another")
    market: list[str]
    without: list[str]
    sessions: list[str]
    ports: dict[str, Any]


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    feed_connected: bool = Field(description="Trading goes on without the MQTT broker")


class LoginBody(Section):
    token: str


class BreakerBody(Section):
    level: Literal[1, 2, 3]


class CorrectionBody(Section):
    price: Positive


class ExecutionAnswer(BaseModel):
    exec_id: str
    state: Literal["broken", "corrected"]


def _execution(exec_id: str) -> int:
    if (number := parse_id(exec_id)) is None:
        raise NotFound(f"{exec_id[:40]!r} is not an ExecID")
    return number


@router.get("/api/v1/exchange")
async def get_exchange(request: Request) -> ExchangeAnswer:
    exchange = exchange_of(request)
    return ExchangeAnswer(
        venue=exchange.settings.venue,
        version=version("sandbook"),
        seed=exchange.engine.seed,
        first_seed=exchange.engine.first_seed,
        market=list(exchange.settings.market),
        without=list(exchange.engine.rules.rulebook.without),
        sessions=[session.comp_id for session in exchange.settings.sessions],
        ports=exchange.ports,
    )


@router.get("/healthz")
async def get_health(request: Request) -> Health:
    """503 once trading has stopped."""
    exchange = exchange_of(request)
    if exchange.failed.is_set():
        raise HTTPException(503, "trading has stopped")
    return Health(feed_connected=exchange.feed.connected)


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    """In Prometheus's text format. Counters start again with the process."""
    return Response(generate_latest(request.app.state.metrics), media_type=_PROMETHEUS_TEXT)


@router.post(LOGIN, status_code=204)
async def log_in(request: Request, response: Response, body: LoginBody) -> None:
    """For a browser: sets a cookie that stands for the token."""
    policy: Policy = request.app.state.policy
    if not policy.accepts(body.token):
        raise HTTPException(401, "that is not this exchange's token")
    response.set_cookie(cookie_name(request), policy.cookie, httponly=True, samesite="strict")


@router.post("/api/v1/breaker")
async def trip_breaker(request: Request, body: BreakerBody) -> ClockAnswer:
    """A Level 1, 2 or 3 Market Decline, which halts every symbol."""
    core = exchange_of(request).core
    core.execute(TripBreaker(body.level))
    return ClockAnswer.of(core)


@router.post("/api/v1/executions/{exec_id}/bust")
async def bust_trade(request: Request, exec_id: str) -> ExecutionAnswer:
    """Either side's ExecID breaks the whole trade."""
    exchange_of(request).core.execute(BreakTrade(_execution(exec_id)))
    return ExecutionAnswer(exec_id=exec_id.upper(), state="broken")


@router.post("/api/v1/executions/{exec_id}/correct")
async def correct_trade(request: Request, exec_id: str, body: CorrectionBody) -> ExecutionAnswer:
    exchange_of(request).core.execute(CorrectTrade(_execution(exec_id), body.price))
    return ExecutionAnswer(exec_id=exec_id.upper(), state="corrected")
