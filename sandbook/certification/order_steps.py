"""The steps of a case that ask the client for an order, a cancel or a replace, and judge the one that comes.

A prompt names orders by the case's own letters and never gives a ClOrdID or a figure that the client should know.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal

from pydantic import Field

from gateway.codes import SIDE_CODES
from gateway.fix.codec import wire
from matching.calendar import MINUTE, Time, format_time
from matching.ids import format_order_id, parse_id
from matching.prices import format_price
from sandbook.certification.session_steps import Question
from sandbook.certification.sitting import EXCHANGE_SECONDS, Failed, Sitting, Slip
from sandbook.certification.stand_ins import Figure
from sandbook.certification.tags import PRESENT, Demands, Tags
from sandbook.certification.transcript import Entry
from sandbook.orderspec import OrderSpec, Shares
from sandbook.scenarios.stage import NamedOrder
from sandbook.scenarios.steps import NewTerms, OnOrder, OnSymbol, OrderName
from sandbook.scenarios.timing import Duration

Likeness = Literal["suffix", "under_a_dollar", "sub_penny", "up", "down", "partly_filled"]

_SIDE_WORDS = {"short": "sell short", "exempt": "sell short exempt"}
_PRICES = ("price", "stop_price", "peg_offset", "discretion")
_TERM_TAGS = {"qty": "38", "price": "44", "stop_price": "99", "max_floor": "111"}
_FIGURES: dict[Figure, str] = {
    "filled": "the shares filled on",
    "remaining": "the shares still open on",
    "value": "the dollar value (shares times price) of the fills on",
}
_CANCEL_ALL = "Cancel every order of this case that your records show as open."


class Request(Question):
    """`point`, `also` and `like` tell the free mode which of its terms matter. The others are only an example."""

    answer: Literal["accepted", "refused", "none"] = "accepted"  # what the case means the exchange to do with it
    tags: Tags = Field(default_factory=dict)
    point: Tags | None = None  # a request with these tags is a try at the case; by default they are `tags`
    also: Tags = Field(default_factory=dict)  # such a try fails without these
    like: tuple[Likeness, ...] = ()  # what no one tag's value can say

    async def await_answer(self, sitting: Sitting, request: Entry, subject: str) -> Entry:
        def answers(entry: Entry) -> bool:
            """A refusal may not echo a ClOrdID that is itself at fault."""
            later = entry.is_from_exchange("8", "9") and entry.event.time >= request.event.time
            return later and (entry.is_refusal or entry.fields.get("11") == request.fields["11"])

        answer = await sitting.take(answers, f"the exchange's answer to {subject}", extra_seconds=EXCHANGE_SECONDS)
        if answer.is_refusal and self.answer == "accepted":
            raise Slip(f"Expected {subject} to be accepted, but it was refused: {answer.text}.", answer, "58")
        if not answer.is_refusal and self.answer == "refused":
            raise Failed(f"The exchange accepted {subject}; this case expected a refusal.", answer, "150")
        return answer

    def hint(self) -> str:
        spelled = [f"{tag}={allowed[0]}" for tag, allowed in self.tags.items() if allowed[0] and tag != "11"]
        return f" ({' '.join(spelled)})" if spelled else ""


class AskOrder(Request, OnSymbol, OrderSpec):
    id: OrderName
    capacity: Literal["agency", "principal", "riskless_principal"] | None = None
    expires_in: Duration = 0

    def introduces(self) -> str:
        return self.id

    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        expiry = {"expire_time": "as the prompt gives it"} if self.expires_in else {}
        yield "order", _order_text(self.id, self.terms(symbol) | expiry, self.hint())

    async def put(self, sitting: Sitting) -> None:
        expiry = sitting.exchange.core.now() // MINUTE * MINUTE + self.expires_in if self.expires_in else None
        terms = self.terms(sitting.stage.symbol) | ({"expire_time": format_time(expiry)} if expiry else {})
        await sitting.prompt("order", _order_text(self.id, terms, self.hint()), order=self.id, terms=terms)
        await self.receive(sitting, expiry)

    def terms(self, symbol: str) -> dict[str, Any]:
        """The order in the form that the control API takes."""
        terms = self.model_dump(mode="json", include={*OrderSpec.model_fields, "capacity"}, exclude_unset=True)
        terms |= {key: format_price(terms[key]) for key in _PRICES if key in terms}
        return terms | {"symbol": self.symbol or symbol}

    async def receive(self, sitting: Sitting, expiry: Time | None = None, why: dict[str, str] | None = None) -> None:
        def check(request: Entry) -> None:
            sitting.judge(request, self._demands(sitting, request, expiry), f"Order {self.id}", why)

        request = await sitting.request("D", f"for order {self.id}", check)
        sitting.named[self.id] = request.fields
        if self.answer != "none":
            answer = await self.await_answer(sitting, request, f"order {self.id}")
            order_id = parse_id(answer.fields["37"]) or 0
            sitting.stage.enter(NamedOrder(self.id, sitting.session, request.fields["11"], order_id))

    def _demands(self, sitting: Sitting, request: Entry, expiry: Time | None) -> Demands:
        symbol = self.symbol_on(sitting.stage)
        root, _, suffix = symbol.partition(".")
        in_two_parts = suffix and request.fields.get("55") == root
        return {
            "11": (PRESENT,),
            "55": (root if in_two_parts else symbol,),
            "65": (suffix if in_two_parts else None,),
            "54": (SIDE_CODES[self.side],),
            "38": (str(self.qty),),
            "40": ("2",),
            "44": (None if self.price is None else format_price(self.price),),
            "59": ("0", None),
            "126": (wire.format_timestamp(expiry) if expiry else None,),
            "47": ("A", "P", "R"),
            "60": (PRESENT,),
            **self.tags,
        }


class Reveal(Question):
    """Ask for an order whose size is a figure from the client's own records, which the wire cannot show."""

    id: OrderName = "Q"
    figure: Figure
    of: tuple[OrderName, ...]
    qty: Shares  # the right answer

    def introduces(self) -> str:
        return self.id

    def mentions(self) -> Sequence[str]:
        return self.of

    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        yield "order", self._text(symbol)

    async def put(self, sitting: Sitting) -> None:
        symbol, qty_from = sitting.stage.symbol, {"figure": self.figure, "orders": list(self.of)}
        await sitting.prompt("order", self._text(symbol), order=self.id, terms=self._terms(symbol), qty_from=qty_from)
        await _aside(self.id, self.qty).receive(sitting, why={"38": self._figure()})

    def _terms(self, symbol: str) -> dict[str, Any]:
        return {key: value for key, value in _aside(self.id, self.qty).terms(symbol).items() if key != "qty"}

    def _figure(self) -> str:
        return f"{_FIGURES[self.figure]} order{'s' if len(self.of) > 1 else ''} {' and '.join(self.of)}"

    def _text(self, symbol: str) -> str:
        return _order_text(self.id, self._terms(symbol), f". Its quantity is {self._figure()}, by your own records")


