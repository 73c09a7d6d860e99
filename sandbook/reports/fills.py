"""The list of fills. The latest are kept for the page, and the whole list goes to a file as it is made."""

from collections import deque
from dataclasses import dataclass
from decimal import Decimal
from typing import IO

from matching.calendar import format_time
from matching.events import Filled, TradeBroken, TradeCorrected
from matching.ids import format_exec_id, format_order_id
from matching.prices import Price, format_fee, format_price
from sandbook.orderspec import side_name
from sandbook.output.tables import Cell, csv_lines

MAX_SHOWN = 500
HEADINGS = (
    *("run", "time", "session", "symbol", "side", "qty", "price", "liquidity", "venue", "fee_code", "fee"),
    *("bid", "ask", "parent", "cl_ord_id", "order_id", "exec_id", "basis", "status", "reported_qty", "reported_price"),
)


@dataclass(frozen=True, slots=True)
class Fill:
    run: int
    report: Filled
    outcome: TradeBroken | TradeCorrected | None
    bid: Price | None
    ask: Price | None

    def cells(self) -> dict[str, Cell]:
        """As it ended up. A bust leaves no shares and no fee, so that the columns add up to the report's figures."""
        fill, order = self.report, self.report.order
        busted = isinstance(self.outcome, TradeBroken)
        terms = self.outcome if isinstance(self.outcome, TradeCorrected) else fill
        cells: tuple[Cell, ...] = (
            *(self.run, format_time(fill.time), fill.session, order.symbol, side_name(order)),
            *(0 if busted else fill.qty, _dollars(terms.price), fill.liquidity.name.lower(), fill.contra),
            *(terms.fee_code, Decimal(format_fee(0 if busted else terms.fee)), _dollars(self.bid), _dollars(self.ask)),
            *(order.instructions.link_id, order.cl_ord_id, format_order_id(fill.order_id)),
            *(format_exec_id(fill.exec_id), fill.basis or ""),
            *("busted" if busted else "corrected" if self.outcome else "filled", fill.qty, _dollars(fill.price)),
        )
        return dict(zip(HEADINGS, cells, strict=True))


class FillList:
    def __init__(self, file: IO[str] | None = None) -> None:
        """Whatever `file` holds is overwritten."""
        self.latest: deque[Fill] = deque(maxlen=MAX_SHOWN)
        self.count = 0
        self._write = None
        if file:
            file.seek(0)
            file.truncate()
            self._write = csv_lines(file)
            self._write(HEADINGS)

    def add(self, fill: Fill) -> None:
        self.latest.append(fill)
        self.count += 1
        if self._write:
            self._write(fill.cells().values())


def _dollars(price: Price | None) -> Decimal | None:
    return None if price is None else Decimal(format_price(price))
