"""Copies of a firm's reports: its fills for a standard drop session, and everything for an order-by-order one."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence

from config.sessions import SessionKind
from gateway.fix.codec import wire
from gateway.fix.codec.outgoing import with_header_fields
from gateway.fix.order_entry import OrderEntry
from matching.engine import Engine
from matching.events import Filled, OrderReport, Purged, Relayed, Replaced, Report, TradeBroken, TradeCorrected
from matching.ids import format_exec_id

DROP_KINDS = (SessionKind.DROP, SessionKind.ORDER_DROP)


class DropCopier:
    def __init__(self) -> None:
        self._replaces: dict[int, int] = {}  # of each live order that has had any

    def catch_up(self, origin: OrderEntry, engine: Engine, unsent: Sequence[Report]) -> None:
        """After a restart, take the counts from the engine, as they stood before the reports that are still to go."""
        if origin.copies:
            views = engine.recent_orders(sys.maxsize, origin.line.comp_id)
            later = Counter(report.order_id for report in unsent if isinstance(report, Replaced))
            named = {report.order_id for report in unsent if isinstance(report, OrderReport)}
            for view in views:
                if view.replaces and (view.leaves or view.order_id in named):
                    self._replaces[view.order_id] = view.replaces - later[view.order_id]

    def copies(self, report: Report, origin: OrderEntry, flags: str) -> Iterator[tuple[OrderEntry, str]]:
        if isinstance(report, Purged | Relayed):
            return
        source = {"9688": origin.line.comp_id, "9689": origin.line.sub_ids[0]}
        if isinstance(report, OrderReport):
            source["9617"] = format_exec_id(self._count_replaces(report))[-2:]  # two digits of base 36
        is_trade = isinstance(report, Filled | TradeBroken | TradeCorrected)
        for desk in origin.copies:
            if (is_trade or desk.settings.kind is SessionKind.ORDER_DROP) and (body := desk.reporter.encode(report)):
                if desk.settings.standard_tags:
                    yield (
                        desk,
                        with_header_fields(body, wire.join({"115": source["9688"], "116": source["9689"]}) + flags),
                    )
                else:
                    yield desk, with_header_fields(body, flags) + wire.join(source)

    def _count_replaces(self, report: OrderReport) -> int:
        count = self._replaces.pop(report.order_id, 0) + isinstance(report, Replaced)
        if count and report.leaves:
            self._replaces[report.order_id] = count
        return count
