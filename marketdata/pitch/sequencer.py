"""Deals the exchange's events to the units, and marks the start and end of their day."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

from config.feed import PitchSettings
from marketdata.pitch import messages
from marketdata.pitch.translate import TRANSLATIONS, image, trading_status
from marketdata.pitch.unit import Unit
from matching.calendar import Phase, Time
from matching.engine import Engine
from matching.events import Event, PhaseChanged, Status, WasReset

_CBOE_LISTING = "BZX"


class Sequencer:
    def __init__(
        self, engine: Engine, settings: PitchSettings, units: Sequence[Unit], on_new_day: Callable[[], None]
    ) -> None:
        self._on_new_day = on_new_day
        self._engine, self._settings, self._units = engine, settings, units
        self._unit_of: dict[str, Unit] = {}
        self._closed_at: Time | None = None

    def symbols_of(self, unit: Unit) -> list[str]:
        return [symbol for symbol in self._engine.symbols() if self._find(symbol) is unit]

    def open(self) -> None:
        """Tell the state that the exchange starts in, which after a restart may be a full book."""
        self._clear(self._engine.now)
        for unit in self._units:
            offset = unit.offset(self._engine.now)
            unit.pending += (message.pack() for message in image(self._engine, self.symbols_of(unit), offset))
        self._flush(self._engine.now)

    def publish(self, events: Sequence[Event]) -> None:
        translations, unit_of = TRANSLATIONS, self._unit_of
        event: Any
        for event in events:
            if translate := translations.get(type(event)):
                unit = unit_of.get(event.symbol) or self._find(event.symbol)
                message = translate(event, unit.offset(event.time))
                unit.pending.append(message.pack())
            elif type(event) is PhaseChanged:
                self._change_phase(event)
            elif type(event) is WasReset:  # PITCH cannot clear one symbol, but only a reset clears any
                self._end_session()
                self._clear(event.time)
        self._end_session()
        self._flush(events[-1].time)

    def _find(self, symbol: str) -> Unit:
        if symbol not in self._unit_of:
            if self._settings.cboe_unit and self._engine.symbol(symbol).listing.exchange == _CBOE_LISTING:
                self._unit_of[symbol] = self._units[-1]
            else:
                self._unit_of[symbol] = self._units[max(0, bisect_right(self._settings.units, symbol) - 1)]
        return self._unit_of[symbol]

    def _change_phase(self, event: PhaseChanged) -> None:
        self._end_session()
        if event.phase is Phase.CLOSED:
            self._closed_at = event.time  # the symbols' own changes come first
        elif event.phase is Phase.ORDER_ENTRY:
            self._begin_day(event.time)

    def _begin_day(self, time: Time) -> None:
        self._flush(time)
        self._on_new_day()
        for unit in self._units:
            unit.begin_day()
        self._clear(time)
        for unit in self._units:
            offset = unit.offset(time)
            for symbol in self.symbols_of(unit):
                unit.pending.append(trading_status(symbol, Status.CLOSED, False, offset).pack())

    def _end_session(self) -> None:
        if self._closed_at is not None:
            for unit in self._units:
                offset = unit.offset(self._closed_at)
                unit.pending.append(messages.EndOfSession(offset).pack())
            self._closed_at = None

    def _clear(self, time: Time) -> None:
        self._flush(time)  # the date may change here, and a packet has only one
        for unit in self._units:
            offset = unit.offset(time)
            unit.pending.append(messages.UnitClear(offset).pack())

    def _flush(self, time: Time) -> None:
        for unit in self._units:
            unit.flush(time)
