"""Expectations. Each key that is given becomes one comparison of expected with actual, both as text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from config.base import Dollars, Section
from config.symbols import Venue
from matching.commands import NotFound
from matching.events import Filled, Liquidity, RetailLiquidity, Status
from matching.ids import format_order_id
from matching.prices import Price, format_fee, format_price
from matching.views import Interest, OrderView
from sandbook.orderspec import Shares, Word
from sandbook.output.text import history_line
from sandbook.scenarios.stage import NamedOrder, Stage
from sandbook.scenarios.steps import OnOrder, OnSymbol, OrderName, PriceOrNone, Step
from sandbook.scenarios.timing import clock_text

_LOT = re.compile(r"(?P<qty>[^\s@]+) ?(?:@|at) ?(?P<price>\S+)(?: (?P<liquidity>\S+))?(?: (?P<fee_code>\S+))?", re.I)
_OPEN_STATES = ("queued", "resting", "away", "held")
_DEPTH = 1_000  # price levels
_LIQUIDITY = {flag: flag.name.lower() for flag in Liquidity}


@dataclass(frozen=True)
class Comparison:
    subject: str
    expected: str
    actual: str

    @property
    def holds(self) -> bool:
        return self.expected == self.actual


class Lot(Section):
    """Shares at a price, also written `100 @ 10.00`."""

    qty: Shares
    price: Dollars

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        match = _LOT.fullmatch(" ".join(value.split()))
        if not match or not match["qty"].isdecimal():
            raise ValueError(f"{value[:40]!r} is not a size and price such as 100 @ 10.00")
        fields: dict[str, Any] = {key: text for key, text in match.groupdict().items() if text}
        if "liquidity" in fields:
            fields["liquidity"] = fields["liquidity"].lower()
        return fields | {"qty": int(match["qty"])}

    def __str__(self) -> str:
        return _lot(self.qty, self.price)


class Fill(Lot):
    """Also written `100 @ 10.00 routed SW`. What is left out is not compared."""

    liquidity: Literal["added", "removed", "routed", "auction"] | None = None
    fee_code: Word | None = None
    fee: Annotated[Decimal, Field(max_digits=15, decimal_places=5)] | None = None
    venue: Venue | None = None

    def __str__(self) -> str:
        fee = None if self.fee is None else f"{self.fee:.5f}"
        return self._with(super().__str__(), self.liquidity, self.fee_code and self.fee_code.upper(), fee, self.venue)

    def in_like_detail(self, fill: Filled) -> str:
        lot = _lot(fill.qty, fill.price)
        return self._with(lot, _LIQUIDITY[fill.liquidity], fill.fee_code, format_fee(fill.fee), fill.contra)

    def _with(self, lot: str, liquidity: str | None, fee_code: str | None, fee: str | None, venue: str | None) -> str:
        asked = (self.liquidity, self.fee_code, self.fee, self.venue)
        details = zip((liquidity, fee_code, f"fee {fee}", f"at {venue}"), asked, strict=True)
        return " ".join([lot, *(str(text) for text, wanted in details if wanted is not None)])


class Expectation(Step):
    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if not self.keys():
            known = ", ".join(key for key in type(self).model_fields if key not in ("order", "symbol"))
            raise ValueError(f"it expects nothing: give one of {known}")
        return self

    def keys(self) -> list[str]:
        return [key for key in type(self).model_fields if key in self.model_fields_set - {"order", "symbol"}]

    def compare(self, stage: Stage) -> list[Comparison]:
        raise NotImplementedError


class ExpectOrder(Expectation, OnOrder):
    state: Literal["open", "queued", "resting", "away", "filled", "cancelled", "rejected"] | None = None
    reason: Annotated[str, Field(pattern=r"^([A-Za-z]|none)$")] | None = None
    fills: tuple[Fill, ...] = ()
    filled: Shares = 0
    leaves: Shares = 0
    ranked: PriceOrNone = None
    shown: tuple[Lot, ...] = Field((), max_length=1)
    participant: Word | None = None
    retail_priority: bool = False
    refused: bool = False

    def compare(self, stage: Stage) -> list[Comparison]:
        order = stage.orders[self.order]
        actual = self._actual(stage, order, stage.engine.order(order.order_id))
        expected = {key: getattr(self, key) for key in self.keys()} | {"ranked": _price(self.ranked)}
        return [Comparison(f"{key} of {order.name}", _text(expected[key]), _text(actual[key])) for key in self.keys()]

    def _actual(self, stage: Stage, order: NamedOrder, view: OrderView) -> dict[str, object]:
        shown = _displayed(stage, view) if {"participant", "retail_priority"} & self.model_fields_set else None
        return {
            "state": "open" if self.state == "open" and view.state in _OPEN_STATES else view.state,
            "reason": order.ending and order.ending.reason,
            "fills": [
                wanted.in_like_detail(fill) if wanted else _lot(fill.qty, fill.price)
                for fill, wanted in zip_longest(order.fills, self.fills[: len(order.fills)])
            ],
            "filled": view.filled,
            "leaves": view.leaves,
            "ranked": _price(view.ranked),
            "shown": _lot(view.shown_qty, view.shown) if view.shown and view.shown_qty else None,
            "participant": shown and shown.participant,
            "retail_priority": bool(shown and shown.retail_priority),
            "refused": order.refusal is not None,
        }


class ExpectMarket(Expectation, OnSymbol):
    status: Status | None = None
    bid: PriceOrNone = None
    ask: PriceOrNone = None
    last_sale: PriceOrNone = None
    retail_liquidity: RetailLiquidity = RetailLiquidity.NONE
    bids: tuple[OrderName, ...] = ()
    asks: tuple[OrderName, ...] = ()

    def mentions(self) -> Sequence[str]:
        return self.bids + self.asks

    def compare(self, stage: Stage) -> list[Comparison]:
        symbol = self.symbol_on(stage)
        view, depth = stage.engine.symbol(symbol), stage.engine.depth(symbol, _DEPTH)
        pairs = {
            "status": (self.status, view.status),
            "bid": (_price(self.bid), _price(view.nbbo.bid)),
            "ask": (_price(self.ask), _price(view.nbbo.ask)),
            "last_sale": (_price(self.last_sale), _price(view.last_sale)),
            "retail_liquidity": (self.retail_liquidity, view.retail_liquidity),
            "bids": (self.bids, _queue(stage, depth.bids)),
            "asks": (self.asks, _queue(stage, depth.asks)),
        }
        return [Comparison(f"{key} of {symbol}", _text(pairs[key][0]), _text(pairs[key][1])) for key in self.keys()]


def history(stage: Stage, name: str) -> Iterator[str]:
    """An order's life, a line for each step."""
    order = stage.orders[name]
    yield f"History of {name} ({format_order_id(order.order_id)}):"
    try:
        steps = stage.engine.history(order.order_id)
    except NotFound as gone:
        yield f"  {gone}"
        return
    for step in steps:
        yield "  " + history_line(clock_text(step.time), step.text, step.rule, _price(step.bid), _price(step.ask))


def _displayed(stage: Stage, view: OrderView) -> Interest | None:
    depth = stage.engine.depth(view.order.symbol, _DEPTH)
    return next((each for each in depth.bids + depth.asks if each.order_id == view.order_id and each.shown), None)


def _queue(stage: Stage, side: Sequence[Interest]) -> list[str]:
    """The scenario's own orders, each at its best place."""
    return [name for order_id in dict.fromkeys(each.order_id for each in side) if (name := stage.name_of(order_id))]


def _lot(qty: int, price: Price) -> str:
    return f"{qty} @ {format_price(price)}"


def _price(price: Price | None) -> str:
    return "none" if price is None else format_price(price)


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
