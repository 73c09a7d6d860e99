"""The answer to an OrderStatusRequest: an ExecutionReport that tells how an order stands, and of no new event."""

import contextlib
import re

from config.sessions import SessionSettings
from gateway import codes
from gateway.fix.codec import wire
from gateway.fix.codec.encode import Reporter
from gateway.fix.codec.standard_terms import NO_SYMBOL
from gateway.fix.codec.wire import Fields
from gateway.fix.market_data.requests import plain
from matching.commands import NewOrder, NotFound
from matching.engine import Engine
from matching.events import Rejected
from matching.ids import parse_id
from matching.instructions import Instructions, Side
from matching.views import OrderView

_ENDED = {"filled": "2", "cancelled": "4", "rejected": "8"}


def order_status(engine: Engine, reporter: Reporter, settings: SessionSettings, request: Fields) -> str:
    """It is worded as a reject, which has all of an order's terms and totals, and then given its own kind and state."""
    session = settings.comp_id
    view = _find(engine, session, request)
    order = (view.order_id, view.order, view.leaves, view.filled, view.value) if view else _unknown(session, request)
    body = reporter.encode(Rejected(engine.now, session, engine.last_report, *order, "O", "unknown order")) or ""
    has_fills = "\x0114=0\x01" not in body  # in standard tags, one that was broken does not count
    state = _ENDED.get(view.state, "1" if has_fills else "0") if view else "8"
    if view and state == "2" and f"\x0114={view.filled}\x01" not in body:  # as the report of the break had it
        state = "4"
    changes = {"17": "0", "39": state} | ({"103": "", "58": ""} if view else {})
    changes |= {"20": "3", "150": state} if settings.fix_version == "4.2" else {"150": "I"}
    for tag, value in changes.items():
        body = re.sub(rf"(?<=\x01){tag}=[^\x01]*\x01", wire.join({tag: value}), body)
    return body + ("" if settings.fix_version == "4.2" else wire.join({"790": plain(request.get("790", ""))}))


def _unknown(session: str, request: Fields) -> tuple[int, NewOrder, int, int, int]:
    side, short = codes.SIDES.get(request.get("54", ""), (Side.BUY, None))
    name, symbol = plain(request.get("11", "NONE")), plain(request.get("55", NO_SYMBOL))
    return 0, NewOrder(session, name, symbol, side, 0, None, Instructions(short=short)), 0, 0, 0


def _find(engine: Engine, session: str, request: Fields) -> OrderView | None:
    """One of the session's own. Another's is as unknown as one that never was."""
    with contextlib.suppress(NotFound):
        if (view := engine.order(parse_id(request.get("37", "")) or 0)).order.session == session:
            return view
    if name := request.get("11"):
        return engine.live_order(session, name) or next(iter(engine.find(name, session)), None)
    return None
