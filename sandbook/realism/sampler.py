"""Fills a `Sample` from an engine's public events. It cannot tell a recording's from a made-up market's."""

from collections.abc import Sequence

from msgspec import Struct

from marketdata.fitted.crowd import imbalance
from marketdata.synthetic.conditions import half_hour
from marketdata.synthetic.price import tick_at
from matching.calendar import MILLISECOND, SECOND, Time
from matching.engine import Engine
from matching.events import (
    OF_A_SYMBOL,
    Added,
    Deleted,
    Event,
    Executed,
    Printed,
    QuotesChanged,
    Reduced,
    Status,
    Traded,
)
from matching.instructions import Side
from matching.prices import Price
from matching.views import Top
from sandbook.realism.sample import BEHIND, INSIDE, JOINS, Fates, Sample, Second, Taking

Nbbo = tuple[Price | None, Price | None]

_LOOK_EVERY = 10  # seconds, at the whole book and the other venues


def best_anywhere(top: Top, nbbo: Nbbo) -> Nbbo:
    """This book's odd lots included."""
    bids, asks = filter(None, (top.bid, nbbo[0])), filter(None, (top.ask, nbbo[1]))
    return max(bids, default=None), min(asks, default=None)


def midpoint_anywhere(top: Top, nbbo: Nbbo) -> float:
    """0 without both sides."""
    bid, ask = best_anywhere(top, nbbo)
    return (bid + ask) / 2 if bid and ask else 0


class _Order(Struct, gc=False):
    side: Side
    price: Price
    came: Time
    fates: Fates | None  # None unless it came while the sample ran
    has_traded: bool = False


