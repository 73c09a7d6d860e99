"""A scenario file, read and checked whole before anything runs."""

import difflib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from config.base import Section
from config.errors import BadInput
from config.sessions import SessionSettings
from config.symbols import SymbolSettings
from gateway.port_controls import PortControls
from matching.calendar import HOUR, Time, format_time
from matching.engine import Engine
from matching.instructions import MAX_QTY
from matching.rulebook import rulebook_for
from matching.setup import Listing, Port
from sandbook.scenarios import steps
from sandbook.scenarios.document import Node, read_documents
from sandbook.scenarios.expect import Expectation, ExpectMarket, ExpectOrder
from sandbook.scenarios.forms import read_form
from sandbook.scenarios.steps import OWN_SESSION, Step
from sandbook.scenarios.timing import Timing, When, resolve

MAX_DAYS = 366
DEFAULT_SYMBOL = "XYZ"

Verbs = Mapping[str, type[Step]]

VERBS: Verbs = {
    "order": steps.Enter,
    "buy": steps.Enter,
    "sell": steps.Enter,
    "cancel": steps.Cancel,
    "replace": steps.Replace,
    "force_fill": steps.ForceFill,
    "force_cancel": steps.ForceCancel,
    "break": steps.BreakFill,
    "correct": steps.CorrectFill,
    "quote": steps.Quote,
    "trade": steps.Trade,
    "dark": steps.DarkLiquidity,
    "bands": steps.Bands,
    "short_sale_restriction": steps.ShortSaleRestriction,
    "halt": steps.Halt,
    "resume": steps.Resume,
    "open": steps.Open,
    "breaker": steps.Breaker,
    "fault": steps.FixFault,
    "pitch_fault": steps.PitchFault,
    "expect": Expectation,
}


class Heading(Section):
    """All of a scenario but its steps."""

    title: str = Field("", max_length=200)
    venue: Literal["edgx", "edga"] = "edgx"
    without: tuple[str, ...] = ()
    start: When = "10:00"
    seed: int = Field(1, ge=0, lt=2**63)
    symbols: tuple[SymbolSettings, ...] = ()
    sessions: tuple[SessionSettings, ...] = ()

    @field_validator("symbols", "sessions", mode="before")
    @classmethod
    def _bare_names(cls, entries: Any, info: ValidationInfo) -> Any:
        """An entry may be only its name. The list is changed in place, where `read_form` can retype its values."""
        key = "symbol" if info.field_name == "symbols" else "comp_id"
        if isinstance(entries, list):
            entries[:] = [{key: entry} if isinstance(entry, str) else entry for entry in entries]
        return entries

    @model_validator(mode="after")
    def _check(self) -> Self:
        rulebook_for(self.venue, self.without)
        for names in ([each.symbol for each in self.symbols], [each.comp_id for each in self.sessions]):
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f"{repeated[0]} is listed twice")
        return self

    @property
    def start_time(self) -> Time:
        return resolve(self.start)


@dataclass(frozen=True)
class Cue:
    """One entry under `steps`. Without a step, it only moves the clock."""

    node: Node
    timing: Timing
    step: Step | None


@dataclass(frozen=True)
class Scenario:
    node: Node
    heading: Heading
    cues: list[Cue]

    @property
    def title(self) -> str:
        return self.heading.title or f"{self.node.file.name}, line {self.node.line}"

    def named(self, key: str) -> dict[str, Cue]:
        """The symbols or sessions that steps name, each with the first step to do so."""
        names: dict[str, Cue] = {}
        for cue in self.cues:
            if name := getattr(cue.step, key, None):
                names.setdefault(name, cue)
        return names

    def listings(self) -> tuple[Listing, ...]:
        """The first is the symbol of steps that name none."""
        declared = tuple(symbol.build() for symbol in self.heading.symbols)
        return declared or tuple(map(Listing, self.named("symbol") or [DEFAULT_SYMBOL]))

    def ports(self) -> tuple[Port, ...]:
        ports = {name: Port(name, name) for name in self.named("session")}
        if OWN_SESSION in ports:
            ports[OWN_SESSION] = Port(OWN_SESSION, OWN_SESSION, mpid="SCEN", retail_member=True, max_order_qty=MAX_QTY)
        return tuple((ports | {session.comp_id: session.port() for session in self.heading.sessions}).values())

    def controls(self, engine: Engine) -> dict[str, PortControls]:
        return {session.comp_id: PortControls(session, engine) for session in self.heading.sessions}

    def timeline(self, start: Time) -> list[tuple[Time, Cue]]:
        timeline, now = [], start
        for cue in self.cues:
            due = cue.timing.after(now)
            if due < now:
                raise cue.node.error(f"the clock cannot go back from {format_time(now)} to {format_time(due)}")
            if due - start > MAX_DAYS * 24 * HOUR:
                raise cue.node.error(f"this is more than {MAX_DAYS} days after the start")
            timeline.append((now := due, cue))
        return timeline


