"""What must hold after every command, whatever the mix of orders, quotes, halts, bands and routes."""

from collections import Counter
from itertools import product

import pytest
from msgspec import structs

from matching import events as e
from matching.instructions import Handling, Peg, ShortSale, Side
from matching.pegs import MIDPOINT_PEGS
from matching.prices import ONE_CENT
from tests.support.market import SYMBOL, Market
from tests.support.random_flow import random_runs, step

SETUPS = [
    {"venue": "EDGX"},
    {"venue": "EDGA"},
    {"venue": "EDGA", "without": ("edga-maker-taker",), "listing": "NASDAQ", "start": "09:29:58"},
    {"venue": "EDGX", "without": ("qdp-removes", "extended-hours-reopening"), "start": "15:53"},
]
MDOS = (Peg.MDO, Peg.MDO_QDP)


class Auditor:
    """Follows the events as an outsider would, and checks each one."""

    def __init__(self, market):
        self.market = market
        self.feed, self.seq = {}, 0  # the displayed book by id, in the order of the feed
        self.orders, self.filled = {}, Counter()
        self.exec_ids = set()
        self.nbbo, self.bands, self.status, self.restricted = (None, None), (None, None), market.status, False

    def follow(self, act):
        before = self.market.engine.symbol(SYMBOL)
        outcome = act()
        quotes_moved = len(outcome.of(e.QuotesChanged))
        # Where routed fills change the quotes within a command, the ones in force at each event are not known.
        self.quotes = self.market.engine.symbol(SYMBOL).quotes if quotes_moved else before.quotes
        self.quotes_known = not outcome.of(e.PhaseChanged | e.StatusChanged) and not any(
            fill.liquidity is e.Liquidity.ROUTED for fill in outcome.of(e.Filled)
        )
        for event in outcome.events:
            self.check(event)
        at_home = [fill for fill in outcome.of(e.Filled) if fill.liquidity is not e.Liquidity.ROUTED]
        assert sum(fill.order.side * fill.qty for fill in at_home) == 0
        assert sum(fill.order.side * fill.qty * fill.price for fill in at_home) == 0
        printed = sum(event.qty for event in outcome.of(e.Executed | e.Traded))
        assert printed == sum(fill.qty for fill in outcome.of(e.Filled)) - sum(fill.qty for fill in at_home) // 2
        self.check_books_agree()
        self.check_nothing_executable_rests()

    def check(self, event):
        if isinstance(event, e.Report):
            assert event.exec_id not in self.exec_ids
            self.exec_ids.add(event.exec_id)
        if isinstance(event, e.OrderReport):
            self.check_shares(event)
        if isinstance(event, e.Filled):
            self.check_price(event)
        elif isinstance(event, e.FeedEvent):
            self.check_feed(event)
        elif isinstance(event, e.NbboChanged):
            self.nbbo = (event.bid, event.ask)
        elif isinstance(event, e.BandsChanged):
            self.bands = (event.lower, event.upper)

    def check_shares(self, report):
        earlier = self.orders.get(report.order_id)
        assert (earlier is None) == isinstance(report, e.Accepted | e.Rejected)
        assert earlier is None or earlier.leaves > 0, "a dead order is never heard of again"
        self.filled[report.order_id] += report.qty if isinstance(report, e.Filled) else 0
        assert report.filled == self.filled[report.order_id]
        if not isinstance(report, e.Cancelled | e.Rejected):
            assert report.leaves == max(0, report.order.qty - report.filled)
        self.orders[report.order_id] = report

    def check_price(self, fill):
        order, given, price = fill.order, fill.order.instructions, fill.price
        if order.price is not None and given.type not in ("market", "stop"):
            assert order.side * (price - order.price) <= given.discretion
        lower, upper = self.bands
        assert lower is None or lower <= price <= upper
        if fill.liquidity is e.Liquidity.ROUTED:
            assert self.status is not e.Status.HALTED or given.strategy == "ROOC"
            return
        assert self.status is e.Status.TRADING
        if fill.liquidity is e.Liquidity.AUCTION:
            return
        self.check_role(fill)
        bid, ask = self.nbbo
        if given.peg in MIDPOINT_PEGS:
            assert bid <= ask
            assert order.side * (2 * price - bid - ask) <= 0
        if given.peg in MDOS and price % ONE_CENT and self.market.engine.rules.rulebook.venue == "EDGX":
            assert 2 * price == bid + ask
        if self.restricted and given.short is ShortSale.SHORT and given.displayed is False and bid:
            assert price > bid
        away = self.away(-order.side)
        if away and self.quotes_known and not given.iso and order.side * (price - away) > 0:
            assert bid > ask, "only a crossed market lets an order trade through"
            assert order.side * (price - (ask if order.side is Side.BUY else bid)) <= 5 * ONE_CENT

    def check_role(self, fill):
        order, given = fill.order, fill.order.instructions
        if fill.liquidity is e.Liquidity.REMOVED:
            rulebook = self.market.engine.rules.rulebook
            assert given.peg is not Peg.SUPPLEMENTAL
            if given.peg in MDOS:
                assert given.handling is not Handling.POST_ONLY
                assert rulebook.every_mdo_removes or (given.peg is Peg.MDO_QDP and rulebook.qdp_removes)
            elif given.handling is Handling.POST_ONLY and not given.peg:
                assert order.side * (order.price - fill.price) >= 62

    def away(self, side):
        prices = [quote.bid if side > 0 else quote.ask for quote in self.quotes]
        return (max if side > 0 else min)(filter(None, prices), default=None)

    def check_feed(self, event):
        self.seq += 1
        assert event.seq == self.seq
        match event:
            case e.Added():
                assert event.order_id not in self.feed
                self.show(event)
            case e.Modified():
                before = self.feed.pop(event.order_id)
                self.show(structs.replace(before, qty=event.qty, price=event.price), before.price)
            case e.Executed() | e.Reduced():
                shown = self.feed[event.order_id]
                assert 0 < event.qty <= shown.qty
                self.feed[event.order_id] = structs.replace(shown, qty=shown.qty - event.qty)
                if event.qty == shown.qty:
                    del self.feed[event.order_id]
            case e.Deleted():
                del self.feed[event.order_id]
            case e.StatusChanged():
                self.status, self.restricted = event.status, event.short_sale_restricted

    def show(self, shown, before=None):
        assert shown.price % ONE_CENT == 0
        assert all(
            shown.side * (other.price - shown.price) > 0 for other in self.feed.values() if other.side != shown.side
        )
        if report := self.orders.get(shown.order_id):  # else it is a refill, under an id of its own
            given = report.order.instructions
            assert given.displayed or (given.displayed is None and given.peg in (None, Peg.MDO))
            assert not given.max_floor or shown.qty <= given.max_floor + given.display_range
            away, advances = self.away(-shown.side), before is None or shown.side * (shown.price - before) > 0
            if away and advances and self.quotes_known and not given.iso:
                assert shown.side * (away - shown.price) > 0, "no display locks or crosses an away quote"
        self.feed[shown.order_id] = shown

    def check_books_agree(self):
        engine = self.market.engine
        book = engine.displayed(SYMBOL)
        rebuilt = sorted(self.feed.values(), key=lambda o: (-o.side, -o.side * o.price, not o.retail_priority))
        assert [(o.order_id, o.qty, o.price) for o in book.bids + book.asks] == [
            (o.order_id, o.qty, o.price) for o in rebuilt
        ]
        assert book.seq == self.seq
        assert engine.nbbo(SYMBOL) == self.nbbo
        lower, upper = self.bands
        assert not lower or (all(o.price <= upper for o in book.bids) and all(o.price >= lower for o in book.asks))
        for order_id, report in self.orders.items():
            assert engine.order(order_id).leaves == report.leaves

    def check_nothing_executable_rests(self):
        depth = self.market.engine.depth(SYMBOL)
        self.quotes = self.market.engine.symbol(SYMBOL).quotes
        for bid, ask in product(depth.bids, depth.asks):
            bid_reach, ask_reach = (self.reach_as_remover(interest) for interest in (bid, ask))
            if bid_reach >= ask.ranked or ask_reach <= bid.ranked:
                assert self.has_excuse(depth, bid, ask), (bid, ask)

    def reach_as_remover(self, interest):
        given, rulebook = self.orders[interest.order_id].order.instructions, self.market.engine.rules.rulebook
        removes = (given.discretion and rulebook.discretion_removes) or (
            given.peg is Peg.MDO_QDP and rulebook.qdp_removes
        )
        return interest.range_to if removes and given.handling is not Handling.POST_ONLY else interest.ranked

    def has_excuse(self, depth, bid, ask):
        given = [self.orders[interest.order_id].order.instructions for interest in (bid, ask)]
        if any(i.handling is Handling.POST_ONLY or i.peg in (Peg.SUPPLEMENTAL, Peg.MDO) or i.min_qty for i in given):
            return True
        if any(i.peg is Peg.MDO_QDP for i in given) and not self.market.engine.rules.rulebook.qdp_removes:
            return True
        if any(other.shown and other.shown >= ask.ranked and other is not bid for other in depth.bids):
            return True  # Rule 11.10(a)(4)(C)
        if any(other.shown and other.shown <= bid.ranked and other is not ask for other in depth.asks):
            return True
        if self.restricted and given[1].short and self.nbbo[0] >= ask.ranked:
            return True
        away_bid, away_ask = self.away(1), self.away(-1)
        lowest, highest = (
            max(self.reach_as_remover(ask), away_bid or 0),
            min(self.reach_as_remover(bid), away_ask or 10**10),
        )
        return lowest > highest  # any price would trade through an away quote


def audit(setup, seeds, **options):
    market = Market(**setup)
    auditor = Auditor(market)
    for seed in seeds:
        auditor.follow(lambda seed=seed: step(market, seed, **options))
    for order_id in market.ids.values():
        assert all(told.text for told in market.engine.history(order_id))


@pytest.mark.parametrize("setup", SETUPS[:2])
@random_runs(20)
def test_invariants_hold_for_any_mix_of_orders_and_quotes(setup, seeds):
    audit(setup, seeds)


@pytest.mark.parametrize("setup", SETUPS)
@random_runs(20)
def test_invariants_hold_through_halts_bands_routing_and_sessions(setup, seeds):
    audit(setup, seeds, whole_day=True, short_sales=True)


def seen(market, seed):
    outcome = step(market, seed, whole_day=True)
    return outcome.fills, outcome.cancels, outcome.reports, outcome.feed, market.nbbo


@pytest.mark.parametrize("setup", SETUPS)
@random_runs(15)
def test_mirrored_input_gives_mirrored_output(setup, seeds):
    buying, selling = Market(**setup), Market(**setup, mirrored=True)
    for seed in seeds:
        assert seen(buying, seed) == seen(selling, seed)