class AskCancel(Request, OnOrder):
    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        yield "cancel", f"Cancel order {self.order}."

    async def put(self, sitting: Sitting) -> None:
        await sitting.prompt(*next(self.script("")), order=self.order)
        request = await sitting.request("F", f"for order {self.order}", partial(self.check, sitting))
        await self.await_answer(sitting, request, f"the cancel of order {self.order}")

    def check(self, sitting: Sitting, request: Entry) -> None:
        order = sitting.stage.orders[self.order]
        demands = _naming(order, by_order_id="41" not in request.fields and "37" in request.fields)
        sitting.judge(request, {**demands, **self.tags}, f"The cancel of order {self.order}", _why(order))


class AskCancelAll(Question):
    """The client must cancel these orders and no other. A last order marks the end of its cancels."""

    shorthand = "open"

    open: tuple[OrderName, ...]

    def mentions(self) -> Sequence[str]:
        return self.open

    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        yield "cancel_all", _CANCEL_ALL
        yield from _aside("END", 100).script(symbol)

    async def put(self, sitting: Sitting) -> None:
        await sitting.prompt("cancel_all", _CANCEL_ALL)
        left = list(self.open)

        def check(request: Entry) -> None:
            name = sitting.order_named_by(request) or left[0]
            if name not in left:
                ended = f"The cancel's OrigClOrdID (41) names order {name}, which had already ended"
                raise Slip(f"{ended}; expected a cancel only for {' and '.join(self.open)}.", request, "41")
            AskCancel(order=name).check(sitting, request)

        while left:
            request = await sitting.request("F", f"for order {' and '.join(left)}", check)
            left.remove(name := sitting.order_named_by(request) or left[0])
            await Request().await_answer(sitting, request, f"the cancel of order {name}")
        await _aside("END", 100).put(sitting)


class AskReplace(Request, NewTerms):
    def script(self, symbol: str) -> Iterator[tuple[str, str]]:
        terms = (f"{'total quantity' if key == 'qty' else _words(key)} {v}" for key, v in self._changes().items())
        yield "replace", f"Replace order {self.order}: {', '.join(terms)}."

    async def put(self, sitting: Sitting) -> None:
        order, subject = sitting.stage.orders[self.order], f"replace of order {self.order}"
        before = sitting.exchange.engine.order(order.order_id).order
        demands = {
            **_naming(order),
            "38": (str(before.qty), None),
            "44": (None if before.price is None else format_price(before.price), None),
            "60": (PRESENT,),
            **{_TERM_TAGS[key]: (str(value),) for key, value in self._changes().items()},
            **self.tags,
        }
        await sitting.prompt(*next(self.script("")), order=self.order, terms=self._changes())
        check = partial(sitting.judge, demands=demands, subject=f"The {subject}", why=_why(order))
        request = await sitting.request("G", f"for order {self.order}", check)
        await self.await_answer(sitting, request, f"the {subject}")

    def _changes(self) -> dict[str, Any]:
        return {key: format_price(value) if key in _PRICES else value for key, value in self.terms().items()}


def _aside(name: str, qty: int) -> AskOrder:
    """An order that only carries a message, and is far from trading."""
    return AskOrder.model_validate({"id": name, "side": "buy", "qty": qty, "price": "9.00"})


def _naming(order: NamedOrder, *, by_order_id: bool = False) -> Demands:
    order_id = format_order_id(order.order_id)
    return {"11": (PRESENT,), "41": (None if by_order_id else order.cl_ord_id,), "37": (order_id, None)}


def _why(order: NamedOrder) -> dict[str, str]:
    return {"41": f"the latest ClOrdID that the exchange accepted for order {order.name}"}


def _order_text(name: str, terms: dict[str, Any], ending: str) -> str:
    rest = dict(terms)
    side, qty, symbol, price = (rest.pop(key, None) for key in ("side", "qty", "symbol", "price"))
    head = " ".join(str(word) for word in (_SIDE_WORDS.get(side, side), qty, symbol, price and f"at {price}") if word)
    return f"Send order {name}: {', '.join([head, *(_term(key, value) for key, value in rest.items())])}{ending}."


def _term(key: str, value: Any) -> str:
    if isinstance(value, bool) or value == key:
        return _words(key) if value else f"not {_words(key)}"
    values = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    return _words(" ".join([key, *map(str, values)]))


def _words(name: str) -> str:
    return name.replace("_", " ")
