"""Users' orders, with their histories, and an order ticket that needs no FIX client."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from config.symbols import Symbol
from matching.commands import Conflict, ForceCancel, NotFound
from matching.engine import Engine
from matching.events import OrderReport
from matching.ids import format_exec_id, format_order_id, parse_id
from matching.views import OrderView
from sandbook.api.access import exchange_of
from sandbook.api.answers import OrderAnswer, OrderWithHistory, StepAnswer
from sandbook.orderspec import OrderSpec, Word

router = APIRouter(tags=["orders"])

MAX_ORDERS_LISTED = 1_000
_ORDER = "/api/v1/orders/{order_id:path}"  # a ClOrdID may hold a slash


class OrderBody(OrderSpec):
    session: Word = Field(description="The CompID of the session that owns the order, and gets its reports")
    symbol: Symbol
    cl_ord_id: str | None = Field(
        None, pattern=r'^[!-~&&[^,;|@"]]{1,20}$', json_schema_extra={"pattern": "^[!-~]{1,20}$"}
    )


class OrderList(BaseModel):
    orders: list[OrderAnswer]


def _find(engine: Engine, name: str, session: str | None) -> OrderView:
    """An OrderID comes first. A ClOrdID that one session has used again means its latest order."""
    if len(name) == len(format_order_id(0)) and (order_id := parse_id(name)):
        try:
            return engine.order(order_id)
        except NotFound:
            pass
    found = engine.find(name, session)
    if not found:
        raise NotFound(f"no order that is live or lately finished has the OrderID or ClOrdID {name[:40]!r}")
    if len(sessions := sorted({view.order.session for view in found})) > 1:
        raise Conflict(f"{name!r} is a ClOrdID of {' and '.join(sessions)}: give the session, or the OrderID")
    return found[0]


def _with_history(engine: Engine, order_id: int) -> OrderWithHistory:
    return OrderWithHistory.of(
        engine.order(order_id), history=[StepAnswer.of(step) for step in engine.history(order_id)]
    )


@router.get("/api/v1/orders")
async def list_orders(
    request: Request,
    session: str | None = None,
    symbol: str | None = None,
    limit: Annotated[int, Query(ge=1, le=MAX_ORDERS_LISTED)] = 100,
) -> OrderList:
    """The latest orders, newest first."""
    views = exchange_of(request).engine.recent_orders(limit, session or None, symbol.upper() if symbol else None)
    return OrderList(orders=[OrderAnswer.of(view) for view in views])


@router.post("/api/v1/orders")
async def enter_order(request: Request, body: OrderBody) -> OrderWithHistory:
    """An order that the exchange rejects is answered like any other: its state and its history say so."""
    exchange = exchange_of(request)
    if not any(session.comp_id == body.session and session.kind == "order" for session in exchange.settings.sessions):
        raise NotFound(f"{body.session!r} is not a session that enters orders")
    await exchange.core.between_steps()
    exchange.core.flush()  # the port's controls read the market as the requests ahead leave it
    cl_ord_id = body.cl_ord_id or f"API-{format_exec_id(exchange.engine.last_report + 1)}"
    order = body.new_order(body.session, cl_ord_id, body.symbol)
    (command,) = exchange.gateway.controls(body.session).admit(order, has_exec_inst=body.has_exec_inst)
    events = exchange.core.execute(command)
    reports = (event for event in events if isinstance(event, OrderReport) and event.session == body.session)
    answer = next((each for each in reports if each.order.cl_ord_id == cl_ord_id), None)  # an outcome may delay it
    return _with_history(exchange.engine, (answer or _find(exchange.engine, cl_ord_id, body.session)).order_id)


@router.get(_ORDER)
async def get_order(request: Request, order_id: str, session: str | None = None) -> OrderWithHistory:
    """By OrderID, or by any ClOrdID that the order has had."""
    engine = exchange_of(request).engine
    return _with_history(engine, _find(engine, order_id, session).order_id)


@router.delete(_ORDER)
async def cancel_order(request: Request, order_id: str, session: str | None = None) -> OrderWithHistory:
    """The order's session gets an unsolicited cancel."""
    exchange = exchange_of(request)
    await exchange.core.between_steps()
    view = _find(exchange.engine, order_id, session)
    if not view.leaves:
        raise Conflict(f"order {format_order_id(view.order_id)} is already {view.state}")
    exchange.core.execute(ForceCancel(view.order_id, text="cancelled by the operator"))
    return _with_history(exchange.engine, view.order_id)
