"""One symbol of the fitted market.

It steps about once a second, for the news. Between steps its traders act on a clock of their own, in the profile's
milliseconds, which runs fast in a busy hour and stands still in a halt.
"""

from itertools import count
from random import Random

from marketdata.fitted.away import FittedAway
from marketdata.fitted.crowd import FittedCrowd
from marketdata.fitted.price import FittedPrice
from marketdata.fitted.profile import Profile
from marketdata.fitted.rhythm import Rhythm
from marketdata.fitted.takers import Taker, TakerFlow
from marketdata.synthetic.conditions import Condition
from marketdata.synthetic.price import Touch, on_tick
from marketdata.synthetic.stock import TAKING, Script, Stock
from matching.calendar import MILLISECOND, SECOND, Phase, Time
from matching.engine import Engine
from matching.events import Filled, Status
from matching.instructions import Side
from matching.prices import Price
from matching.views import SymbolView

_TRADING = Status.TRADING
_SEEN_TO_SPREADS = 8  # displayed shares that are further back push no one
_MOST_SWEEPS = 20  # at one moment
_MOST_PAID_OF_A_SPREAD, _MOST_PAID_OF_A_TICK = 0.3, 0.75  # by a taker, beyond the price that it foresees
_TIDY_EVERY = 10  # steps


