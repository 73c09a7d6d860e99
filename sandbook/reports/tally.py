"""Turns a run's events into totals for each session and symbol. It remembers live orders, and no finished ones."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from matching import events as ev
from matching.calendar import Phase, Time
from matching.engine import Engine
from sandbook.reports.benchmarks import Interval, Market, Markouts, Window
from sandbook.reports.fills import Fill, FillList
from sandbook.reports.holdings import Holding
from sandbook.reports.measures import ARRIVAL, RowKey, Totals, three_figures
from sandbook.reports.parents import MAX_PARENTS, Parent, Parents
from sandbook.reports.trace import Trace

MAX_CHARTS = 24
UNKNOWN_SYMBOL = "(unknown)"  # one row takes all the symbols that are not listed, whatever clients made up


@dataclass
class Amendments:
    """The busts and corrections of a run."""

    outcomes: dict[int, ev.TradeBroken | ev.TradeCorrected] = field(default_factory=dict)  # by the fill's ExecID
    on_tape: set[int] = field(default_factory=set)  # one fill of each such trade, since the tape printed it once


@dataclass
class Details:
    """What all runs add to. Fills that are in `known` count as they ended up; `found` collects those met on the way."""

    known: Amendments
    fills: FillList
    found: Amendments = field(default_factory=Amendments)
    traces: deque[Trace] = field(default_factory=lambda: deque(maxlen=MAX_CHARTS))
    parents: deque[Parent] = field(default_factory=lambda: deque(maxlen=MAX_PARENTS))


@dataclass
class Run:
    number: int
    start: Time
    end: Time
    rows: dict[RowKey, Totals] = field(default_factory=dict)
    recording_ended: Time | None = None  # the latest time that it did, in any symbol


@dataclass(slots=True)
class _Order:
    totals: Totals
    parent: Parent
    qty: int
    arrived: Time | None = None  # None if that was before the journal's oldest state
    arrival: int | None = None  # twice the midpoint
    filled: int = 0
    leaves: int = 0
    traded: bool = False


class Tally:
    """One run, from the engine's present state."""

    def __init__(self, number: int, engine: Engine, wanted: Callable[[RowKey], bool], details: Details) -> None:
        self._run = Run(number, engine.now, engine.now)
        self._is_listed = engine.is_listed
        self._wanted = wanted
        self._details, self._known = details, details.known
        self._markets = {symbol: Market(*engine.nbbo(symbol)) for symbol in engine.symbols()}
        self._orders: dict[int, _Order] = {}
        self._parents = Parents(number, self._count_parent)
        self._holdings: dict[RowKey, Holding] = {}
        self._intervals: dict[RowKey, Interval] = {}
        self._extended: list[Window] = []
        self._markouts = Markouts()

    def observe(self, time: Time, events: Sequence[ev.Event]) -> None:
        """The events of one command."""
        amended = False
        for event in events:
            if isinstance(event, ev.FeedEvent):
                continue
            if isinstance(event, ev.Filled) and event.exec_id in self._known.on_tape:
                self._amend_tape(event)
            match event:
                case ev.NbboChanged():
                    self._quote(event)
                case ev.Printed():
                    self._market(event.symbol).trade(event.time, event.qty, event.qty * event.price)
                case ev.Rejected() | ev.AmendmentRejected():
                    self._reject(event)
                case ev.OrderReport() if self._wanted((event.session, event.order.symbol)):
                    self._follow(event)
                case ev.TradeBroken() | ev.TradeCorrected():
                    self._note_amendment(event, first=not amended)
                    amended = True
                case ev.PhaseChanged():
                    self._change_phase(event)
                case ev.RecordingEnded():
                    self._run.recording_ended = event.time
                    self._market(event.symbol).closed = True
        self._run.end = time
        self._extend_windows()

    def finish(self) -> Run:
        self._end_day(self._run.end)
        for key, holding in self._holdings.items():
            holding.close(self._row(key), self._market(key[1]).mark or 0)
        self._run.rows = dict(sorted(self._run.rows.items()))
        return self._run

    def _change_phase(self, event: ev.PhaseChanged) -> None:
        for market in self._markets.values():
            market.closed = event.phase in (Phase.POST_CLOSING, Phase.CLOSED)
        if event.phase is Phase.CLOSED:
            self._end_day(event.time)

    def _end_day(self, time: Time) -> None:
        """A mark-out whose horizon lies beyond `time` is left out."""
        self._markouts.settle(time + 1)
        self._markouts = Markouts()
        self._extend_windows()
        for interval in self._intervals.values():
            interval.close()
        self._intervals.clear()
        self._parents.close_all(time)
        for market in self._markets.values():
            if market.trace:
                market.trace.end = min(market.trace.end, time)
            market.trace = None

    def _count_parent(self, parent: Parent) -> None:
        totals = self._row((parent.session, parent.symbol))
        totals.parent_orders += 1
        totals.parent_shares += parent.shares
        totals.shortfall += parent.shortfall
        self._details.parents.append(parent)

    def _extend_windows(self) -> None:
        """Once a command is done, so that each takes in its last fill's own print."""
        while self._extended:
            self._extended.pop().extend()

    def _market(self, symbol: str) -> Market:
        return self._markets.get(symbol) or self._markets.setdefault(symbol, Market())

    def _row(self, key: RowKey) -> Totals:
        return self._run.rows.get(key) or self._run.rows.setdefault(key, Totals())

    def _quote(self, event: ev.NbboChanged) -> None:
        self._markouts.settle(event.time)
        market = self._market(event.symbol)
        market.quote(event.bid, event.ask)
        if market.trace:
            market.trace.quote(event.time, event.bid, event.ask)

    def _reject(self, event: ev.Rejected | ev.AmendmentRejected) -> None:
        symbol = event.order.symbol if event.order and self._is_listed(event.order.symbol) else UNKNOWN_SYMBOL
        if self._wanted(key := (event.session, symbol)):
            self._row(key).rejects[event.reason] += 1
            self._row(key).reject_texts.setdefault(event.reason, event.text)

    def _note_amendment(self, event: ev.TradeBroken | ev.TradeCorrected, *, first: bool) -> None:
        found, fill = self._details.found, event.fill
        if first and fill.exec_id not in found.outcomes:
            found.on_tape.add(fill.exec_id)
        found.outcomes[fill.exec_id] = event
        if isinstance(event, ev.TradeBroken):
            self._parents.bust(fill.time, fill.order, fill.qty)

    def _amend_tape(self, fill: ev.Filled) -> None:
        market, outcome = self._market(fill.order.symbol), self._known.outcomes[fill.exec_id]
        if isinstance(outcome, ev.TradeBroken):
            market.trade(fill.time, -fill.qty, -fill.qty * fill.price)
        else:
            market.trade(fill.time, 0, fill.qty * (outcome.price - fill.price))

    def _follow(self, report: ev.OrderReport) -> None:
        key = (report.session, report.order.symbol)
        market = self._market(key[1])
        if key not in self._intervals and isinstance(report, ev.Accepted | ev.Filled):
            self._intervals[key] = Interval(self._row(key), market)
        order = self._orders.get(report.order_id) or self._enter(report, key, market)
        if isinstance(report, ev.Replaced):
            qty = max(report.order.qty, report.filled)
            order.totals.ordered_shares += qty - order.qty
            order.qty = qty
        elif isinstance(report, ev.Filled):
            self._fill(report, order, self._intervals[key])
        executed = report.qty if isinstance(report, ev.Filled) else 0
        order.parent.follow(report.time, report.leaves - order.leaves, executed)
        order.leaves = report.leaves
        if not report.leaves:
            del self._orders[report.order_id]

    def _enter(self, report: ev.OrderReport, key: RowKey, market: Market) -> _Order:
        parent = self._parents.adopt(report.time, report.order, market)
        order = self._orders[report.order_id] = _Order(self._row(key), parent, report.order.qty)
        if isinstance(report, ev.Accepted):
            market.note_activity(None)
            order.arrived = report.time
            order.arrival = self._parents.linked_arrival(report.order) or market.double_midpoint
            parent.arrival = parent.arrival or order.arrival
        else:
            order.filled = report.filled - (report.qty if isinstance(report, ev.Filled) else 0)
        order.leaves = order.qty - order.filled
        parent.follow(report.time, order.leaves, 0)
        order.totals.orders += 1
        order.totals.ordered_shares += order.leaves
        self._trace(key[1], report.time).extend_to(report.time)
        return order

    def _trace(self, symbol: str, time: Time) -> Trace:
        market = self._market(symbol)
        if not market.trace:
            market.trace = Trace(self._run.number, symbol, (time, market.bid, market.ask, None))
        return market.trace

    def _fill(self, fill: ev.Filled, order: _Order, interval: Interval) -> None:
        totals, market, side = order.totals, interval.position.market, fill.order.side
        outcome = self._known.outcomes.get(fill.exec_id)
        self._details.fills.add(Fill(self._run.number, fill, outcome, market.bid, market.ask))
        if isinstance(outcome, ev.TradeBroken):
            totals.busts += 1
            return
        terms = outcome or fill
        totals.corrections += outcome is not None
        totals.value += fill.qty * terms.price
        if side > 0:
            totals.bought_shares += fill.qty
        else:
            totals.sold_shares += fill.qty
        totals.liquidity[fill.liquidity] += fill.qty
        if fill.basis:
            totals.bases[fill.basis] += fill.qty
        totals.fills[terms.fee_code] += 1
        totals.fee_shares[terms.fee_code] += fill.qty
        totals.fees[terms.fee_code] += terms.fee
        self._time(fill, order)

        if order.arrival is not None:
            totals.compare(ARRIVAL, side * fill.qty * (2 * terms.price - order.arrival), fill.qty * order.arrival)
        interval.position.add(side, fill.qty, terms.price)
        self._extended += (interval.window, order.parent.window)
        order.parent.fill(fill.qty, terms.price, terms.fee, passive=fill.liquidity is ev.Liquidity.ADDED)
        self._holdings.setdefault((fill.session, fill.order.symbol), Holding()).fill(side, fill.qty, terms.price)
        market.note_activity(terms.price)
        self._markouts.add(fill.time, totals, market).add(side, fill.qty, terms.price)
        trace = self._trace(fill.order.symbol, fill.time)
        if not trace.has_fills:
            self._details.traces.append(trace)
        trace.fill(fill.time, side, fill.liquidity, fill.qty, terms.price)

    def _time(self, fill: ev.Filled, order: _Order) -> None:
        first = not order.traded
        order.traded = True
        order.filled += fill.qty
        order.totals.orders_filled += first
        if order.arrived is not None:
            order.totals.waited += fill.qty * (fill.time - order.arrived)
            order.totals.timed_shares += fill.qty
            wait = three_figures(fill.time - order.arrived)
            if first:
                order.totals.first_fill_waits[wait] += 1
            if order.filled >= order.qty:
                order.totals.full_fill_waits[wait] += 1
