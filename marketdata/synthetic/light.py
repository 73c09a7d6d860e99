"""One symbol of the synthetic market: at each step its price moves, or one thing happens around it."""

from random import Random

from marketdata.synthetic.away import AwayMarket
from marketdata.synthetic.conditions import VOLUME_CURVE, Condition, half_hour
from marketdata.synthetic.crowd import Crowd
from marketdata.synthetic.price import PriceWalk
from marketdata.synthetic.stock import TAKING, Script, Stock
from matching.calendar import Phase, Time
from matching.commands import Command
from matching.engine import Engine
from matching.events import Filled, Status
from matching.instructions import Side
from matching.views import SymbolView


class LightStock(Stock):
    price: PriceWalk
    _crowd: Crowd | None

    def __init__(self, engine: Engine, symbol: str, condition: Condition, seed: str) -> None:
        super().__init__(engine, symbol)
        self._condition = condition
        self._timing, self._flow = Random(f"{seed} {symbol} price"), Random(f"{seed} {symbol} flow")
        view = self.view()
        self.price = PriceWalk(view, condition, self._timing)
        self._away = AwayMarket(view.listing, engine.rules.rulebook.venue, condition, self._flow)

    def feel(self, fill: Filled) -> None:
        if fill.liquidity in TAKING:
            self.price.push(fill.order.side, fill.qty)

    def trade(self, now: Time, off_hours_pace: Time, *, under_way: bool = False) -> Script:
        day, regular = self._engine.day, self._engine.phase is Phase.REGULAR
        crowd = self._crowd = self._crowd or Crowd(self._engine, self.view().listing, self._condition, self._flow)
        if under_way:
            self.price.touch = self._away.touch_in(self.view()) or self.price.touch
        elif self._engine.status(self.symbol) is Status.TRADING:
            yield from self._follow_price(self.view(), crowd)
            yield crowd.fill_book(self._room(self.view())) + self._away.dark_liquidity()
        while True:
            pace = self._condition.pace * 100 // VOLUME_CURVE[half_hour(day, now)] if regular else off_hours_pace
            now += self._timing.randint(1, 2 * pace)
            yield now
            view = self.view()
            self.price.step(view)
            if view.status is not Status.TRADING:
                continue
            if self._away.is_quoting(view, self.price.touch):
                yield self._act(view, crowd)
            else:
                yield from self._follow_price(view, crowd)

    def _act(self, view: SymbolView, crowd: Crowd) -> list[Command]:
        touch = self._room(view)
        draw = self._flow.randrange(100)
        if draw < 45:
            return crowd.stir(touch)
        if draw < 62:
            return crowd.take(touch)
        if draw < 80:
            return self._away.trade(view, view.nbbo.bid, view.nbbo.ask)
        if draw < 97:
            return [self._away.quote_one(touch)]
        return self._away.dark_liquidity()

    def _follow_price(self, view: SymbolView, crowd: Crowd) -> Script:
        touch = self.price.touch
        if view.best.bid is not None and view.best.bid >= touch.ask:
            yield crowd.sweep(Side.SELL, touch.ask)
        if view.best.ask is not None and view.best.ask <= touch.bid:
            yield crowd.sweep(Side.BUY, touch.bid)
        yield crowd.make_way(touch)
        view = self.view()
        if view.status is Status.TRADING:
            touch = self._room(view)
            yield [self._away.quote_all(touch), *crowd.fill_book(touch, 50)]
