"""Copies of a firm's reports: its fills for a standard drop session, and everything for an order-by-order one."""

from config.sessions import SessionKind
from gateway import wire
from gateway.desk import Desk
from matching.events import Filled, OrderReport, Purged, Relayed, Replaced, Report, TradeBroken, TradeCorrected
from matching.ids import format_exec_id

DROP_KINDS = (SessionKind.DROP, SessionKind.ORDER_DROP)


class DropCopier:
    def __init__(self) -> None:
        self._replaces: dict[int, int] = {}  # of each live order that has had any

    def copy(self, report: Report, origin: Desk, flags: str = "") -> None:
        if isinstance(report, Purged | Relayed):
            return
        source = {"9688": origin.line.comp_id, "9689": origin.line.sub_ids[0]}
        if isinstance(report, OrderReport):
            source["9617"] = format_exec_id(self.count_replaces(report))[-2:]  # two digits of base 36
        is_trade = isinstance(report, Filled | TradeBroken | TradeCorrected)
        for desk in origin.copies:
            if (is_trade or desk.settings.kind is SessionKind.ORDER_DROP) and (body := desk.reporter.encode(report)):
                desk.line.send(body + wire.join(source) + flags)

    def count_replaces(self, report: OrderReport) -> int:
        count = self._replaces.pop(report.order_id, 0) + isinstance(report, Replaced)
        if count and report.leaves:
            self._replaces[report.order_id] = count
        return count
