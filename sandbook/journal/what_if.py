"""A run's commands under other rules, beside the run itself: which orders would have fared otherwise."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct, structs

from config.errors import BadInput
from matching import commands, events
from matching.calendar import Time
from matching.commands import Command, Configure, NewOrder, Refused
from matching.engine import Engine
from matching.events import Event, Liquidity
from matching.ids import report_number
from matching.prices import Fee, Price
from matching.rulebook import corrections_in, rulebook_for
from matching.setup import Rules


class Fill(NamedTuple):
    time: Time
    qty: int
    price: Price
    liquidity: Liquidity
    contra: str
    fee_code: str
    fee: Fee


class Outcome(Struct):
    order: NewOrder | None = None
    fills: dict[int, Fill] = {}  # by ExecID; msgspec copies an empty default
    rejection: str = ""

    def same_as(self, other: "Outcome") -> bool:
        return (list(self.fills.values()), self.rejection) == (list(other.fills.values()), other.rejection)


class Difference(NamedTuple):
    order_id: int
    order: NewOrder
    as_run: Outcome
    what_if: Outcome


class _Ledger:
    """What became of each order, by the id that it had in the run."""

    def __init__(self) -> None:
        self.outcomes: defaultdict[int, Outcome] = defaultdict(Outcome)
        self.ids_in_run: dict[int, int] = {}  # where they differ

    def note(self, event: Event) -> None:
        match event:
            case events.Filled():
                terms = (event.qty, event.price, event.liquidity, event.contra, event.fee_code, event.fee)
                self._outcome(event).fills[event.exec_id] = Fill(event.time, *terms)
            case events.Rejected():
                self._outcome(event).rejection = event.text
            case events.TradeBroken():
                self._outcome(event.fill).fills.pop(event.fill.exec_id, None)
            case events.TradeCorrected(fill=first):
                terms = (first.qty, event.price, first.liquidity, first.contra, event.fee_code, event.fee)
                self._outcome(first).fills[first.exec_id] = Fill(first.time, *terms)

    def _outcome(self, report: events.OrderReport) -> Outcome:
        outcome = self.outcomes[self.ids_in_run.get(report.order_id, report.order_id)]
        outcome.order = report.order
        return outcome


class WhatIf:
    """Other rules use up ids at another pace, so a command that names an id is pointed at the same order or fill."""

    def __init__(self, engine: Engine, without: Sequence[str]) -> None:
        self._without = without
        try:
            rules = self._amend(engine.rules)
        except ValueError as error:
            raise BadInput(f"--without: {error}") from None
        self.differing = 0  # commands whose events are not the run's
        self.impossible = 0  # control commands that find nothing to act on
        self._engine = engine
        self._shared_reports = engine.last_report
        self._as_run, self._what_if = _Ledger(), _Ledger()
        self._ids: dict[int, int] = {}
        engine.apply(engine.now, Configure(rules=rules))

    def follow(self, time: Time, command: Command, as_run: Sequence[Event]) -> None:
        try:
            caused = self._engine.apply(time, self._translate(command))
        except Refused:
            self.impossible += 1
            caused = self._engine.apply(time, commands.Tick())
        self.differing += caused != as_run
        if isinstance(command, NewOrder | commands.RejectOrder):
            self._pair(_entered(as_run), _entered(caused))
        for ledger, happened in ((self._as_run, as_run), (self._what_if, caused)):
            for event in happened:
                ledger.note(event)

    def differences(self) -> Iterator[Difference]:
        for order_id in sorted(self._as_run.outcomes.keys() | self._what_if.outcomes.keys()):
            as_run, what_if = self._as_run.outcomes[order_id], self._what_if.outcomes[order_id]
            if not as_run.same_as(what_if) and (order := as_run.order or what_if.order):
                yield Difference(order_id, order, as_run, what_if)

    def _pair(self, in_run: int | None, here: int | None) -> None:
        if in_run and here and in_run != here:
            self._ids[in_run], self._what_if.ids_in_run[here] = here, in_run

    def _amend(self, rules: Rules) -> Rules:
        """Corrections are as they were in the run, so that only the amendments make a difference."""
        as_run = rules.rulebook
        rulebook = rulebook_for(as_run.venue, (*as_run.without, *self._without), corrections_in(as_run))
        return structs.replace(rules, rulebook=rulebook)

    def _translate(self, command: Command) -> Command:
        match command:
            case Configure(rules=Rules() as rules):
                return structs.replace(command, rules=self._amend(rules))
            case (
                commands.CancelOrder()
                | commands.ReplaceOrder()
                | commands.ForceCancel()
                | commands.ForceFill()
                | commands.SetOutcome()
                | commands.EndHold()
            ):
                return structs.replace(command, order_id=self._ids.get(command.order_id, command.order_id))
            case commands.BreakTrade() | commands.CorrectTrade():
                return structs.replace(command, exec_id=self._same_fill(command.exec_id))
        return command

    def _same_fill(self, exec_id: int) -> int:
        if report_number(exec_id) <= self._shared_reports or not self.differing:
            return exec_id
        for order_id, outcome in reversed(self._as_run.outcomes.items()):
            if fill := outcome.fills.get(exec_id):
                for twin_id, twin in self._what_if.outcomes[order_id].fills.items():
                    if (twin.time, twin.qty, twin.price) == (fill.time, fill.qty, fill.price):
                        return twin_id
        raise Refused("that trade would not have happened")


def _entered(caused: Sequence[Event]) -> int | None:
    return next((event.order_id for event in caused if isinstance(event, events.Accepted | events.Rejected)), None)
