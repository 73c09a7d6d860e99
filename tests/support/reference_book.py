"""A slow, obvious book to compare the engine with. It keeps one list, and works everything out afresh each time.

It knows limit orders (displayed, hidden, reserve, Retail Priority; Day, IOC and FOK), sliding, Price Adjust and hidden
pegs, against one two-sided away quote that never crosses a displayed order.
"""

from dataclasses import dataclass
from itertools import count

CENT, ROUND_LOT = 100, 100


@dataclass(eq=False)
class Order:
    name: str
    sign: int
    leaves: int
    limit: int | None
    displayed: bool = True
    max_floor: int = 0
    retail_priority: bool = False
    adjusts: bool = False
    peg: str | None = None
    time_in_force: str = "day"
    ranked: int | None = None
    shown: int | None = None
    shown_qty: int = 0
    time: int = 0
    reserve_time: int = 0


def cap(sign, *prices):
    """The least aggressive of those given."""
    return sign * min(sign * price for price in prices if price is not None)


class ReferenceBook:
    def __init__(self):
        self.orders, self.fills = [], []
        self.away = {1: None, -1: None}
        self.best = dict(self.away)
        self.clock = count(1)

    def own_quote(self, sign):
        shown = [o for o in self.orders if o.sign == sign and o.shown_qty]
        for price in sorted({o.shown for o in shown}, key=lambda price: -sign * price):
            if sum(o.shown_qty for o in shown if sign * (o.shown - price) >= 0) >= ROUND_LOT:
                return price
        return None

    def nbbo(self):
        sides = {sign: [p for p in (self.away[sign], self.own_quote(sign)) if p] for sign in (1, -1)}
        return {sign: cap(-sign, *prices) if prices else None for sign, prices in sides.items()}

    def midpoint(self):
        return (self.best[1] + self.best[-1]) // 2 if all(self.best.values()) else None

    def price_of(self, order):
        if not order.peg:
            return order.limit
        sign = order.sign
        reference = {"midpoint": self.midpoint(), "market": self.best[-sign]}.get(order.peg, self.best[sign])
        return reference and cap(sign, reference, order.limit)

    def class_of(self, order, reserve):
        """Rule 11.9(a)(2): its number in (A) or, at the midpoint, in (B)."""
        at_midpoint = order.ranked == self.midpoint()
        if reserve:
            return (5 if order.retail_priority else 6) + at_midpoint
        if order.displayed:
            return 1 if order.retail_priority else 2
        return 3 if not order.peg else 5 if order.peg == "midpoint" and at_midpoint else 4

    def queue(self, sign):
        """Each resting order's parts, best first: the order and the shares."""
        parts = []
        for o in (o for o in self.orders if o.sign == sign and o.ranked):
            front = o.shown_qty if o.displayed else o.leaves
            parts.append(((-sign * o.ranked, self.class_of(o, False), o.time), o, front))
            parts.append(((-sign * o.ranked, self.class_of(o, True), o.reserve_time), o, o.leaves - front))
        return [(order, shares) for _, order, shares in sorted(parts, key=lambda part: part[0]) if shares]

    def offers_to(self, order, reach):
        """Who would trade with an incoming order, in turn: the order, the shares and the price."""
        sign = order.sign
        return [(o, shares, o.ranked) for o, shares in self.queue(-sign) if sign * (reach - o.ranked) >= 0]

    def trade(self, provider, remover, shares, price):
        self.fills += [(provider.name, shares, price, "A"), (remover.name, shares, price, "R")]
        for order in (provider, remover):
            order.leaves -= shares
            order.shown_qty -= min(shares, order.shown_qty)
        self.orders = [order for order in self.orders if order.leaves]

    def enter(self, order):
        if price := self.price_of(order):
            offers = self.offers_to(order, cap(order.sign, price, self.away[-order.sign]))
            if order.time_in_force != "fok" or sum(shares for _, shares, _ in offers) >= order.leaves:
                for resting, shares, at in offers:
                    if order.leaves:
                        self.trade(resting, order, min(shares, order.leaves), at)
        if order.leaves and order.time_in_force == "day":
            self.orders.append(order)
            order.shown_qty = min(order.max_floor or order.leaves, order.leaves) if order.displayed else 0
            order.ranked, order.shown = self.place(order)
            order.time = order.reserve_time = next(self.clock)
        self.settle()

    def place(self, order):
        """Its ranked and displayed prices. Re-pricing is of the multiple kind."""
        sign, price, away = order.sign, self.price_of(order), self.away[-order.sign]
        if not price or not order.displayed:
            return price and cap(sign, price, away), None
        if sign * (away - price) > 0:
            ranked = shown = price
        elif order.shown == away:
            ranked = shown = away
        else:
            ranked, shown = away - sign * CENT if order.adjusts else away, away - sign * CENT
        meets_displayed = any(o.sign != sign and o.shown and sign * (ranked - o.shown) >= 0 for o in self.orders)
        return ranked, order.shown if meets_displayed else shown

    def cancel(self, name):
        self.orders = [order for order in self.orders if order.name != name]
        self.settle()

    def quote(self, bid, ask):
        self.away = {1: bid, -1: ask}
        self.settle()

    def settle(self):
        for order in sorted(self.orders, key=lambda o: o.time):
            if order.max_floor and order.shown_qty < min(ROUND_LOT, order.leaves):
                order.shown_qty, order.time = min(order.max_floor, order.leaves), next(self.clock)
                if order.shown == self.away[-order.sign]:  # a refill is a new display, so it may not lock
                    order.shown, order.reserve_time = None, order.time
                    order.ranked, order.shown = self.place(order)
        self.best = self.nbbo()
        moved = [o for o in sorted(self.orders, key=lambda o: o.time) if self.place(o) != (o.ranked, o.shown)]
        for order in moved:
            order.ranked, order.shown = self.place(order)
            order.time = order.reserve_time = next(self.clock)
        if moved or self.is_crossed():
            self.uncross()
            self.settle()

    def is_crossed(self):
        bids, asks = self.queue(1), self.queue(-1)
        return bool(bids and asks) and bids[0][0].ranked >= asks[0][0].ranked

    def uncross(self):
        """Of the best bid and offer, the later removes at the earlier's price, for as long as it is the later."""
        remover = None
        while self.is_crossed():
            best = self.queue(1)[0], self.queue(-1)[0]
            (earlier, offered), (later, _) = sorted(best, key=lambda part: part[0].reserve_time)
            if remover not in (None, later):
                return
            remover = later
            self.trade(earlier, later, min(offered, later.leaves), earlier.ranked)