def read_scenarios(path: Path) -> list[Scenario]:
    """Raises `BadInput`, naming the file, the line and the cause."""
    if not (documents := read_documents(path)):
        raise BadInput(f"{path}: holds no scenario")
    return [read_scenario(document) for document in documents]


def read_scenario(node: Node, heading: type[Heading] = Heading, verbs: Verbs = VERBS) -> Scenario:
    if not isinstance(node.value, dict):
        raise node.error("a scenario is keys and values, such as `title:` and `steps:`")
    fields = {key: value.plain() for key, value in node.value.items() if key != "steps"}
    entries = node.value.get("steps")
    if not entries or not entries.value or not isinstance(entries.value, list):
        raise (entries or node).error("a scenario needs `steps:`, a list in which each step starts with `- `")
    scenario = Scenario(node, read_form(heading, node, fields), [read_cue(entry, verbs) for entry in entries.value])
    for cue, cause in _unknown_names(scenario):
        raise cue.node.error(cause)
    return scenario


def read_cue(node: Node, verbs: Verbs) -> Cue:
    if isinstance(node.value, str) and node.value.lower() in verbs:  # `- halt`
        return Cue(node, Timing(), _read_step(node.value.lower(), Node("", node.file, node.line), verbs))
    if not isinstance(node.value, dict) or not node.value:
        raise node.error("a step is a word, a colon, a space and its details, as in `- halt: XYZ`")
    timing = {key: value.plain() for key, value in node.value.items() if key in Timing.model_fields}
    given = [key for key in node.value if key not in timing]
    for verb in given:
        if verb not in verbs:
            raise node.value[verb].error(_unknown_verb(verb, given[0], verbs))
    if len(given) > 1:
        raise node.value[given[1]].error(f"{given[0]} and {given[1]} are two steps: start each with `- `")
    step = _read_step(given[0], node.value[given[0]], verbs) if given else None
    return Cue(node, read_form(Timing, node, timing), step)


def _unknown_verb(verb: str, first: str, verbs: Verbs) -> str:
    known = [*verbs, *Timing.model_fields]
    if first in verbs:
        return f"unknown key {verb[:40]!r}: if it belongs to `{first}`, indent it further"
    if nearest := difflib.get_close_matches(verb, known, 1):
        return f"unknown step {verb[:40]!r}: did you mean {nearest[0]!r}?"
    return f"unknown step {verb[:40]!r}: choose from {', '.join(known)}"


def _read_step(verb: str, node: Node, verbs: Verbs) -> Step:
    model, fields = verbs[verb], node.plain() or {}
    if isinstance(fields, str) and model.shorthand:
        fields = {model.shorthand: fields}
    if not isinstance(fields, dict):
        raise node.error(f"`{verb}` takes keys and values, as in {{key: value}}")
    if verb in ("buy", "sell"):
        if "side" in fields:
            raise node.error(f"`{verb}` is already a side; with `side`, write `order`")
        fields["side"] = verb
    if model is Expectation:
        model = ExpectOrder if "order" in fields else ExpectMarket
    return read_form(model, node, fields)


def _unknown_names(scenario: Scenario) -> Iterator[tuple[Cue, str]]:
    listed = {listing.symbol for listing in scenario.listings()}
    for symbol, cue in scenario.named("symbol").items():
        if symbol not in listed:
            yield cue, f"{symbol} is not under `symbols`"
    declared = {session.comp_id for session in scenario.heading.sessions}
    for session, cue in scenario.named("session").items():
        if declared and session not in declared | {OWN_SESSION}:
            yield cue, f"{session} is not under `sessions`"
    orders: dict[str, int] = {}
    for cue in scenario.cues:
        for mentioned in cue.step.mentions() if cue.step else ():
            if mentioned not in orders:
                yield cue, f"no step above has `id: {mentioned}`"
        if cue.step and (name := cue.step.introduces()):
            if name in orders:
                yield cue, f"`id: {name}` is already used on line {orders[name]}"
            orders[name] = cue.node.line
