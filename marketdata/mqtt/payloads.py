"""The feed's topics and JSON payloads. Prices are decimal strings, ids are base 36 and times are ISO 8601."""

from functools import lru_cache
from typing import Any

from matching import events
from matching.calendar import Time, format_time
from matching.commands import Quote
from matching.ids import format_exec_id, format_order_id
from matching.instructions import Side
from matching.prices import Price, format_price
from matching.views import BookView, ShownOrder, SymbolView, Top

Payload = dict[str, Any]

_ESCAPES = str.maketrans({character: f"%{ord(character):02X}" for character in "+#/%"})
_price = lru_cache(maxsize=8_192)(format_price)


def topic_root(prefix: str, venue: str) -> str:
    return f"{prefix}/{venue.lower()}"


def topic(root: str, kind: str, symbol: str) -> str:
    return f"{root}/{kind}/{symbol.translate(_ESCAPES)}"


def book_payload(view: BookView) -> Payload:
    book = {"seq": view.seq, "bids": list(map(_order, view.bids)), "asks": list(map(_order, view.asks))}
    return book | identifier_fields(view.retail_liquidity.value)


def identifier_fields(side: str) -> Payload:
    """A book names the Retail Liquidity Identifier only while there is one."""
    return {} if side == events.RetailLiquidity.NONE else {"retail_liquidity": side}


def top_payload(view: SymbolView) -> Payload:
    banded = view.lower_band is not None or view.upper_band is not None
    return {
        "symbol": view.listing.symbol,
        "status": view.status.value,
        "short_sale_restricted": view.short_sale_restricted,
        "retail_liquidity": view.retail_liquidity.value,
        "best": _quote(view.best),
        "nbbo": _quote(view.nbbo),
        "bands": {"lower": _optional(view.lower_band), "upper": _optional(view.upper_band)} if banded else None,
        "last_sale": _optional(view.last_sale),
    }


def summary_payload(view: SymbolView, time: Time) -> Payload:
    """All of the `top` topic. The control API shares `top_payload`, and has the rest in forms of its own."""
    quotes = {quote.venue: _quote(quote) for quote in view.quotes}
    return top_payload(view) | {"time": format_time(time), "seq": view.seq, "quotes": quotes}


def print_payload(trade: events.Printed) -> Payload:
    return {"time": format_time(trade.time), "venue": trade.venue, "qty": trade.qty, "price": _price(trade.price)}


def event_payload(event: events.FeedEvent) -> Payload:
    kind, fields = _describe(event)
    return {"seq": event.seq, "time": format_time(event.time), "type": kind, **fields}


def _describe(event: events.FeedEvent) -> tuple[str, Payload]:
    match event:
        case events.Added():
            return "add", _order(event)
        case events.Deleted():
            return "delete", {"order_id": format_order_id(event.order_id)}
        case events.Executed():
            return "execute", {"order_id": format_order_id(event.order_id), **_execution(event)}
        case events.Reduced():
            return "reduce", {"order_id": format_order_id(event.order_id), "qty": event.qty}
        case events.Modified():
            terms = {"qty": event.qty, "price": _price(event.price), "keeps_priority": event.keeps_priority}
            return "modify", {"order_id": format_order_id(event.order_id), **terms}
        case events.Traded():
            return "trade", _execution(event)
        case events.Broken():
            return "break", {"exec_id": format_exec_id(event.exec_id)}
        case events.StatusChanged():
            return "status", {"status": event.status.value, "short_sale_restricted": event.short_sale_restricted}
        case events.RetailLiquidityChanged():
            return "retail_liquidity", {"retail_liquidity": event.side.value}
        case events.Cleared():
            return "clear", {}
    raise TypeError(f"{type(event).__name__} has no JSON form")


def _order(order: ShownOrder | events.Added) -> Payload:
    return {
        "order_id": format_order_id(order.order_id),
        "side": "buy" if order.side is Side.BUY else "sell",
        "qty": order.qty,
        "price": _price(order.price),
        "participant": order.participant,
        "retail_priority": order.retail_priority,
    }


def _execution(event: events.Executed | events.Traded) -> Payload:
    return {"qty": event.qty, "price": _price(event.price), "exec_id": format_exec_id(event.exec_id)}


def _quote(top: Top | Quote) -> Payload:
    return {
        "bid": _optional(top.bid),
        "bid_size": None if top.bid is None else top.bid_size,
        "ask": _optional(top.ask),
        "ask_size": None if top.ask is None else top.ask_size,
    }


def _optional(price: Price | None) -> str | None:
    return None if price is None else _price(price)
