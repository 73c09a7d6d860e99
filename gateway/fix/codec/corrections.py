"""What busts and corrections have made of orders' fills. The standard's CumQty and AvgPx follow them; Cboe's do not."""

from matching.events import Filled, TradeBroken, TradeCorrected
from matching.ids import report_number
from matching.prices import Price

ORDERS_KEPT = 10_000

Change = TradeBroken | TradeCorrected


class Corrections:
    """An answer depends only on the reports before the one in hand, so a report may be written twice."""

    def __init__(self) -> None:
        self.by_order: dict[int, dict[int, Change]] = {}  # and then by the report's number

    def note(self, change: Change) -> None:
        changes = self.by_order[change.fill.order_id] = self.by_order.pop(change.fill.order_id, {})
        changes[report_number(change.exec_id)] = change
        if len(self.by_order) > ORDERS_KEPT:
            del self.by_order[next(iter(self.by_order))]

    def last_of(self, fill: Filled, before: int) -> tuple[int, Price]:
        """The ExecID and the price under which the fill stood, ahead of the report with this ExecID."""
        last = self._latest(fill.order_id, report_number(before) - 1).get(fill.exec_id)
        return (last.exec_id, last.price) if isinstance(last, TradeCorrected) else (fill.exec_id, fill.price)

    def net(self, order_id: int, exec_id: int, filled: int, value: int) -> tuple[int, int]:
        """The shares and the value that stand, as of the report with this ExecID."""
        for change in self._latest(order_id, report_number(exec_id)).values():
            fill = change.fill
            value -= fill.qty * fill.price
            if isinstance(change, TradeCorrected):
                value += fill.qty * change.price
            else:
                filled -= fill.qty
        return filled, value

    def _latest(self, order_id: int, through: int) -> dict[int, Change]:
        changes = self.by_order.get(order_id, {})
        return {change.fill.exec_id: change for number, change in changes.items() if number <= through}