class Sampler:
    """An observer of the core. It counts between `begin` and `end`, while the symbol trades."""

    def __init__(self, engine: Engine, sample: Sample, *, has_quotes: bool = True) -> None:
        self._engine, self._sample, self._has_quotes = engine, sample, has_quotes
        self._symbol, self._venue = sample.listing.symbol, engine.rules.rulebook.venue
        self._orders: dict[int, _Order] = {}
        self._next_second: Time | None = None
        self._stretch = 0
        self._last_order = self._last_away_trade = 0
        self._last_price = self._last_tick = self._met = 0
        self._remember()

    def begin(self) -> None:
        self._next_second, self._stretch = self._engine.now, self._stretch + 1
        self._sample.days += 1
        self._last_order = self._last_away_trade = 0

    def end(self) -> None:
        now = self._engine.now
        self._count_seconds(now)
        self._next_second = None
        for order in self._orders.values():
            if order.fates is not None:
                order.fates.outlived_ms.add((now - order.came) / MILLISECOND)
                order.fates = None
                self._sample.unfinished += 1

    def __call__(self, events: Sequence[Event]) -> None:
        self._count_seconds(self._engine.now)
        counting = self._next_second is not None and self._is_trading and bool(self._sample.seconds)
        for event in events:
            if type(event) in OF_A_SYMBOL and getattr(event, "symbol", "") == self._symbol:
                self._follow(event, counting)
        if events:
            self._remember()

    def _remember(self) -> None:
        """The market that the next command will find."""
        engine, symbol = self._engine, self._symbol
        self._top, self._nbbo = engine.best(symbol), engine.nbbo(symbol)
        self._is_trading = engine.status(symbol) is Status.TRADING

    def _follow(self, event: Event, counting: bool) -> None:
        sample = self._sample
        if type(event) is Added:
            fates = self._count_order(event) if counting else None
            self._orders[event.order_id] = _Order(event.side, event.price, event.time, fates)
        elif type(event) is Deleted:
            sample.cancels += counting
            if (order := self._orders.pop(event.order_id)).fates is not None and counting:
                order.fates.cancelled_ms.add((event.time - order.came) / MILLISECOND)
        elif type(event) is Reduced:
            sample.cancels += counting
        elif type(event) is Executed:
            sample.executions += counting
            self._execute(event)
        elif type(event) is Traded:
            sample.hidden_executions += counting
        elif type(event) is Printed:
            self._print(event, counting)
        if counting and type(event) in (Added, QuotesChanged, Printed):
            sample.seconds[-1].activity += 1

    def _count_order(self, order: Added) -> Fates | None:
        sample, top = self._sample, self._top
        if self._last_order:
            sample.order_gaps_ms.add((order.time - self._last_order) / MILLISECOND)
        self._last_order = order.time
        sample.retail_priority += order.retail_priority
        sample.retail += order.participant == "RTAL" and not order.retail_priority
        if not (top.bid and top.ask):
            return None
        tick, is_bid = tick_at(sample.listing, top.ask), order.side is Side.BUY
        spread = max((top.ask - top.bid) // tick, 1)
        behind = round((top.bid - order.price if is_bid else order.price - top.ask) / tick)
        sizes = imbalance(top.bid_size, top.ask_size) if is_bid else imbalance(top.ask_size, top.bid_size)
        placed = sample.placed[_rounded_down(spread)]
        placed.counts[sizes, BEHIND if behind > 0 else INSIDE if behind else JOINS] += 1
        if behind > 0:
            placed.behind_ticks.add(behind)
        elif behind:
            placed.inside_percent.add(min(-100 * behind / spread, 100))
        fates = sample.fates[4 ** ((behind.bit_length() - 1) // 2) if behind > 0 else max(behind, -1)]
        fates.sizes[order.qty] += 1
        return fates

    def _execute(self, event: Executed) -> None:
        order = self._orders[event.order_id] if event.remaining else self._orders.pop(event.order_id)
        self._met = order.side
        if order.fates is not None:
            order.fates.traded += not order.has_traded
            order.has_traded = True
            if not event.remaining:
                order.fates.outlived_ms.add((event.time - order.came) / MILLISECOND)

    def _print(self, trade: Printed, counting: bool) -> None:
        """Where the feed does not show the taker's side, the midpoint tells, and failing that the last change."""
        sample, (bid, ask), met = self._sample, self._nbbo, self._met
        before = self._price()
        self._last_tick = _sign(trade.price - self._last_price) or self._last_tick
        self._last_price, self._met = trade.price, 0
        if not counting:
            return
        side = -met or (_sign(2 * trade.price - bid - ask) if bid and ask else 0) or self._last_tick
        is_here = trade.venue == self._venue
        for flow in (sample.anywhere, sample.here) if is_here else (sample.anywhere,):
            if flow and (flow[-1].time, flow[-1].side) == (trade.time, side):
                flow[-1].shares += trade.qty
                flow[-1].displayed |= bool(met)
            else:
                flow.append(
                    Taking(len(sample.seconds) - 1, trade.time, side, trade.qty, trade.price, before, bool(met))
                )
        if is_here:
            sample.volume_here += trade.qty
            return
        sample.away_sizes[trade.qty] += 1
        if self._last_away_trade:
            sample.away_gaps_ms.add((trade.time - self._last_away_trade) / MILLISECOND)
        self._last_away_trade = trade.time

    def _count_seconds(self, now: Time) -> None:
        while (second := self._next_second) is not None and second < now:
            self._next_second = second + SECOND
            if self._is_trading:
                self._sample.seconds.append(self._second(second))
                if len(self._sample.seconds) % _LOOK_EVERY == 0:
                    self._look_around()
            else:
                self._stretch += 1
                self._last_order = self._last_away_trade = 0

    def _second(self, time: Time) -> Second:
        top, (bid, ask), slot = self._top, self._nbbo, half_hour(self._engine.day, time)
        national = max(ask - bid, 0) if bid and ask else 0
        spread, touch = (top.ask - top.bid, (top.bid_size + top.ask_size) // 2) if top.bid and top.ask else (0, 0)
        return Second(self._stretch, slot, self._price(), national, spread, touch, len(self._orders))

    def _price(self) -> float:
        return midpoint_anywhere(self._top, self._nbbo) if self._has_quotes else self._last_price

    def _look_around(self) -> None:
        sample, top = self._sample, self._top
        if top.bid and top.ask:
            tick = tick_at(sample.listing, top.ask)
            for order in self._orders.values():
                behind = top.bid - order.price if order.side is Side.BUY else order.price - top.ask
                sample.resting_ticks.add(max(behind, 0) / tick)
        quotes = self._engine.symbol(self._symbol).quotes
        bid = max(((quote.bid, quote.bid_size) for quote in quotes if quote.bid), default=None)
        ask = min(((quote.ask, -quote.ask_size) for quote in quotes if quote.ask), default=None)
        if bid and ask:
            sample.away_spread_ticks.add(max((ask[0] - bid[0]) / tick_at(sample.listing, ask[0]), 1))
            sample.away_quote_sizes.update((bid[1], -ask[1]))


def _sign(number: int) -> int:
    return (number > 0) - (number < 0)


def _rounded_down(ticks: int) -> int:
    """To 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20 and so on."""
    dropped = max(ticks.bit_length() - 3, 0)
    return ticks >> dropped << dropped
