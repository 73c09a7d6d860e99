"""Outcomes on demand: which orders get one, and the words that say what it is, such as "fill 40%"."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from config.base import Section
from config.moments import parse_duration
from config.readers.toml import read_toml
from config.symbols import Symbol, SymbolSettings
from matching.calendar import HOUR
from matching.commands import Act, Deed, NewOrder, Outcome
from matching.instructions import MAX_QTY
from matching.prices import parse_price

MAX_STEPS = 100
TABLE_SYMBOL = SymbolSettings.model_validate({"symbol": "ZTEST", "listing": "BZX", "previous_close": "10.00"})

_TABLE = Path(__file__).with_name("data") / "outcomes.toml"
_BETTER = r"(?P<better>[0-9.]{1,12}) better"
_SIZE = r"(?: (?P<qty>[1-9][0-9]{0,5})| (?P<percent>[1-9][0-9]?|100) ?%)?"
_WHY = r"(?: (?P<reason>[a-z]):)?(?: (?P<text>[ -~]{1,100}))?"
# What may follow each word, and an example.
_FORMS = {
    Deed.ACK: ("", "ack"),
    Deed.QUEUE: ("", "queue"),
    Deed.REJECT: (_WHY, "reject, or reject K: up to 100 ASCII characters"),
    Deed.DELAY: (r" (?P<time>.+)", "delay 500ms"),
    Deed.FILL: (f"{_SIZE}(?: {_BETTER})?(?: (?P<how>routed|auction))?", "fill, fill 200 or fill 40% 0.02 better"),
    Deed.RESTATE: (f" {_BETTER}", "restate 0.03 better"),
    Deed.CANCEL: (_WHY, "cancel, or cancel A: up to 100 ASCII characters"),
    Deed.BUST: ("", "bust"),
    Deed.CORRECT: (f" {_BETTER}", "correct 0.03 better"),
}
_TEXTS = {Deed.REJECT: "rejected on demand", Deed.CANCEL: "cancelled on demand"}
_LIQUIDITY = {"routed": "X", "auction": "C"}


def _act(written: str) -> Act:
    word, _, rest = " ".join(written.split()).partition(" ")
    if word.lower() not in _FORMS:
        raise ValueError(f"{written[:40]!r} is not a step: start it with one of {', '.join(_FORMS)}")
    form, example = _FORMS[deed := Deed(word.lower())]
    if not (match := re.fullmatch(form, rest and f" {rest}", re.IGNORECASE | re.ASCII)):
        raise ValueError(f"{written[:40]!r} is not understood: write it as in {example}")
    given = {key: value for key, value in match.groupdict().items() if value}
    time = parse_duration(given["time"]) if "time" in given else 0
    if deed is Deed.DELAY and not 0 < time <= HOUR:
        raise ValueError(f"{written[:40]!r}: a delay must be more than 0, and at most an hour")
    return Act(
        deed,
        qty=int(given.get("qty", 0)),
        percent=int(given.get("percent", 0)),
        better=parse_price(given.get("better", "0")),
        liquidity=_LIQUIDITY.get(given.get("how", "").lower(), ""),
        time=time,
        reason=given.get("reason", "A"),
        text=given.get("text", _TEXTS.get(deed, "")),
    )


def parse_outcome(written: object) -> Outcome:
    """One step, or a list of them. Raises ValueError."""
    steps = [written] if isinstance(written, str) else written
    if not isinstance(steps, list | tuple) or not all(isinstance(step, str) for step in steps):
        raise ValueError('expected a step such as "fill", or a list such as ["fill 40%", "delay 1s", "cancel"]')
    if not 0 < len(steps) <= MAX_STEPS:
        raise ValueError(f"give from 1 to {MAX_STEPS} steps")
    outcome = tuple(map(_act, steps))
    deeds = [act.deed for act in outcome]
    if Deed.REJECT in deeds and len(deeds) > 1:
        raise ValueError("reject must be the only step")
    for at, deed in enumerate(deeds):
        if deed in (Deed.BUST, Deed.CORRECT) and deeds[:at].count(Deed.FILL) <= deeds[:at].count(Deed.BUST):
            raise ValueError(f"{deed} needs a fill before it")
    return outcome


OutcomeSteps = Annotated[Outcome, PlainValidator(parse_outcome)]


class OutcomeRule(Section):
    """One [[outcomes]] table. An order must match every key that is given."""

    symbol: Symbol | None = None
    qty: int | None = Field(None, ge=1, le=MAX_QTY)
    min_qty: int = Field(1, ge=1, le=MAX_QTY)
    max_qty: int = Field(MAX_QTY, ge=1, le=MAX_QTY)
    account: str | None = Field(None, pattern=r"^[!-~]{1,16}$")
    answer: OutcomeSteps

    @model_validator(mode="after")
    def _can_match(self) -> Self:
        if not self.min_qty <= (self.qty or self.min_qty) <= self.max_qty:
            raise ValueError("no size fits qty, min_qty and max_qty together")
        return self

    def matches(self, order: NewOrder) -> bool:
        return (
            self.symbol in (None, order.symbol)
            and self.qty in (None, order.qty)
            and self.min_qty <= order.qty <= self.max_qty
            and self.account in (None, order.instructions.account)
        )


def shipped_table() -> tuple[OutcomeRule, ...]:
    return tuple(OutcomeRule(symbol=TABLE_SYMBOL.symbol, **rule) for rule in read_toml(_TABLE)["outcomes"])
