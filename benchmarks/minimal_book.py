"""The yardstick for the engine: a price-time book in plain Python, with no rules, that emits the same events."""

from bisect import bisect_left, insort
from collections import OrderedDict

from matching.commands import ExecuteRecorded, NewOrder, ReduceRecorded
from matching.events import Added, Deleted, Executed, NbboChanged, Printed, Reduced, Traded
from matching.ids import FIRST_ORDER_ID

ROUND_LOT = 100


class Order:
    __slots__ = ("id", "name", "price", "qty", "side")

    def __init__(self, order_id, name, side, qty, price):
        self.id, self.name, self.side, self.qty, self.price = order_id, name, side, qty, price


class MinimalBook:
    def __init__(self, symbol):
        self.symbol = symbol
        self.queues = {1: {}, -1: {}}  # by side, then by signed price
        self.sizes = {1: {}, -1: {}}
        self.keys = {1: [], -1: []}
        self.best = {1: None, -1: None}
        self.orders = {}
        self.seq, self.order_id, self.exec_id = 0, FIRST_ORDER_ID, 0
        self.handlers = {NewOrder: self.enter, ReduceRecorded: self.reduce, ExecuteRecorded: self.execute}

    def apply(self, time, command):
        self.time, self.events = time, []
        self.handlers[type(command)](command)
        return self.events

    def head(self):
        self.seq += 1
        return self.time, self.symbol, self.seq

    def enter(self, new):
        self.order_id += 1
        side, key = int(new.side), new.side * new.price
        order, contra = Order(self.order_id, new.cl_ord_id, side, new.qty, new.price), self.keys[-side]
        while order.qty and contra and contra[-1] >= -key:
            resting = next(iter(self.queues[-side][contra[-1]].values()))
            qty = min(order.qty, resting.qty)
            order.qty -= qty
            self.fill(resting, qty, resting.price)
        if order.qty:
            if key not in self.queues[side]:
                self.queues[side][key], self.sizes[side][key] = OrderedDict(), 0
                insort(self.keys[side], key)
            self.queues[side][key][order.id] = self.orders[order.name] = order
            self.sizes[side][key] += order.qty
            self.events.append(Added(*self.head(), order.id, new.side, order.qty, order.price, None, False))
            self.requote(order)

    def reduce(self, command):
        if order := self.orders.get(command.cl_ord_id):
            qty = min(command.qty or order.qty, order.qty)
            self.events.append(
                Reduced(*self.head(), order.id, qty) if qty < order.qty else Deleted(*self.head(), order.id)
            )
            self.take(order, qty)

    def execute(self, command):
        if order := self.orders.get(command.cl_ord_id):
            self.fill(order, min(command.qty, order.qty), command.price)
        else:
            self.exec_id += 1
            self.events.append(Traded(*self.head(), command.qty, command.price, self.exec_id))
            self.events.append(Printed(self.time, self.symbol, "EDGX", command.qty, command.price))

    def fill(self, order, qty, price):
        self.exec_id += 1
        self.events.append(
            Executed(*self.head(), order.id, qty, price, self.exec_id, order.qty - qty, price == order.price)
        )
        self.events.append(Printed(self.time, self.symbol, "EDGX", qty, price))
        self.take(order, qty)

    def take(self, order, qty):
        side, key = order.side, order.side * order.price
        order.qty -= qty
        self.sizes[side][key] -= qty
        if not order.qty:
            del self.orders[order.name], self.queues[side][key][order.id]
            if not self.queues[side][key]:
                del self.queues[side][key], self.sizes[side][key], self.keys[side][bisect_left(self.keys[side], key)]
        self.requote(order)

    def requote(self, changed):
        side, shares, best = changed.side, 0, None
        if self.best[side] is not None and side * (changed.price - self.best[side]) < 0:
            return
        for key in reversed(self.keys[side]):
            shares += self.sizes[side][key]
            if shares >= ROUND_LOT:
                best = side * key
                break
        if best != self.best[side]:
            self.best[side] = best
            self.events.append(NbboChanged(self.time, self.symbol, self.best[1], self.best[-1]))
