"""The HTTP server: the routers of this package and any others, behind the guard, on the exchange's own loop."""

import asyncio
import contextlib
import importlib
import pkgutil
import socket
from collections.abc import AsyncIterator, Iterator
from email.utils import formatdate
from importlib.metadata import version

import uvicorn
from fastapi import APIRouter, FastAPI
from fastapi.responses import JSONResponse
from uvicorn.protocols.http.h11_impl import H11Protocol

import sandbook.api
from sandbook.api import refusals
from sandbook.api.guard import ALWAYS, Guard, Policy
from sandbook.api.metrics import registry_for
from sandbook.exchange import Exchange

MAX_CONNECTIONS = 256
IDLE_SECONDS = 5
_GRACE_SECONDS = 1  # for requests in flight, at shutdown

_DESCRIPTION = """Controls a simulated Cboe EDGX or EDGA exchange.

Prices are decimal strings, sizes are integers and times are ISO 8601. A call returns once its command has been
applied and its reports have been handed to the FIX sessions. A refused call changes nothing."""


def build_app(exchange: Exchange, token: str | None, *others: APIRouter) -> FastAPI:
    app = FastAPI(
        title="Sandbook",
        version=version("sandbook"),
        description=_DESCRIPTION,
        openapi_url=None,  # served below; this also drops the docs pages, which load their scripts from elsewhere
        responses={"4XX": {"model": refusals.Refusal, "description": "Refused"}},
        generate_unique_id_function=lambda route: route.name,
    )
    settings = exchange.settings
    app.state.exchange = exchange
    app.state.policy = Policy(settings.host, settings.api.allowed_hosts, token)
    app.state.metrics = registry_for(exchange)
    app.state.closing = asyncio.Event()  # tells endless answers to end
    app.state.one_report = asyncio.Lock()  # each takes a process
    refusals.install(app)
    app.add_middleware(Guard, policy=app.state.policy)
    routers = [APIRouter(), *others]
    for found in pkgutil.iter_modules(sandbook.api.__path__):
        if router := getattr(importlib.import_module(f"sandbook.api.{found.name}"), "router", None):
            routers.append(router)

    @routers[0].get("/openapi.json", include_in_schema=False)
    def describe_api() -> JSONResponse:
        """Not `async`, so a thread builds it: the first time takes long enough to be felt in trading."""
        return JSONResponse(app.openapi())

    for router in routers:
        app.include_router(router)
    app.state.routes = [route for router in routers for route in router.routes]
    return app


class _Connection(H11Protocol):
    """h11 bounds the size of a request's head. Uvicorn closes an idle connection only once it has had a request."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.loop.call_later(IDLE_SECONDS, lambda: None if self.cycle else transport.close())

    def send_400_response(self, msg: str) -> None:
        """Uvicorn's own lacks the Date that RFC 9110, 6.6.1 asks of every 4xx."""
        if not self.cycle or self.cycle.response_complete or not self.cycle.response_started:
            headers = {**ALWAYS, "Date": formatdate(usegmt=True), "Connection": "close"}
            answer = refusals.refusal(400, "the request is not valid HTTP, or its head is too long", headers)
            head = "".join(f"{name}: {value}\r\n" for name, value in answer.headers.items())
            self.transport.write(f"HTTP/1.1 400 Bad Request\r\n{head}\r\n".encode() + answer.body)
        self.transport.close()


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.listening: asyncio.Future[None] = asyncio.Future()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self.listening.set_result(None)

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # they are the process's to handle


@contextlib.asynccontextmanager
async def serving(
    exchange: Exchange, listener: socket.socket, token: str | None, *others: APIRouter
) -> AsyncIterator[None]:
    app = build_app(exchange, token, *others)
    config = uvicorn.Config(
        app,
        http=_Connection,
        ws="none",
        lifespan="on",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=MAX_CONNECTIONS + 1,  # uvicorn refuses on reaching it
        timeout_keep_alive=IDLE_SECONDS,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    server = _Server(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        await asyncio.wait([task, server.listening], return_when=asyncio.FIRST_COMPLETED)
        yield
    finally:
        app.state.closing.set()
        server.should_exit = True
        await task