class FittedStock(Stock):
    price: FittedPrice
    _away: FittedAway
    _crowd: FittedCrowd | None

    def __init__(self, engine: Engine, symbol: str, profile: Profile, condition: Condition, seed: str) -> None:
        super().__init__(engine, symbol)
        self._profile, self._seed = profile, f"{seed} {symbol}"
        self._seen = view = self.view()  # as of the last step or away quote, since a fresh one is costly
        self._timing = self._random("price")
        self._rhythm = Rhythm(profile, view.listing, condition, self._timing)
        self._rhythm.beat(engine.day, engine.now)
        self.price = FittedPrice(view, profile, self._rhythm, self._timing)
        venue = engine.rules.rulebook.venue
        self._away = FittedAway(view.listing, venue, condition, profile.away, self._rhythm, self._random("away"))
        self._followed = self.price.touch  # as the crowd last saw it
        self._has_traded = False  # a user has, since the price last moved

    def feel(self, fill: Filled) -> None:
        self.price.push.trade(fill.order.side * fill.qty, took=fill.liquidity in TAKING)
        self._has_traded = True

    def trade(self, now: Time, off_hours_pace: Time, *, under_way: bool = False) -> Script:
        engine, day, away = self._engine, self._engine.day, self._away
        stride = SECOND if engine.phase is Phase.REGULAR else off_hours_pace
        crowd = self._crowd or self._gather()
        if under_way:
            self.price.take_as_pushed(self._shown_by_users())
            crowd.adopt(self.price.touch)
        elif crowd.is_empty and engine.status(self.symbol) is _TRADING:
            yield crowd.make_way(self.price.touch)
            touch = self._room(self.view())
            yield [away.quote_all(touch), *crowd.fill_book(touch), *away.dark_liquidity()]
        self._seen = self.view()
        for step in count(1):
            self._rhythm.beat(day, now)
            began, now, next_print = now, now + int(stride * (0.5 + self._timing.random())), away.due
            yield from self._flow(crowd, began, now, stride / SECOND * MILLISECOND / self._rhythm.pace)
            yield now
            self._seen = self.view()
            self.price.push.pass_time(now - began, self._shown_by_users())
            self.price.step(self._seen)
            away.redraw_spread()
            if self._seen.status is _TRADING:
                tidy = not step % _TIDY_EVERY
                yield from self._follow_price(crowd, requote=tidy or next_print != away.due)
                if tidy:
                    crowd.forget_the_filled()
                    yield away.dark_liquidity()

    def open(self) -> Script:
        yield from super().open()
        self._seen, self._followed = self.view(), self.price.touch

    def _random(self, purpose: str) -> Random:
        return Random(f"{self._seed} {purpose}")

    def _gather(self) -> FittedCrowd:
        profile, rhythm, listing = self._profile, self._rhythm, self._seen.listing
        self._takers = TakerFlow(profile.takers, rhythm, self._random("takers"))
        self._crowd = FittedCrowd(self._engine, listing, profile.book, rhythm, self._takers, self._random("flow"))
        return self._crowd

    def _flow(self, crowd: FittedCrowd, began: Time, ends: Time, slowness: float) -> Script:
        """All that happens between two steps. `slowness` is the nanoseconds in a millisecond of the traders' clock."""
        engine, symbol, takers, away = self._engine, self.symbol, self._takers, self._away
        first, last = crowd.clock, crowd.clock + (ends - began) / slowness
        while (due := min(crowd.due, takers.due, away.due)) < last:
            if due > crowd.clock:
                yield began + int((due - first) * slowness)
                crowd.clock = due
            if engine.status(symbol) is not _TRADING:
                return
            if self._has_traded:
                self.price.move()
                yield from self._follow_price(crowd, requote=True)
            if due == takers.due:
                yield from self._take(crowd, takers.next())
            elif due == away.due:
                yield away.trade(self._seen, *engine.nbbo(symbol))
            elif due == crowd.due:  # unless an auction has changed the crowd meanwhile
                yield crowd.act(self.price.touch)
        crowd.clock = last

    def _take(self, crowd: FittedCrowd, taker: Taker) -> Script:
        """It trades if that is cheap enough. Under Rule 611 it first clears the away quotes that are better."""
        side, top = taker.side, self._engine.best(self.symbol)
        foreseen = int(self.price.fair * (1 + taker.move_bps / 10_000))
        pays = taker.haste * (self._usual_spread() * _MOST_PAID_OF_A_SPREAD + self.price.tick * _MOST_PAID_OF_A_TICK)
        limit = on_tick(self._seen.listing, side, foreseen + side * int(pays))
        best = top.ask if side is Side.BUY else top.bid
        is_bargain = best is not None and side * (best - self.price.touch.far(side)) < 0  # only a user's can be
        if (order := crowd.take(taker, limit, all_of_it=is_bargain)) and (price := order.price):
            if (quoted := self._away.touch_in(self._seen)) and side * (price - quoted.far(side)) > 0:
                yield from self._quote(Touch(quoted.bid, price) if side is Side.BUY else Touch(price, quoted.ask))
            yield [order]
        if taker.ends_burst:
            self.price.move(taker.move_bps)
            yield from self._follow_price(crowd)

    def _follow_price(self, crowd: FittedCrowd, *, requote: bool = False) -> Script:
        """The crowd gets out of the price's way. Users' orders that stay there are traded against, and push it back."""
        for _ in range(_MOST_SWEEPS):
            was, touch, self._has_traded = self._followed, self.price.touch, False
            if touch != was:
                self._followed = touch
                yield crowd.leave_stale(Side.SELL if touch > was else Side.BUY, touch)
            top, edge = self._engine.best(self.symbol), (self._usual_spread() - self.price.tick) // 2
            if top.bid and top.bid >= touch.ask + edge:
                yield crowd.sweep(Side.SELL, top.bid)
            elif top.ask and top.ask <= touch.bid - edge:
                yield crowd.sweep(Side.BUY, top.ask)
            if not self._has_traded:
                break
            self.price.move()
        quoted = self._away.touch_in(self._seen)
        is_due = requote or not quoted or quoted.bid > touch.bid or quoted.ask < touch.ask
        if is_due and (view := self.view()).status is _TRADING:
            yield from self._quote(self._room(view))

    def _quote(self, touch: Touch) -> Script:
        yield [self._away.quote_all(touch)]
        self._seen = self.view()

    def _away_touch(self, view: SymbolView) -> Touch:
        return self._away.around(self.price.touch, view)

    def _usual_spread(self) -> Price:
        return max(int(self._profile.book.spread_ticks * self._rhythm.spread), 1) * self.price.tick

    def _shown_by_users(self) -> float:
        """Bids less offers. A share counts for less, the further it is from the touch."""
        touch, spread, shown = self.price.touch, self._usual_spread(), 0.0
        for side in Side if self.has_users else ():
            own = touch.own(side)
            for order in self._engine.orders_to(self.symbol, side, own - side * _SEEN_TO_SPREADS * spread, users=True):
                if order.shown:
                    shown += side * order.shown_qty * spread / (spread + max(side * (own - order.shown), 0))
        return shown
