"""The engine's reports as FIX messages, each written as one string: MsgType, any other header fields, then the body."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from config.sessions import SessionKind, SessionSettings
from gateway import codes
from gateway.codes import code_of
from gateway.fix.codec import wire
from gateway.fix.codec.wire import Fields
from matching.commands import CancelOrder, NewOrder
from matching.events import (
    Accepted,
    AmendmentPending,
    AmendmentRejected,
    Cancelled,
    Filled,
    OrderReport,
    Purged,
    Rejected,
    Relayed,
    Replaced,
    Report,
    Restated,
    Restatement,
    TradeBroken,
    TradeCorrected,
)
from matching.ids import format_exec_id, format_order_id
from matching.instructions import Instructions, Peg, Side
from matching.prices import Price, format_fee, format_price
from matching.validation.checks import HOURS_RULE

_ECHOES_KEPT = 2_048
_ADDRESS = ("50", "57", "128", "129")
_NO_TRADE = "31=0\x0132=0\x01"
_ORDER_REJECT_REASONS = {"Y": "1", "M": "3", "m": "3", "o": "3", "O": "5", "D": "6"}
_CANCEL_REJECT_REASONS = {"J": "0", "O": "1", "P": "3"}
_RESTATEMENT_REASONS = {
    Restatement.PEG: "3",
    Restatement.STATE: "4",
    Restatement.SIZE: "5",
    Restatement.PRICE: "6",
    Restatement.REFILL: "6",
}

_price = lru_cache(maxsize=1 << 14)(format_price)
_fee = lru_cache(maxsize=1 << 12)(format_fee)


class Reporter:
    """Writes for one session, as its settings ask."""

    def __init__(self, settings: SessionSettings, venue: str) -> None:
        self._settings = settings
        self._venue = venue
        self._digits = settings.timestamp_digits
        self._report_prices, self._sub_liquidity = settings.report_prices, settings.sub_liquidity
        self._sub_ids: Fields = {}
        self._echoes: dict[Instructions, tuple[str, str, str]] = {}
        self._time, self._time_text = -1, ""
        self._writers: dict[type, Callable[[Any], str | None]] = {
            Accepted: self._accepted,
            Rejected: self._rejected,
            Filled: self._filled,
            Cancelled: self._cancelled,
            Replaced: self._replaced,
            Restated: self._restated,
            AmendmentPending: self._pending,
            AmendmentRejected: self._amendment_rejected,
            TradeBroken: self._trade_changed,
            TradeCorrected: self._trade_changed,
            Purged: self._purged,
            Relayed: self._relayed,
        }

    def use_sub_ids(self, sub_ids: tuple[str, str]) -> None:
        """The client's own, which go back swapped."""
        self._sub_ids = {"57": sub_ids[0], "50": sub_ids[1]}
        self._echoes.clear()

    def encode(self, report: Report) -> str | None:
        """None if the session has not asked for such a report."""
        return self._writers[type(report)](report)

    # ExecutionReport

    def _execution(self, report: OrderReport, exec_type: str, status: str, own: str, name: str = "") -> str:
        """What every ExecutionReport has. `own` holds the fields of its kind, 31 and 32 among them."""
        order, filled = report.order, report.filled
        buy, sell, root = self._echoes.get(order.instructions) or self._remember_echo(order.instructions)
        if report.time != self._time:
            self._time, self._time_text = report.time, wire.format_timestamp(report.time, self._digits)
        price = "" if order.price is None else f"44={_price(order.price)}\x01"
        return (
            f"35=8\x01{buy if order.side is Side.BUY else sell}6={_average(report.value, filled) if filled else 0}\x01"
            f"11={name or order.cl_ord_id}\x0114={filled}\x0117={format_exec_id(report.exec_id)}\x0120=0\x01"
            f"37={_order_id(report.order_id)}\x0138={order.qty}\x0139={status}\x01{price}55={root or order.symbol}\x01"
            f"60={self._time_text}\x01150={exec_type}\x01151={report.leaves}\x01{own}"
        )

    def _remember_echo(self, instructions: Instructions) -> tuple[str, str, str]:
        """The fields that follow from the instructions, for a buy and for a sell; and a suffixed symbol's root."""
        if len(self._echoes) == _ECHOES_KEPT:
            self._echoes.clear()
        fields = self._echo(instructions)
        root = fields.pop("55", "")
        buy, sell = (_join({"54": _side(side, instructions)} | fields) for side in (Side.BUY, Side.SELL))
        self._echoes[instructions] = (buy, sell, root)
        return buy, sell, root

    def _echo(self, terms: Instructions) -> Fields:
        expire_time = terms.expire_time
        fields = self._sub_ids | {
            "1": wire.as_text(terms.account),
            "18": code_of(codes.PEGS, terms.peg) or code_of(codes.AUCTIONS, terms.auctions) or codes.ISO * terms.iso,
            "40": code_of(codes.ORDER_TYPES, terms.type),
            "59": code_of(codes.TIMES_IN_FORCE, terms.time_in_force),
            "99": _optional_price(terms.stop_price),
            "110": str(terms.min_qty or ""),
            "111": str(terms.max_floor or ""),
            "126": "" if expire_time is None else wire.format_timestamp(expire_time, self._digits),
            "211": _optional_price(terms.peg_offset),
            "439": wire.as_text(terms.mpid),
            "8020": str(terms.display_range or ""),
            "9416": code_of(codes.RETAIL, terms.retail),
            "9622": _optional_price(terms.discretion or None),
        }
        fields |= dict(field.split("=", 1) for field in terms.echo.split(wire.SOH)[:-1])
        if self._settings.kind is not SessionKind.ORDER:  # a drop copy is addressed to its own session
            fields |= dict.fromkeys(_ADDRESS, "") | self._sub_ids
        return fields

    def _prices(self, ranked: Price | None, shown: Price | None) -> str:
        if ranked is None or not self._report_prices:
            return ""
        if shown is None:
            return f"9690={_price(ranked)}\x01"
        return f"9690={_price(ranked)}\x019691={_price(shown)}\x01"

    def _accepted(self, report: Accepted) -> str:
        own = f"{_NO_TRADE}{self._prices(report.ranked, report.shown)}9730={report.outlook!s}\x01"
        return self._execution(report, "0", "0", own)

    def _rejected(self, report: Rejected) -> str:
        why = "2" if report.rule == HOURS_RULE else _ORDER_REJECT_REASONS.get(report.reason, "0")
        return self._execution(report, "8", "8", f"{_NO_TRADE}103={why}\x01{_reason(report.reason, report.text)}")

    def _filled(self, fill: Filled) -> str:
        state = "1" if fill.leaves else "2"
        contra = codes.CONTRA_BROKERS.get(fill.contra, fill.contra) or self._venue
        own = (
            f"31={_price(fill.price)}\x0132={fill.qty}\x01382=1\x01375={contra}\x019621={_fee(fill.fee)}\x01"
            f"9730={fill.liquidity!s}{fill.detail if self._sub_liquidity else ''}\x019882={fill.fee_code}\x01"
        )
        return self._execution(fill, state, state, own)

    def _cancelled(self, report: Cancelled) -> str:
        original = f"41={report.order.cl_ord_id}\x01" if report.request_id else ""
        own = f"{self._prevented_trade(report)}{original}{_reason(report.reason, report.text)}"
        return self._execution(report, "4", "4", own, report.request_id)

    def _prevented_trade(self, report: Cancelled | Restated) -> str:
        if not report.other_id or not self._settings.report_self_trades:
            return _NO_TRADE
        trade = f"31={_price(report.prevented_price)}\x0132={report.prevented_qty}\x01"
        return f"{trade if report.prevented_qty else _NO_TRADE}198={format_order_id(report.other_id)}\x01"

    def _replaced(self, report: Replaced) -> str:
        own = f"{_NO_TRADE}41={report.orig_cl_ord_id}\x01{self._prices(report.ranked, report.shown)}"
        if report.other_id and self._settings.restate_refills:
            own += f"198={format_order_id(report.other_id)}\x01"
        status = ("1" if report.filled else "5") if report.leaves else _status(report.order, 0, report.filled)
        return self._execution(report, "5", status, f"{own}9730={report.outlook!s}\x01")

    def _restated(self, report: Restated) -> str | None:
        if not self._wants_restatement(report):
            return None
        own = self._prevented_trade(report) if report.why is Restatement.SIZE else _NO_TRADE
        own += f"378={_RESTATEMENT_REASONS[report.why]}\x01{self._prices(report.ranked, report.shown)}"
        if report.why is Restatement.REFILL:
            own += f"198={format_order_id(report.other_id)}\x01{_reason('r', 'reserve refill')}"
        elif report.why is Restatement.STATE:
            own += "9730=A\x01"
        return self._execution(report, "D", _status(report.order, report.leaves, report.filled), own)

    def _wants_restatement(self, report: Restated) -> bool:
        if report.why is Restatement.PRICE:
            return self._settings.restate_prices
        if report.why is Restatement.PEG:
            market_maker = report.order.instructions.peg is Peg.MARKET_MAKER
            return self._settings.restate_pegs != ("others" if market_maker else "market_maker")
        return True

    def _pending(self, report: AmendmentPending) -> str:
        state = "6" if isinstance(report.request, CancelOrder) else "E"
        own = f"{_NO_TRADE}41={report.order.cl_ord_id}\x01"
        return self._execution(report, state, state, own, report.request.cl_ord_id)

    # The other messages

    def _message(self, kind: str, report: Report, fields: Fields) -> str:
        time = wire.format_timestamp(report.time, self._digits)
        return f"35={kind}\x01{_join(self._sub_ids | fields | {'60': time})}"

    def _amendment_rejected(self, report: AmendmentRejected) -> str:
        request, order = report.request, report.order
        fields = {
            "1": wire.as_text(order.instructions.account) if order else "",
            "11": request.cl_ord_id,
            "37": _order_id(report.order_id),
            "39": _status(order, report.leaves, report.filled) if order else "8",
            "41": request.orig_cl_ord_id or (order.cl_ord_id if order else "NONE"),
            "102": _CANCEL_REJECT_REASONS.get(report.reason, "2"),
            "434": "1" if isinstance(request, CancelOrder) else "2",
        }
        return self._message("9", report, fields) + _reason(report.reason, report.text)

    def _trade_changed(self, report: TradeBroken | TradeCorrected) -> str | None:
        if not self._settings.send_trade_breaks:
            return None
        fill, order = report.fill, report.fill.order
        echo = self._echo(order.instructions)
        fields = {
            "11": order.cl_ord_id,
            "17": format_exec_id(report.exec_id),
            "19": format_exec_id(fill.exec_id),
            "20": "1",
            "31": _price(fill.price),
            "32": str(fill.qty),
            "37": _order_id(fill.order_id),
            "42": wire.format_timestamp(fill.time, 9),
            "54": _side(order.side, order.instructions),
            "55": order.symbol,
            "9730": fill.liquidity + (fill.detail if self._sub_liquidity else ""),
        } | {tag: echo[tag] for tag in (*_ADDRESS, "55", "65", "439", "440") if tag in echo}
        if isinstance(report, TradeCorrected):
            fields |= {"20": "2", "9620": _price(report.price), "9621": _fee(report.fee), "9882": report.fee_code}
        return self._message("UCC", report, fields)

    def _purged(self, report: Purged) -> str | None:
        if not report.request.report_summary:
            return None
        fields = {"17": "0", "20": "3", "150": "M", "7695": report.request.purge_id, "7696": str(report.count)}
        return self._message("8", report, fields)

    def _relayed(self, report: Relayed) -> str:
        return report.request.payload.replace(wire.SOH, wire.SOH + wire.join(self._sub_ids), 1)


def _join(fields: Fields) -> str:
    """With those of the header first."""
    return wire.join(dict.fromkeys(_ADDRESS, "") | fields)


@lru_cache(maxsize=1 << 10)  # an order's reports mostly come close together
def _order_id(order_id: int) -> str:
    return format_order_id(order_id) if order_id else "NONE"


def _side(side: Side, instructions: Instructions) -> str:
    return code_of(codes.SIDES, (side, instructions.short if side is Side.SELL else None))


def _status(order: NewOrder, leaves: int, filled: int) -> str:
    if leaves:
        return "1" if filled else "0"
    return "2" if filled and filled >= order.qty else "4"


def _reason(letter: str, text: str) -> str:
    return f"58={letter}: {wire.as_text(text)}\x01"


def _optional_price(price: Price | None) -> str:
    return "" if price is None else _price(price)


def _average(value: int, shares: int) -> str:
    """Exact if it is a price, else rounded to six decimals."""
    if not value % shares:
        return _price(value // shares)
    dollars, millionths = divmod((value * 200 + shares) // (2 * shares), 1_000_000)
    return f"{dollars}.{millionths:06}"
