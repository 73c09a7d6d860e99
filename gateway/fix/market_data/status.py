"""The status of a symbol and of the trading day, and the list of securities, as FIX messages."""

from collections.abc import Iterator, Sequence

from config.sessions import SessionSettings
from gateway.fix.codec import wire
from gateway.fix.codec.wire import Fields
from gateway.fix.market_data.requests import Request, Why, plain
from gateway.fix.market_data.wording import Message
from matching.calendar import Phase
from matching.engine import Engine
from matching.events import Status

SECURITIES_PER_MESSAGE = 100

_STATUSES = {Status.CLOSED: "18", Status.QUEUING: "21", Status.TRADING: "17", Status.HALTED: "2"}
_PHASES = {  # TradSesStatus and TradingSessionSubID
    Phase.CLOSED: ("3", "7"),
    Phase.ORDER_ENTRY: ("4", "7"),
    Phase.EARLY: ("2", "1"),
    Phase.PRE_OPENING: ("2", "1"),
    Phase.REGULAR: ("2", "3"),
    Phase.POST_CLOSING: ("2", "5"),
}


def security_status(engine: Engine, symbol: str, settings: SessionSettings) -> Fields:
    view, version = engine.symbol(symbol), settings.fix_version
    words = [view.status.value, view.halt_reason, "Rule 201" * view.short_sale_restricted]
    fields = {
        "326": "18" if version == "4.2" and view.status is Status.QUEUING else _STATUSES[view.status],
        "332": wire.optional_price(view.upper_band),
        "333": wire.optional_price(view.lower_band),
        "107" if version == "4.2" else "58": ", ".join(filter(None, words)),  # in FIX 4.2 the message has no Text
    }
    if version == "5.0":
        fields["1687"] = "2" if view.short_sale_restricted else "0"
    return fields


def session_status(engine: Engine, settings: SessionSettings) -> Fields:
    (status, part), day = _PHASES[engine.phase], engine.day
    times = {"341": day.early, "342": day.open, "344": day.close, "345": day.end}
    fields = {"336": "1", "625": "" if settings.fix_version == "4.2" else part, "340": status, "58": engine.phase.value}
    return fields | {tag: wire.format_timestamp(time, settings.timestamp_digits) for tag, time in times.items()}


def securities(engine: Engine, request: Request) -> Iterator[Message]:
    """The answers to a request for all or for one. A refusal is raised at once, and the rest is worded later."""
    tag, of_all, of_one = ("559", "4", ("0",)) if request.kind == "x" else ("321", "3", ("0", "1"))
    asked = request.fields.get(tag)
    if asked != of_all and asked not in of_one:
        raise request.wrong(Why.REQUEST_TYPE, tag, f"{of_all} for all securities, or {' or '.join(of_one)} for one")
    one = asked != of_all and ("55" in request.fields or "48" in request.fields)
    symbols = [request.instrument(engine).symbol] if one else engine.symbols()
    if request.kind == "x":
        return _lists(engine, request.id, symbols)
    return _definitions(engine, request.id, symbols, request.version, "1" if one or request.version == "4.4" else "4")


def unknown_security(request: Request, text: str) -> Message | None:
    """The answer for a symbol that is not listed, if the request has one of its own."""
    name, text, version = request.id, plain(text, 512), request.version
    if request.kind == "e" and (symbol := plain(request.fields.get("55", ""))):
        fields = {"324": name, "55": symbol, "325": "N", "326": "20"}
        return "f", wire.join(fields | {"107" if version == "4.2" else "58": text})
    if request.kind == "x":
        return "y", wire.join({"320": name, "322": f"{name}-1", "560": "2"})
    if request.kind == "c":
        fields = {"320": name, "322": f"{name}-1", "323": "6", "393": "0" if version == "4.2" else ""}
        return "d", wire.join(fields | {"58": text})
    return None


def _lists(engine: Engine, name: str, symbols: Sequence[str]) -> Iterator[Message]:
    for number, start in enumerate(range(0, len(symbols) or 1, SECURITIES_PER_MESSAGE), 1):
        part = symbols[start : start + SECURITIES_PER_MESSAGE]
        last = "Y" if start + len(part) == len(symbols) else "N"
        head = {"320": name, "322": f"{name}-{number}", "560": "0", "393": str(len(symbols)), "893": last}
        group = (wire.join({"55": symbol, "561": _round_lot(engine, symbol)}) for symbol in part)
        yield "y", wire.join(head | {"146": str(len(part))}) + "".join(group)


def _definitions(engine: Engine, name: str, symbols: Sequence[str], version: str, response: str) -> Iterator[Message]:
    for number, symbol in enumerate(symbols or [""], 1):
        fields = {"320": name, "322": f"{name}-{number}", "323": response, "55": symbol}
        if version == "4.2":
            fields["393"] = str(len(symbols))
        elif version == "4.4" and symbol:
            fields["561"] = _round_lot(engine, symbol)
        yield "d", wire.join(fields)


def _round_lot(engine: Engine, symbol: str) -> str:
    return str(engine.symbol(symbol).listing.round_lot)
