"""Reads the requests for market data and status, or says exactly why one is refused."""

import re
from enum import StrEnum
from typing import NamedTuple

from config.symbols import parse_venue
from gateway.fix.codec import values, wire
from gateway.fix.codec.describe import label
from gateway.fix.codec.order_terms import read_symbol
from gateway.fix.codec.standard_terms import put_symbol
from gateway.fix.codec.wire import Fields
from gateway.fix.market_data.books import Scope
from gateway.rejects import Invalid
from matching.engine import Engine
from matching.instructions import Side

ID_TAGS = {"V": "262", "e": "324", "g": "335", "c": "320", "x": "320"}  # by MsgType
_ID = re.compile(r"[ -~]{1,128}")
_SIDES = {"0": Side.BUY, "1": Side.SELL}
_TRADES = "2"


class Why(StrEnum):
    """MDReqRejReason (281), as far as all three versions have it."""

    UNKNOWN_SYMBOL = "0"
    DUPLICATE_ID = "1"
    TOO_MUCH = "2"
    REQUEST_TYPE = "4"
    DEPTH = "5"
    UPDATE_TYPE = "6"
    AGGREGATION = "7"
    ENTRY_TYPE = "8"


class Refusal(Exception):
    def __init__(self, why: Why, text: str) -> None:
        self.why, self.text = why, text


class Mode(StrEnum):
    """SubscriptionRequestType (263)."""

    SNAPSHOT = "0"
    SUBSCRIBE = "1"
    UNSUBSCRIBE = "2"


class Instrument(NamedTuple):
    symbol: str
    echo: str  # the tags that name it, as the client gave them


class Interest(NamedTuple):
    """What a MarketDataRequest asks of one symbol."""

    instrument: Instrument
    scope: Scope
    trades: bool
    incremental: bool


class Request:
    """Any of them, as QuickFIX has printed it. Each method raises Refusal."""

    def __init__(self, text: str, version: str) -> None:
        self.version = version
        self._pairs = wire.pairs(text.encode("utf-8", "surrogateescape"))
        self.fields = dict(self._pairs)
        self.kind = self.fields["35"]
        self.id = self.fields.get(ID_TAGS.get(self.kind, ""), "")

    def check_id(self) -> None:
        if not _ID.fullmatch(self.id):
            raise self.wrong(Why.REQUEST_TYPE, ID_TAGS[self.kind], "up to 128 ASCII characters")

    def mode(self) -> Mode:
        return Mode(self._choice("263", Why.REQUEST_TYPE, *Mode))

    def instrument(self, engine: Engine) -> Instrument:
        return self._instrument(self.fields, engine)

    def interests(self, engine: Engine) -> list[Interest]:
        try:
            values.require(self.fields, "264")
            depth = values.whole(self.fields, "264", most=999_999_999)
        except Invalid as invalid:
            raise Refusal(Why.DEPTH, invalid.text) from None
        incremental = "265" in self.fields and self._choice("265", Why.UPDATE_TYPE, "0", "1") == "1"
        by_order = "266" in self.fields and self._choice("266", Why.AGGREGATION, "Y", "N") == "N"
        kinds = self._entry_types()
        sides = tuple(side for kind, side in _SIDES.items() if kind in kinds)
        here, interests = engine.rules.rulebook.venue, {}
        for fields in self._instruments():
            instrument = self._instrument(fields, engine)
            venue = _venue(fields) or ("" if depth == 1 and not by_order else here)
            if sides and venue not in ("", here) and (by_order or depth != 1):
                why, tag, expected = (Why.AGGREGATION, "266", "Y") if by_order else (Why.DEPTH, "264", "1")
                raise self.wrong(why, tag, f"{expected}, as only the top of {venue} is known here")
            interest = Interest(instrument, Scope(venue, depth, by_order, sides), _TRADES in kinds, incremental)
            interests[instrument.symbol, venue] = interest
        return list(interests.values())

    def wrong(self, why: Why, tag: str, expected: str) -> Refusal:
        return Refusal(why, values.wrong(self.fields, tag, expected).text)

    def _choice(self, tag: str, why: Why, *choices: str) -> str:
        if self.fields.get(tag) not in choices:
            raise self.wrong(why, tag, f"one of {' '.join(choices)}")
        return self.fields[tag]

    def _entry_types(self) -> list[str]:
        kinds = [value for tag, value in self._pairs if tag == "269"]
        unknown = [{"269": kind} for kind in kinds if kind not in (*_SIDES, _TRADES)]
        if unknown or not kinds:
            wrong = values.wrong(unknown[0] if unknown else {}, "269", "0 for bids, 1 for offers or 2 for trades")
            raise Refusal(Why.ENTRY_TYPE, wrong.text)
        return kinds

    def _instruments(self) -> list[Fields]:
        groups: list[Fields] = []
        for tag, value in self._pairs:
            if tag == "55":
                groups.append({tag: value})
            elif tag in ("65", "48", "22", "207") and groups:
                groups[-1][tag] = value
        return groups or [{}]

    def _instrument(self, sent: Fields, engine: Engine) -> Instrument:
        fields = dict(sent)
        try:
            put_symbol(fields)
            symbol = read_symbol(fields)
        except Invalid as invalid:
            raise Refusal(Why.UNKNOWN_SYMBOL, invalid.text) from None
        if not engine.is_listed(symbol):
            raise Refusal(Why.UNKNOWN_SYMBOL, f"{label('55')} {symbol} is not listed")
        security_id = ("48", "22") if fields != sent else ()
        echo = {tag: plain((sent | fields).get(tag, "")) for tag in ("55", "65", *security_id, "207")}
        if self.version == "5.0":  # whose dictionary knows only two suffixes
            echo |= {"55": symbol, "65": ""}
        return Instrument(symbol, wire.join(echo))


def _venue(fields: Fields) -> str:
    try:
        return parse_venue(fields["207"]) if "207" in fields else ""
    except ValueError as error:
        raise Refusal(Why.UNKNOWN_SYMBOL, f"{label('207')}: {error}") from None


def plain(text: str, longest: int = 128) -> str:
    """A client's text, fit to be sent back."""
    return re.sub(r"[^ -~]", "?", text[:longest])
