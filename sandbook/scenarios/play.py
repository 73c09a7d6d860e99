"""Play a scenario inside a running exchange, on its clock and against its clients."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import structlog

from gateway.faults import Fault
from marketdata.pitch.faults import PacketFault
from matching.calendar import Time
from matching.commands import Command, Configure, Refused
from matching.engine import Engine
from matching.events import Event
from sandbook.scenarios.expect import Expectation
from sandbook.scenarios.run import judge
from sandbook.scenarios.scenario import Cue, Scenario, read_scenarios
from sandbook.scenarios.stage import Stage
from sandbook.scenarios.steps import Action, FixFault, PitchFault

if TYPE_CHECKING:
    from sandbook.exchange import Exchange

log = structlog.get_logger()


def play(exchange: "Exchange", path: Path) -> None:
    """Call it before the clock runs. Raises `BadInput` if the scenario does not fit this exchange."""
    scenario, *others = read_scenarios(path)
    if others:
        raise others[0].node.error("a second scenario starts here, and an exchange plays only one")
    _check_fit(scenario, exchange)
    player = Player(scenario, exchange)
    _add_cast(scenario, exchange)
    exchange.core.add_source(player)


def _check_fit(scenario: Scenario, exchange: "Exchange") -> None:
    heading, settings = scenario.heading, exchange.settings
    if "venue" in heading.model_fields_set and heading.venue != settings.venue:
        raise scenario.node.nearest(["venue"]).error(f"this scenario needs --venue {heading.venue}")
    if missing := [name for name in heading.without if name not in settings.without]:
        raise scenario.node.nearest(["without"]).error(f"this scenario needs --without {missing[0]}")
    if not heading.symbols:
        for symbol, cue in scenario.named("symbol").items():
            if not exchange.engine.is_listed(symbol):
                raise cue.node.error(f"{symbol} is not listed on this exchange: add it under `symbols`")
    sessions = [session.comp_id for session in settings.sessions]
    for cue in scenario.cues:
        if isinstance(cue.step, FixFault) and cue.step.session not in sessions:
            raise cue.node.error(f"{cue.step.session} is not one of the FIX sessions, {', '.join(sessions)}")
        if isinstance(cue.step, PitchFault) and not exchange.pitch:
            raise cue.node.error("a PITCH fault needs the PITCH feed: give --pitch-udp")


def _add_cast(scenario: Scenario, exchange: "Exchange") -> None:
    """List the symbols and add the sessions that the exchange lacks. Its own keep their settings."""
    fix_sessions = {session.comp_id for session in exchange.settings.sessions}
    listings = tuple(each for each in scenario.listings() if not exchange.engine.is_listed(each.symbol))
    exchange.core.execute(Configure(listings, tuple(p for p in scenario.ports() if p.session not in fix_sessions)))


class Player:
    """A source of commands for the core. Its times count from the exchange's start, and a reset plays it again."""

    def __init__(self, scenario: Scenario, exchange: "Exchange") -> None:
        self._exchange = exchange
        self._title = scenario.title
        self._symbol = scenario.listings()[0].symbol
        self._timeline = [(time, cue) for time, cue in scenario.timeline(exchange.engine.start) if cue.step]
        self._ahead: deque[tuple[Time, Cue]] = deque()

    def start(self, engine: Engine) -> None:
        self._stage = Stage(engine, self._symbol, self)
        restarted = engine.now > engine.start  # the journal has already replayed the steps up to now
        self._ahead = deque(each for each in self._timeline if not restarted or each[0] > engine.now)
        past = len(self._timeline) - len(self._ahead)
        log.info("scenario playing", title=self._title, steps=len(self._ahead), already_past=past)

    def due(self) -> Time | None:
        return self._ahead[0][0] if self._ahead else None

    def take(self) -> Sequence[Command]:
        _, cue = self._ahead.popleft()
        try:
            return self._perform(cue)
        except Refused as refusal:
            log.warning("scenario step refused", cause=str(cue.node.error(str(refusal))))
            return ()
        finally:
            if not self._ahead:
                log.info("scenario finished", title=self._title)

    def observe(self, events: Sequence[Event]) -> None:
        if self._ahead and self._stage.orders:
            self._stage.observe(events)

    def fix_fault(self, session: str, fault: Fault) -> Sequence[Command]:
        commands: list[Command] = []
        self._exchange.core.commit()  # what earlier steps caused must leave before the fault is armed
        self._exchange.gateway.inject(session, fault, execute=commands.append)
        return commands

    def pitch_fault(self, fault: PacketFault) -> None:
        if self._exchange.pitch:
            self._exchange.core.commit()
            self._exchange.pitch.inject(fault)

    def _perform(self, cue: Cue) -> Sequence[Command]:
        if cue.step and (lost := [name for name in cue.step.mentions() if name not in self._stage.orders]):
            raise Refused(f"order {lost[0]} was entered before the restart")
        if isinstance(cue.step, Action):
            return cue.step.perform(self._stage)
        if isinstance(cue.step, Expectation):
            if failures := judge(cue, cue.step, self._stage):
                log.warning("scenario expectation failed", cause=failures[0].summary)
            else:
                log.info("scenario expectation held", line=cue.node.line)
        return ()
