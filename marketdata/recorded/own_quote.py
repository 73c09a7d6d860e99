"""Quotes and trades recorded for the simulated exchange itself, which become displayed orders on its book.

A side is at most two orders. Size that joins a price goes to the back of its queue, and size that leaves comes off the
back, so a user's order neither jumps the recorded size nor is jumped by it.
"""

from marketdata.recorded.background import AS_RECORDED
from marketdata.recorded.records import Sale
from matching.commands import BACKGROUND, Command, ExecuteRecorded, NewOrder, Quote, ReduceRecorded
from matching.engine import Engine
from matching.instructions import Side
from matching.prices import Price
from matching.views import OrderView


class OwnQuote:
    def __init__(self, engine: Engine, symbol: str) -> None:
        self._engine = engine
        self._symbol = symbol
        self._names = {side: (f"{symbol}:{side.name}:a", f"{symbol}:{side.name}:b") for side in Side}

    def standing(self, venue: str) -> Quote:
        """As the book now has it."""
        bids, asks = self._orders(Side.BUY), self._orders(Side.SELL)
        return Quote(venue, _price(bids), _size(bids), _price(asks), _size(asks))

    def set(self, quote: Quote) -> tuple[list[Command], list[Command]]:
        """What must leave the book, and what then joins it."""
        if quote.bid and quote.ask and quote.bid >= quote.ask:  # no one book can show that
            quote = Quote(quote.venue)
        bid_leaving, bid_joining = self._set_side(Side.BUY, quote.bid, quote.bid_size)
        ask_leaving, ask_joining = self._set_side(Side.SELL, quote.ask, quote.ask_size)
        return bid_leaving + ask_leaving, bid_joining + ask_joining

    def trade(self, sale: Sale) -> list[Command]:
        for side in Side:
            orders = self._orders(side)
            if _price(orders) == sale.price:
                front, back = orders[0], orders[-1]
                first = sale.qty if front is back else min(sale.qty, front.leaves)
                parts = ((front, first), (back, sale.qty - first))
                return [
                    ExecuteRecorded(self._symbol, side, qty, sale.price, order.order.cl_ord_id)
                    for order, qty in parts
                    if qty
                ]
        best = self._engine.symbol(self._symbol).best  # a user's order may be all that is left at the price
        resting = {best.bid: Side.BUY, best.ask: Side.SELL}.get(sale.price)
        return [ExecuteRecorded(self._symbol, resting, sale.qty, sale.price)]

    def _orders(self, side: Side) -> list[OrderView]:
        """Oldest first."""
        orders = [order for name in self._names[side] if (order := self._engine.live_order(BACKGROUND, name))]
        return sorted(orders, key=lambda order: order.order_id)

    def _set_side(self, side: Side, price: Price | None, size: int) -> tuple[list[Command], list[Command]]:
        orders = self._orders(side)
        kept = size if _price(orders) == price else 0
        if len(orders) > 1 and kept > _size(orders):
            kept = orders[0].leaves  # the order at the back is entered again, larger
        leaving: list[Command] = []
        free = list(self._names[side])
        for order in orders:
            name, stays = order.order.cl_ord_id, min(kept, order.leaves)
            if stays < order.leaves:
                leaving.append(ReduceRecorded(name, order.leaves - stays))
            if stays:
                free.remove(name)
            kept -= stays
            size -= stays
        return leaving, [NewOrder(BACKGROUND, free[0], self._symbol, side, size, price, AS_RECORDED)] if size else []


def _price(orders: list[OrderView]) -> Price | None:
    return orders[0].order.price if orders else None


def _size(orders: list[OrderView]) -> int:
    return sum(order.leaves for order in orders)
