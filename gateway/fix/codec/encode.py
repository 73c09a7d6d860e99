"""The engine's reports as FIX messages, each written as one string: MsgType, any other header fields, then the body."""

import contextlib
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from config.sessions import SessionKind, SessionSettings
from gateway import codes
from gateway.fix.codec import wire
from gateway.fix.codec.corrections import Change, Corrections
from gateway.fix.codec.dialects import FIX42, FIX50, dialect_of
from gateway.fix.codec.echo import echo
from gateway.fix.codec.outgoing import with_header_fields
from gateway.fix.codec.standard_terms import NO_SYMBOL
from gateway.fix.codec.wire import Fields
from matching.commands import CancelOrder, NewOrder, NotFound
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
from matching.prices import format_fee, format_price
from matching.validation.checks import HOURS_RULE
from matching.views import OrderView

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
# Repricing, partial decline and the exchange's option.
_STANDARD_RESTATEMENT_REASONS = _RESTATEMENT_REASONS | {Restatement.PRICE: "3", Restatement.REFILL: "4"}

_BUY = Side.BUY  # an enum's member is slow to look up
_price = lru_cache(maxsize=1 << 14)(format_price)
_fee = lru_cache(maxsize=1 << 12)(format_fee)


class Reporter:
    """Writes for one session, as its settings ask. `look_up` gives an order as it stands, or raises `NotFound`."""

    def __init__(
        self, settings: SessionSettings, venue: str, look_up: Callable[[int], OrderView] | None = None
    ) -> None:
        self._settings, self._venue, self._look_up = settings, venue, look_up
        self._dialect, self._standard = dialect_of(settings), settings.standard_tags
        self._corrections = Corrections()
        self._corrected = self._corrections.by_order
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

    def recall(self, change: Change) -> None:
        """After a restart: an earlier bust or correction, which the standard's totals go on following."""
        if self._standard and self._settings.send_trade_breaks:
            self._corrections.note(change)

    def encode(self, report: Report) -> str | None:
        """None if the session has not asked for such a report."""
        return self._writers[type(report)](report)

    # ExecutionReport

    def _execution(self, report: OrderReport, exec_type: str, status: str, own: str, name: str = "") -> str:
        """What every ExecutionReport has. `own` holds the fields of its kind, 31 and 32 among them."""
        order, filled, value = report.order, report.filled, report.value
        if self._corrected:
            filled, value = self._corrections.net(report.order_id, report.exec_id, filled, value)
            status = "0" if status == "1" and not filled else status
        buy, sell, root = self._echoes.get(order.instructions) or self._remember_echo(order.instructions)
        if report.time != self._time:
            self._time, self._time_text = report.time, wire.format_timestamp(report.time, self._digits)
        price = "" if order.price is None else f"44={_price(order.price)}\x01"
        return (
            f"35=8\x01{buy if order.side is _BUY else sell}6={_average(value, filled) if filled else 0}\x01"
            f"11={name or order.cl_ord_id}\x0114={filled}\x0117={format_exec_id(report.exec_id)}\x01"
            f"37={_order_id(report.order_id)}\x0138={order.qty}\x0139={status}\x01{price}55={root or order.symbol}\x01"
            f"60={self._time_text}\x01150={exec_type}\x01151={report.leaves}\x01{own}"
        )

    def _remember_echo(self, instructions: Instructions) -> tuple[str, str, str]:
        """The fields that follow from the instructions, for a buy and for a sell; and a suffixed symbol's root."""
        if len(self._echoes) == _ECHOES_KEPT:
            self._echoes.clear()
        buy, sell = self._echo(instructions, Side.BUY), self._echo(instructions, Side.SELL)
        root, rest = buy.get("55", ""), {"55": "", "20": "0" if self._dialect is FIX42 else ""}
        known = self._echoes[instructions] = (_join(buy | rest), _join(sell | rest), root)
        return known

    def _echo(self, terms: Instructions, side: Side) -> Fields:
        fields = echo(terms, side, self._settings)
        if self._settings.kind is not SessionKind.ORDER:  # a drop copy is addressed to its own session
            return fields | dict.fromkeys(_ADDRESS, "") | self._sub_ids
        return self._sub_ids | fields

    def _prices(self, report: Accepted | Replaced | Restated, *, with_text: bool = True) -> str:
        ranked, shown = report.ranked, report.shown
        if ranked is None or not self._report_prices:
            return ""
        if not self._standard:
            if shown is None:
                return f"9690={_price(ranked)}\x01"
            return f"9690={_price(ranked)}\x019691={_price(shown)}\x01"
        pegged = f"839={_price(ranked)}\x01" if report.order.instructions.peg and self._dialect is not FIX42 else ""
        if not with_text or (type(report) is not Restated and ranked == report.order.price == (shown or ranked)):
            return pegged
        return f"{pegged}58=ranked at {_price(ranked)}{f', shown at {_price(shown)}' if shown else ''}\x01"

    def _outlook(self, letter: str) -> str:
        if not self._standard:
            return f"9730={letter!s}\x01"
        return "" if self._dialect is FIX42 else "636=N\x01" if letter == "W" else "636=Y\x01"

    def _accepted(self, report: Accepted) -> str:
        return self._execution(report, "0", "0", f"{_NO_TRADE}{self._prices(report)}{self._outlook(report.outlook)}")

    def _rejected(self, report: Rejected) -> str:
        why = "2" if report.rule == HOURS_RULE else _ORDER_REJECT_REASONS.get(report.reason, "0")
        return self._execution(report, "8", "8", f"{_NO_TRADE}103={why}\x01{_reason(report.reason, report.text)}")

    def _filled(self, fill: Filled) -> str:
        contra = codes.CONTRA_BROKERS.get(fill.contra, fill.contra) or self._venue
        own = f"31={_price(fill.price)}\x0132={fill.qty}\x01382=1\x01375={contra}\x01{self._charge(fill, fill)}"
        if fill.leaves:
            return self._execution(fill, self._dialect.fill_types[1], "1", own)
        return self._execution(fill, self._dialect.fill_types[0], "2", own)

    def _charge(self, fill: Filled, priced: Filled | TradeCorrected) -> str:
        """The fee, and the liquidity that it is for."""
        fee, liquidity = _fee(priced.fee), f"{fill.liquidity!s}{fill.detail if self._sub_liquidity else ''}"
        if not self._standard:
            return f"9621={fee}\x019730={liquidity}\x019882={priced.fee_code}\x01"
        text = f"58=liquidity {liquidity}, fee code {wire.as_text(priced.fee_code)}\x01"
        if self._dialect is FIX42:  # its ExecutionReport has no MiscFees
            return f"12={fee}\x0113=3\x01{text}"
        indicator = f"851={code}\x01" if (code := self._dialect.liquidity.get(fill.liquidity)) else ""
        return f"{indicator}{text}136=1\x01137={fee}\x01138=USD\x01139=4\x01"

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
        own = f"{_NO_TRADE}41={report.orig_cl_ord_id}\x01{self._prices(report)}"
        if report.other_id and self._settings.restate_refills:
            own += f"198={format_order_id(report.other_id)}\x01"
        status = _status(report.order, report.leaves, report.filled)
        if report.leaves or not self._standard:
            own += self._outlook(report.outlook)
        return self._execution(report, "5", self._dialect.replaced_status if status == "0" else status, own)

    def _restated(self, report: Restated) -> str | None:
        if not self._wants_restatement(report):
            return None
        own = self._prevented_trade(report) if report.why is Restatement.SIZE else _NO_TRADE
        why = (_STANDARD_RESTATEMENT_REASONS if self._standard else _RESTATEMENT_REASONS)[report.why]
        own += f"378={why}\x01{self._prices(report, with_text=report.why is not Restatement.REFILL)}"
        if report.why is Restatement.REFILL:
            own += f"198={format_order_id(report.other_id)}\x01{_reason('r', 'reserve refill')}"
        elif report.why is Restatement.STATE:
            own += self._outlook("A")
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

    def _execution_changed(self, change: Change) -> str:
        """The standard's bust or correction, which gives the order as it stands now."""
        fill, corrections = change.fill, self._corrections
        last_id, last_price = corrections.last_of(fill, before=change.exec_id)
        corrections.note(change)
        order, leaves, filled, value = fill.order, 0, fill.filled, fill.value  # the engine forgets only ended orders
        with contextlib.suppress(NotFound):
            if view := self._look_up and self._look_up(fill.order_id):
                order, leaves, filled, value = view.order, view.leaves, view.filled, view.value
        status = _status(order, leaves, corrections.net(fill.order_id, change.exec_id, filled, value)[0])
        if isinstance(change, TradeCorrected):
            exec_type, transaction = "G", "2"
            own = f"19={format_exec_id(last_id)}\x0131={_price(change.price)}\x01{self._charge(fill, change)}"
        else:
            exec_type, transaction = "H", "1"
            own = f"19={format_exec_id(fill.exec_id)}\x0131={_price(last_price)}\x01"
        if self._dialect is FIX42:  # ExecTransType tells, and ExecType is the fill's
            exec_type = FIX42.fill_types[bool(fill.leaves)]
        report = OrderReport(change.time, change.session, change.exec_id, fill.order_id, order, leaves, filled, value)
        body = self._execution(report, exec_type, status, f"32={fill.qty}\x01{own}")
        return body.replace("\x0120=0\x01", f"\x0120={transaction}\x01")

    # The other messages

    def _message(self, kind: str, report: Report, fields: Fields) -> str:
        time = wire.format_timestamp(report.time, self._digits)
        return f"35={kind}\x01{_join(self._sub_ids | fields | {'60': time})}"

    def _amendment_rejected(self, report: AmendmentRejected) -> str:
        request, order = report.request, report.order
        filled, _ = self._corrections.net(report.order_id, report.exec_id, report.filled, 0)
        fields = {
            "1": wire.as_text(order.instructions.account) if order else "",
            "11": request.cl_ord_id,
            "37": _order_id(report.order_id),
            "39": _status(order, report.leaves, filled) if order else "8",
            "41": request.orig_cl_ord_id or (order.cl_ord_id if order else "NONE"),
            "102": _CANCEL_REJECT_REASONS.get(report.reason, "2"),
            "434": "1" if isinstance(request, CancelOrder) else "2",
        }
        return self._message("9", report, fields) + _reason(report.reason, report.text)

    def _trade_changed(self, report: Change) -> str | None:
        if not self._settings.send_trade_breaks:
            return None
        if self._standard:
            return self._execution_changed(report)
        fill, order = report.fill, report.fill.order
        terms = self._echo(order.instructions, order.side)
        fields = {
            "11": order.cl_ord_id,
            "17": format_exec_id(report.exec_id),
            "19": format_exec_id(fill.exec_id),
            "20": "1",
            "31": _price(fill.price),
            "32": str(fill.qty),
            "37": _order_id(fill.order_id),
            "42": wire.format_timestamp(fill.time, 9),
            "55": order.symbol,
            "9730": fill.liquidity + (fill.detail if self._sub_liquidity else ""),
        } | {tag: terms[tag] for tag in (*_ADDRESS, "54", "55", "65", "439", "440", "453") if tag in terms}
        if isinstance(report, TradeCorrected):
            fields |= {"20": "2", "9620": _price(report.price), "9621": _fee(report.fee), "9882": report.fee_code}
        return self._message("UCC", report, fields)

    def _purged(self, report: Purged) -> str | None:
        purge, count = report.request, str(report.count)
        if not purge.report_summary:
            return None
        if not self._standard:
            status = "3" if self._dialect is FIX42 else ""
            return self._message(
                "8", report, {"17": "0", "20": status, "150": "M", "7695": purge.purge_id, "7696": count}
            )
        fields = {"11": purge.purge_id, "37": "NONE", "58": f"orders cancelled: {count}"}
        if self._dialect is FIX42:  # which has no OrderMassCancelReport: a status report of no order
            fields |= {"17": "0", "20": "3", "150": "4", "39": "4", "54": "7", "55": purge.symbol or NO_SYMBOL}
            return self._message("8", report, fields | {"6": "0", "14": "0", "151": "0"})
        scope = "1" if purge.symbol else "7"
        fields |= {"55": purge.symbol, "530": scope, "531": scope, "533": count}
        report_id = format_exec_id(report.exec_id) if self._dialect is FIX50 else ""
        return self._message("r", report, fields | {"1369": report_id})

    def _relayed(self, report: Relayed) -> str:
        return with_header_fields(report.request.payload, wire.join(self._sub_ids))


def _join(fields: Fields) -> str:
    """With those of the header first."""
    return wire.join(dict.fromkeys(_ADDRESS, "") | fields)


@lru_cache(maxsize=1 << 10)  # an order's reports mostly come close together
def _order_id(order_id: int) -> str:
    return format_order_id(order_id) if order_id else "NONE"


def _status(order: NewOrder, leaves: int, filled: int) -> str:
    if leaves:
        return "1" if filled else "0"
    return "2" if filled and filled >= order.qty else "4"


def _reason(letter: str, text: str) -> str:
    return f"58={letter}: {wire.as_text(text)}\x01"


def _average(value: int, shares: int) -> str:
    """Exact if it is a price, else rounded to six decimals."""
    if not value % shares:
        return _price(value // shares)
    dollars, millionths = divmod((value * 200 + shares) // (2 * shares), 1_000_000)
    return f"{dollars}.{millionths:06}"
