"""The synthetic market as a source: it runs each symbol's scripts in order of simulated time.

Nothing here reads a real clock, so a seed and the users' commands decide every command and its time.
"""

import heapq
import sys
from collections.abc import Collection, Sequence
from itertools import count

from config.market import SyntheticSettings
from marketdata.synthetic.conditions import condition_for
from marketdata.synthetic.episodes import EPISODES
from marketdata.synthetic.light import LightStock
from marketdata.synthetic.stock import Script, Stock
from matching.calendar import MILLISECOND, MINUTE, SECOND, Phase, Time
from matching.commands import Command
from matching.engine import Engine
from matching.events import Accepted, Event, Filled, PhaseChanged, Status, StatusChanged

MAX_WOKEN = 200  # symbols a day, besides the busy ones, that users' orders bring to life

_TRADING_PHASES = (Phase.EARLY, Phase.PRE_OPENING, Phase.REGULAR, Phase.POST_CLOSING)
_HALT_WATCH = 500 * MILLISECOND
_HALT_WATCH_A_SYMBOL = 10 * MILLISECOND  # so that a market-wide halt of thousands stays cheap


class SyntheticMarket:
    _engine: Engine

    def __init__(self, settings: SyntheticSettings) -> None:
        self._settings = settings
        self._condition = condition_for(settings)
        # Where the clock jumps over the night, next to nothing may happen in it.
        self._off_hours_pace = 30 * MINUTE if settings.always_open else 20 * SECOND
        self._agenda: list[tuple[Time, int, Script]] = []
        self._turns = count()
        self._now: Time = 0
        self._active: dict[str, Stock] = {}
        self._halted: dict[str, bool] = {}  # true once its re-opening has been given a price

    def start(self, engine: Engine) -> None:
        self._engine, self._now = engine, engine.now
        self._halted = {symbol: False for symbol in engine.symbols() if engine.status(symbol) is Status.HALTED}
        self._activate_busy()
        with_orders = dict.fromkeys(order.order.symbol for order in engine.recent_orders(sys.maxsize) if order.leaves)
        for symbol in with_orders:
            self._activate(symbol)
            self._note_user(symbol)
        under_way = {symbol for symbol in engine.symbols() if symbol in with_orders or engine.symbol(symbol).quotes}
        self._begin_phase(engine.phase, on_time=False, under_way=under_way)

    def due(self) -> Time | None:
        return self._agenda[0][0] if self._agenda else None

    def take(self) -> Sequence[Command]:
        self._now, _, script = self._agenda[0]
        for item in script:
            if isinstance(item, int):
                heapq.heapreplace(self._agenda, (item, next(self._turns), script))
                return ()
            if item:
                return item
        heapq.heappop(self._agenda)
        return ()

    def observe(self, events: Sequence[Event]) -> None:
        for event in events:
            if type(event) is Accepted:
                self._wake(event.order.symbol, event.time)
            elif type(event) is Filled:
                if stock := self._active.get(event.order.symbol):
                    stock.feel(event)
            elif type(event) is StatusChanged:
                if event.status is Status.HALTED:
                    self._note_halt(event.symbol, event.time)
            elif type(event) is PhaseChanged:
                self._now = event.time
                self._begin_phase(event.phase, on_time=True)

    def _run(self, script: Script, after: Time = 0) -> None:
        heapq.heappush(self._agenda, (self._now + after, next(self._turns), script))

    def _stock(self, symbol: str) -> Stock:
        return self._active.get(symbol) or self._new_stock(symbol, f"{self._engine.seed} {self._now}")

    def _new_stock(self, symbol: str, seed: str) -> Stock:
        return LightStock(self._engine, symbol, self._condition, seed)

    def _busy(self) -> Sequence[str]:
        return self._engine.symbols()[: self._settings.busy_symbols]

    def _activate_busy(self) -> None:
        self._active = {}
        for symbol in self._busy():
            self._activate(symbol)

    def _activate(self, symbol: str) -> Stock | None:
        if symbol in self._active or len(self._active) >= self._settings.busy_symbols + MAX_WOKEN:
            return None
        self._active[symbol] = self._stock(symbol)
        return self._active[symbol]

    def _wake(self, symbol: str, time: Time) -> None:
        self._now = time
        if (stock := self._activate(symbol)) and self._engine.phase in _TRADING_PHASES:
            self._run(stock.trade(time, self._off_hours_pace))
        self._note_user(symbol)

    def _note_user(self, symbol: str) -> None:
        if stock := self._active.get(symbol):
            stock.has_users = True

    def _begin_phase(self, phase: Phase, *, on_time: bool, under_way: Collection[str] = ()) -> None:
        """Each session has scripts of its own, which end with it.

        A restart finds symbols `under_way`. Nothing happens to those until time has passed, as it would not have.
        """
        self._agenda.clear()
        if phase is Phase.CLOSED:
            self._activate_busy()
        if phase not in _TRADING_PHASES:
            return
        self._run(self._ring_bell(phase, on_time, under_way))
        if self._halted:
            self._run(self._watch_halts(), after=0 if on_time else _HALT_WATCH)
        episode = EPISODES.get(self._settings.condition) if phase is Phase.REGULAR else None
        for stock in self._active.values():
            self._run(stock.trade(self._now, self._off_hours_pace, under_way=stock.symbol in under_way))
            if episode:
                self._run(episode(stock, self._engine.day, self._now))

    def _ring_bell(self, phase: Phase, on_time: bool, under_way: Collection[str]) -> Script:
        """All that an inactive symbol ever does: stand quoted, open and close."""
        if on_time and self._settings.always_open and phase in (Phase.EARLY, Phase.PRE_OPENING):
            return  # the clock is on its way to the open
        for symbol in self._engine.symbols():
            view = self._engine.symbol(symbol)
            if view.status is not Status.TRADING:
                continue
            if symbol in under_way and not (phase is Phase.REGULAR and view.awaiting_price):
                continue
            if phase is Phase.REGULAR and (on_time or view.awaiting_price or not view.quotes):
                yield from self._stock(symbol).open()
            elif phase is Phase.POST_CLOSING and on_time:
                yield from self._stock(symbol).close()
            elif not view.quotes:
                yield from self._stock(symbol).stand()

    def _note_halt(self, symbol: str, time: Time) -> None:
        self._now = time
        if not self._halted and self._engine.phase in _TRADING_PHASES:
            self._run(self._watch_halts())
        self._halted[symbol] = False

    def _watch_halts(self) -> Script:
        """A resumption has no event of its own, so the listing exchange looks for it."""
        while self._halted:
            for symbol in list(self._halted):
                view = self._engine.symbol(symbol)
                if view.status is not Status.HALTED:
                    self._halted.pop(symbol, None)
                    yield from self._stock(symbol).stand()
                elif view.awaiting_price and not (self._halted.get(symbol) and view.quotes):
                    self._halted[symbol] = True
                    yield from self._stock(symbol).open()
            if self._halted:
                yield self._now + max(_HALT_WATCH, len(self._halted) * _HALT_WATCH_A_SYMBOL)
