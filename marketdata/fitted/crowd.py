"""The traders whose orders rest on this book.

Where the next order goes depends on the spread and on the sizes at the best prices, users' shares among them. Each
order draws its life as it comes, and leaves sooner if the price moves through it. Times are on the traders' own clock.
"""

from bisect import bisect_right
from heapq import heappop, heappush
from itertools import count
from math import inf
from random import Random

from msgspec import structs

from marketdata.fitted.profile import Book, State, Zone
from marketdata.fitted.rhythm import Rhythm
from marketdata.fitted.tables import Draws, mean_of
from marketdata.fitted.takers import Taker, TakerFlow
from marketdata.synthetic.price import Touch, on_tick, tick_at
from marketdata.synthetic.traders import DISPLAYED, HIDDEN, MIDPOINT, RETAIL, RETAIL_PRIORITY, TAKER, Traders
from matching.commands import BACKGROUND, Command, NewOrder, ReduceRecorded
from matching.engine import Engine
from matching.instructions import Instructions, Retail, Side
from matching.prices import Price
from matching.setup import Listing
from matching.views import Top

_BUY, _SELL = Side.BUY, Side.SELL
_RETAIL_TAKER = structs.replace(TAKER, retail=Retail.RETAIL)
_HIDDEN_WAITS = 10  # as long as this many orders take to come. No recording shows it
_MIDPOINT_SHARE = 0.25  # of hidden orders
_MOST_MET = 30  # orders, by one taker
_RETURNING_SHARE = 0.1  # of new orders, while standing ones are missing


def imbalance(own: int, other: int) -> int:
    """Whether a side's best price shows less than the other's, about the same, or more."""
    return 0 if 2 * own < other else 2 if own > 2 * other else 1


class _State:
    def __init__(self, state: State) -> None:
        self.inside = [percent / 100 for percent in state.inside_percent]
        self.at_or_inside = [sum(both) / 100 for both in zip(state.inside_percent, state.join_percent, strict=True)]
        self.steps_in, self.behind = Draws(state.inside_percent_of_spread), Draws(state.behind_ticks)


class _Zone:
    def __init__(self, zone: Zone) -> None:
        self.sizes, self.lives = Draws(zone.sizes), Draws(zone.lives_ms)
        self.standing = zone.standing_percent / 100
        # An order that is found resting is the more likely to have a long life.
        self.lives_found = Draws([(life, weight * (life + 1)) for life, weight in zone.lives_ms])


