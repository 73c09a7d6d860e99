"""Prices, trades and refusals as FIX messages, from after the header. A group's fields are in every version's order."""

from collections.abc import Iterable, Sequence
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

    def snapshot(self, entries: Sequence[Level], time: Time) -> Message:
        timestamp, when = _times(time, self._digits)
        group = "".join([self._entry(entry, self._is_fix_5, "", entry.size, when) for entry in entries])
        updated = f"779={timestamp}\x01" if self._is_fix_5 else ""
        return "W", f"{self._request}{self._instrument}{updated}268={len(entries)}\x01{group}"

    def increment(self, entries: Sequence[str]) -> Message:
        return "X", f"{self._request}268={len(entries)}\x01{''.join(entries)}"

    def changes(self, changes: Iterable[Change], time: Time) -> list[str]:
        when, instrument = _times(time, self._digits)[1], self._instrument
        return [
            f"279=2\x01{self._entry(entry, True, instrument, 0, when)}"
            if action is _DELETE
            else f"279={0 if action is _NEW else 1}\x01{self._entry(entry, True, instrument, entry.size, when)}"
            for action, entry in changes
        ]

    def trades(self, trades: Iterable[Trade | Break], time: Time) -> list[str]:
        when, entries = _times(time, self._digits)[1], []
        for trade in trades:
            what = f"278={format_exec_id(trade.exec_id)}\x01{self._instrument}" if trade.exec_id else self._instrument
            if isinstance(trade, Break):
                entries.append(f"279=2\x01285=0\x01269=2\x01{what}{when}275={trade.venue}\x01")
            else:
                terms = f"270={_price(trade.price)}\x01271={trade.size}\x01"
                entries.append(f"279=0\x01269=2\x01{what}{terms}{when}275={trade.venue}\x01")
        return entries

    @staticmethod
    def _entry(entry: Level, with_id: bool, instrument: str, size: int, when: str) -> str:
        """Before FIX 5.0, a snapshot has no place for an MDEntryID."""
        terms = f"{instrument}270={_price(entry.price)}\x01271={size}\x01{when}275={entry.venue}\x01"
        if type(entry) is not Order:
            return _ENTRY_TYPES[entry.side] + terms
        order_id = format_order_id(entry.order_id)
        entry_id = f"278={order_id}\x01" if with_id else ""
        participant = f"282={wire.as_text(entry.participant)}\x01" if entry.participant else ""
        priority = "58=Retail Priority\x01" if entry.retail_priority else ""
        return f"{_ENTRY_TYPES[entry.side]}{entry_id}{terms}{participant}37={order_id}\x01{priority}"


@lru_cache(maxsize=4)
def _times(time: Time, digits: int) -> tuple[str, str]:
    """As a timestamp, and as an entry's date and time."""
    timestamp = wire.format_timestamp(time, digits)
    return timestamp, f"272={timestamp[:8]}\x01273={timestamp[9:]}\x01"


def refusal(request: Request, refused: Refusal) -> Message:
    """A MarketDataRequestReject where there can be one, and otherwise a BusinessMessageReject."""
    name, text = plain(request.id), plain(refused.text, 512)
    if request.kind == "V" and name:
        return "Y", wire.join({"262": name, "281": refused.why.value, "58": text})
    why = "2" if refused.why is Why.UNKNOWN_SYMBOL else "0" if name else "5"
    seq = request.fields.get("34", "")
    return "j", wire.join({"45": seq, "372": request.kind, "379": name, "380": why, "58": text})
