"""The answer to an OrderStatusRequest: an ExecutionReport that tells how an order stands, and of no new event."""

import contextlib
import re

from config.sessions import SessionSettings
from gateway import codes
from gateway.fix.codec import wire
from gateway.fix.codec.encode import Reporter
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
    now, session, exec_id = engine.now, settings.comp_id, engine.last_report
    if view := _find(engine, session, request):
        report = Rejected(
            now, session, exec_id, view.order_id, view.order, view.leaves, view.filled, view.value, "", ""
        )
        changes = {"39": _ENDED.get(view.state, "1" if view.filled else "0"), "103": "", "58": ""}
    else:
        side, short = codes.SIDES.get(request.get("54", ""), (Side.BUY, None))
        name, symbol = plain(request.get("11", "NONE")), plain(request.get("55", "[N/A]"))
        order = NewOrder(session, name, symbol, side, 0, None, Instructions(short=short))
        report, changes = Rejected(now, session, exec_id, 0, order, 0, 0, 0, "O", "unknown order"), {"39": "8"}
    changes |= {"17": "0"} | ({"20": "3", "150": changes["39"]} if settings.fix_version == "4.2" else {"150": "I"})
    body = reporter.encode(report) or ""
    for tag, value in changes.items():
        body = re.sub(rf"(?<=\x01){tag}=[^\x01]*\x01", wire.join({tag: value}), body)
    return body + ("" if settings.fix_version == "4.2" else wire.join({"790": plain(request.get("790", ""))}))


def _find(engine: Engine, session: str, request: Fields) -> OrderView | None:
    """One of the session's own. Another's is as unknown as one that never was."""
    with contextlib.suppress(NotFound):
        if (view := engine.order(parse_id(request.get("37", "")) or 0)).order.session == session:
            return view
    if name := request.get("11"):
        return engine.live_order(session, name) or next(iter(engine.find(name, session)), None)
    return None
