"""Prices, trades and refusals as FIX messages, from after the header. A group's fields are in every version's order."""

from collections.abc import Sequence
from functools import lru_cache

from gateway.fix.codec import wire
from gateway.fix.market_data.books import Action, Change, Order
from gateway.fix.market_data.requests import Refusal, Request, Why, plain
from gateway.fix.market_data.trades import Break, Trade
from matching.calendar import Time
from matching.ids import format_exec_id, format_order_id
from matching.instructions import Side
from matching.prices import format_price
from matching.views import Level

Message = tuple[str, str]  # MsgType and the body

_ENTRY_TYPES = {Side.BUY: "269=0\x01", Side.SELL: "269=1\x01"}
_NEW, _DELETE = Action.NEW, Action.DELETE
_price = lru_cache(maxsize=1 << 14)(format_price)


class Wording:
    """For one symbol of one request."""

    def __init__(self, version: str, digits: int, request_id: str, instrument: str) -> None:
        self._is_fix_5, self._digits = version == "5.0", digits
        self._request, self._instrument = f"262={request_id}\x01", instrument
        self._time, self._updated, self._when = -1, "", ""

    def snapshot(self, entries: Sequence[Level], time: Time) -> Message:
        if time != self._time:
            self._set_time(time)
        group, when, with_id = [], self._when, self._is_fix_5  # before FIX 5.0, a snapshot has no MDEntryID
        for entry in entries:
            kind, entry_id, price, rest = _parts(entry)
            group.append(f"{kind}{entry_id if with_id else ''}{price}271={entry.size}\x01{when}{rest}")
        return "W", f"{self._request}{self._instrument}{self._updated}268={len(entries)}\x01{''.join(group)}"

    def changes(self, changes: Sequence[Change], time: Time) -> Message:
        if time != self._time:
            self._set_time(time)
        group, when, instrument = [], self._when, self._instrument
        for action, entry in changes:
            kind, entry_id, price, rest = _parts(entry)
            code, size = ("2", 0) if action is _DELETE else ("0" if action is _NEW else "1", entry.size)
            group.append(f"279={code}\x01{kind}{entry_id}{instrument}{price}271={size}\x01{when}{rest}")
        return "X", f"{self._request}268={len(changes)}\x01{''.join(group)}"

    def trades(self, trades: Sequence[Trade | Break], time: Time) -> Message:
        if time != self._time:
            self._set_time(time)
        group, when = [], self._when
        for trade in trades:
            what = f"278={format_exec_id(trade.exec_id)}\x01{self._instrument}" if trade.exec_id else self._instrument
            if isinstance(trade, Break):
                group.append(f"279=2\x01285=0\x01269=2\x01{what}{when}275={trade.venue}\x01")
            else:
                terms = f"270={_price(trade.price)}\x01271={trade.size}\x01"
                group.append(f"279=0\x01269=2\x01{what}{terms}{when}275={trade.venue}\x01")
        return "X", f"{self._request}268={len(trades)}\x01{''.join(group)}"

    def _set_time(self, time: Time) -> None:
        timestamp = wire.format_timestamp(time, self._digits)
        self._time, self._when = time, f"272={timestamp[:8]}\x01273={timestamp[9:]}\x01"
        self._updated = f"779={timestamp}\x01" if self._is_fix_5 else ""


@lru_cache(maxsize=1 << 12)
def _parts(entry: Level) -> tuple[str, str, str, str]:
    """Its type, its MDEntryID, its price, and all that follows its time."""
    kind, price, rest = _ENTRY_TYPES[entry.side], f"270={_price(entry.price)}\x01", f"275={entry.venue}\x01"
    if type(entry) is not Order:
        return kind, "", price, rest
    order_id = format_order_id(entry.order_id)
    participant = f"282={wire.as_text(entry.participant)}\x01" if entry.participant else ""
    priority = "58=Retail Priority\x01" if entry.retail_priority else ""
    return kind, f"278={order_id}\x01", price, f"{rest}{participant}37={order_id}\x01{priority}"


def refusal(request: Request, refused: Refusal) -> Message:
    """A MarketDataRequestReject where there can be one, and otherwise a BusinessMessageReject."""
    name, text = plain(request.id), plain(refused.text, 512)
    if request.kind == "V" and name:
        return "Y", wire.join({"262": name, "281": refused.why.value, "58": text})
    why = "2" if refused.why is Why.UNKNOWN_SYMBOL else "0" if name else "5"
    seq = request.fields.get("34", "")
    return "j", wire.join({"45": seq, "372": request.kind, "379": name, "380": why, "58": text})