class FittedCrowd(Traders):
    def __init__(
        self, engine: Engine, listing: Listing, book: Book, rhythm: Rhythm, takers: TakerFlow, random: Random
    ) -> None:
        super().__init__(listing)
        self._engine, self._symbol = engine, listing.symbol
        self._book, self._rhythm, self._takers = book, rhythm, takers
        # Each order takes the same number of draws from the first, so two algos on one seed meet much the same orders.
        self._draw, self._rare_draw = random.random, Random(random.random()).random
        self._gaps, self._resting_ticks = Draws(book.gaps_ms), Draws(book.resting_ticks)
        self._states, self._state_edges = list(map(_State, book.states)), [each.from_ticks for each in book.states[1:]]
        self._zones, self._zone_edges = list(map(_Zone, book.zones)), [each.from_ticks for each in book.zones[1:]]
        self._priority = book.retail_priority_percent * engine.rules.rulebook.accepts_retail_priority / 100
        self._retail = self._priority + book.retail_percent / 100
        self._hidden = book.hidden_percent / 100
        self._hidden_life = _HIDDEN_WAITS * mean_of(book.gaps_ms)
        self._leaving: list[tuple[float, str]] = [(inf, "")]
        self._standing: dict[str, None] = {}  # oldest first
        self._numbers = count()
        self.clock = 0.0
        self._next_order = self._gaps.about(self._draw())

    @property
    def due(self) -> float:
        return min(self._next_order, self._leaving[0][0])

    @property
    def is_empty(self) -> bool:
        return len(self._leaving) == 1 and not self._standing

    def act(self, touch: Touch) -> list[Command]:
        """The next order comes, or one leaves."""
        if self._leaving[0][0] <= self._next_order:
            return [ReduceRecorded(heappop(self._leaving)[1])]
        draw = self._draw
        self._next_order += self._gaps.about(draw())
        top, tick = self._engine.best(self._symbol), tick_at(self._listing, touch.ask)
        bid, ask = self._guides(top, touch, tick)
        side = _BUY if draw() < 0.5 else _SELL
        behind = self._place(side, top, (ask - bid) // tick)
        room = {_BUY: (touch.bid - bid) // tick, _SELL: (ask - touch.ask) // tick} if behind < 0 else None
        if room and -behind > room[side]:  # it would overpay, so it goes where the price has left more room
            side = max(room, key=room.__getitem__)
            behind = max(behind, -room[side])
        zone = self._zone(behind)
        stands = len(self._standing) < self._book.standing and self._rare_draw() < _RETURNING_SHARE
        if stands:  # one whom the price overran is back, further off
            behind = max(int(self._resting_ticks.about(self._rare_draw()) * self._rhythm.spread), 1)
        price = (bid if side is _BUY else ask) - side * behind * tick
        if side * (price - touch.own(side)) > 0:
            price = touch.own(side)
        kind = draw()
        instructions = DISPLAYED if kind >= self._retail else RETAIL if kind >= self._priority else RETAIL_PRIORITY
        life = inf if draw() < zone.standing or stands else 0
        orders = self._enter(side, price, zone.sizes.exact(draw()), instructions, life + zone.lives.about(draw()))
        if draw() < self._hidden:
            orders += self._hide(touch, bid, ask)
        return orders

    def take(self, taker: Taker, limit: Price, *, all_of_it: bool) -> NewOrder | None:
        """It comes for what the crowd offers within its limit, unless it has seen a bargain and wants `all_of_it`.

        So a user's order gets its turn in the flow that a recording shows, and draws no flow that none does.
        """
        price, qty = limit, 0
        for offer in self._engine.orders_to(self._symbol, Side(-taker.side), limit, users=False, most=_MOST_MET):
            if qty < taker.qty:
                price, qty = offer.ranked or limit, qty + offer.leaves
        qty = taker.qty if all_of_it else min(qty, taker.qty)
        price, instructions = on_tick(self._listing, Side(-taker.side), price), _RETAIL_TAKER if taker.retail else TAKER
        return self._new("take", taker.side, qty, price, instructions) if qty else None

    def leave_stale(self, side: Side, touch: Touch) -> list[Command]:
        """Cancel the orders of one side that the price has moved through."""
        stale = self._engine.orders_to(self._symbol, side, touch.far(side), users=False)
        names = [view.order.cl_ord_id for view in stale]
        for name in names:
            self._standing.pop(name, None)
        return [ReduceRecorded(name) for name in names]

    def forget_the_filled(self) -> None:
        self._standing = {name: None for name in self._standing if self._engine.live_order(BACKGROUND, name)}

    def make_way(self, touch: Touch) -> list[Command]:
        self._leaving, self._standing = [(inf, "")], {}
        return [ReduceRecorded(view.order.cl_ord_id) for view in self._engine.background_orders(self._symbol)]

    def fill_book(self, touch: Touch) -> list[Command]:
        """Those furthest from the touch are the standing orders."""
        draw, book, tick = self._rare_draw, self._book, tick_at(self._listing, touch.ask)
        orders: list[Command] = []
        for number, ticks in enumerate(sorted(self._resting_ticks.about(draw()) for _ in range(book.resting))):
            side, behind = _BUY if number % 2 else _SELL, int(ticks * self._rhythm.spread) if number > 1 else 0
            zone, price = self._zone(behind), touch.own(side) - side * behind * tick
            life = inf if number >= book.resting - book.standing else self._life_left(zone)
            orders += self._enter(side, price, zone.sizes.exact(draw()), DISPLAYED, life)
        return orders

    def adopt(self, touch: Touch) -> None:
        """After a restart, the orders that are there get new lives."""
        views, tick = self._engine.background_orders(self._symbol), tick_at(self._listing, touch.ask)
        found = sorted((abs((v.order.price or touch.bid) - touch.bid) // tick, v.order.cl_ord_id) for v in views)
        for number, (behind, name) in enumerate(found):
            if number >= len(found) - self._book.standing:
                self._standing[name] = None
            else:
                heappush(self._leaving, (self.clock + self._life_left(self._zone(behind)), name))
        numbers = (name.rpartition(":")[2] for _, name in found)
        self._numbers = count(max((int(number) + 1 for number in numbers if number.isdecimal()), default=0))

    def _large_size(self) -> int:
        return sum(self._takers.size(self._rare_draw()) for _ in range(4))

    def _guides(self, top: Top, touch: Touch, tick: Price) -> tuple[Price, Price]:
        """The best prices here. For a side with none within a spread of the touch, where one usually is."""
        spread = int(self._book.spread_ticks * self._rhythm.spread)
        lost, usual = (spread + 2) * tick, spread // 2 * tick
        bid = top.bid if top.bid and touch.bid - top.bid <= lost else touch.bid - usual
        return bid, top.ask if top.ask and top.ask - touch.ask <= lost else touch.ask + usual

    def _place(self, side: Side, top: Top, spread: int) -> int:
        """In ticks behind the side's best price."""
        draw, scale = self._draw, self._rhythm.spread
        rounding, where, how_far = draw(), draw(), draw()
        state = self._states[bisect_right(self._state_edges, int(spread / scale + rounding))]
        sizes = imbalance(top.bid_size, top.ask_size) if side is _BUY else imbalance(top.ask_size, top.bid_size)
        if where >= state.at_or_inside[sizes]:
            return max(round(state.behind.about(how_far) * scale), 1)
        if where >= state.inside[sizes] or spread < 2:
            return 0
        return -min(max(round(state.steps_in.about(how_far) * spread / 100), 1), spread - 1)

    def _zone(self, behind: int) -> _Zone:
        ticks = max(behind / self._rhythm.spread, 1) if behind > 0 else behind
        return self._zones[bisect_right(self._zone_edges, ticks)]

    def _life_left(self, zone: _Zone) -> float:
        return zone.lives_found.exact(self._rare_draw()) * self._rare_draw()

    def _hide(self, touch: Touch, bid: Price, ask: Price) -> list[Command]:
        """At the midpoint, or between the best price and the touch."""
        draw = self._rare_draw
        side, best = (_BUY, min(bid, touch.bid)) if draw() < 0.5 else (_SELL, max(ask, touch.ask))
        price = best + int((touch.own(side) - best) * draw())
        instructions = MIDPOINT if draw() < _MIDPOINT_SHARE or touch.own(side) == best else HIDDEN
        limit = touch.far(side) if instructions is MIDPOINT else price
        life = 2 * draw() * self._hidden_life
        return self._enter(side, limit, self._zone(0).sizes.exact(draw()), instructions, life)

    def _enter(self, side: Side, price: Price, size: float, instructions: Instructions, life: float) -> list[Command]:
        name, price = f"{self._symbol}:{next(self._numbers)}", on_tick(self._listing, side, price)
        order = NewOrder(BACKGROUND, name, self._symbol, side, self._rhythm.shares(size), price, instructions)
        if life < inf:
            heappush(self._leaving, (self.clock + life, name))
            return [order]
        self._standing[name] = None
        if len(self._standing) <= self._book.standing:
            return [order]
        del self._standing[oldest := next(iter(self._standing))]
        return [order, ReduceRecorded(oldest)]
