"""Which orders are held off the book, where only a case can touch them. The engine handles the rest as usual."""

from collections.abc import Sequence

from msgspec import structs

from gateway.rejects import Invalid
from matching.commands import Act, Command, Deed, EndHold, NewOrder, RejectOrder, ReplaceOrder
from matching.instructions import OrderType
from matching.validation.combinations import IMMEDIATE
from sandbook.certification.free.board import Board
from sandbook.certification.free.market import Market, against, reaches
from sandbook.certification.free.provoking import Provoker
from sandbook.certification.free.spotting import Spotter
from sandbook.certification.free.traffic import Order, Request

_SETTLING_SECONDS = 0.2  # for the cases to take the orders that they need


class Holder:
    def __init__(self, board: Board, spotter: Spotter, provoker: Provoker) -> None:
        self._board, self._traffic, self._spotter, self._provoker = board, board.traffic, spotter, provoker
        self._market = Market(board.exchange.engine)

    def steer(self, request: Request, command: Command) -> Sequence[Command]:
        """The commands that take the request's place."""
        order = request.order
        if order and isinstance(command, NewOrder):
            try:
                return self._enter(request, order, command)
            except Invalid as invalid:
                return [RejectOrder(command, invalid.reason, invalid.text)]
        if isinstance(command, ReplaceOrder) and order and not order.is_held:
            new = self._board.exchange.engine.replacement(command)
            return against(new.order, self._market.far_side(new.order), [command]) if new else [command]
        return self._provoker.steer(request, command)

    def _enter(self, request: Request, order: Order, terms: NewOrder) -> Sequence[Command]:
        far_side = self._market.far_side(terms)
        ahead, terms = self._market.make_room(terms)
        order.is_marketable = far_side is not None
        may_serve = not order.is_marketable and self._is_one_needed()
        order.is_held = _can_rest(terms) and (may_serve or bool(self._spotter.wanted(order)))
        if not order.is_held:
            return [*ahead, *against(terms, far_side, self._provoker.steer(request, terms))]
        return [*ahead, *self._provoker.steer(request, structs.replace(terms, outcome=(Act(Deed.ACK),)))]

    def release(self) -> None:
        """One that would trade goes to the book in a lull, and any once no case can use it."""
        traffic, core = self._traffic, self._board.exchange.core
        core.flush()
        if traffic.quiet_seconds < _SETTLING_SECONDS or not self._board.may_provoke:
            return
        free = [order for order in traffic.held_orders() if not order.case]
        if not traffic.seems_done():
            free = [order for order in free if not self._spotter.wanted(order)]
        due = [order for order in free if self._would_trade(order.terms, free) or self._is_of_no_use(order)]
        if self._board.needs_an_open_order and len(due) == len(traffic.held_orders()):
            due = [order for order in due if order.is_marketable]
        for order in due:
            traffic.let_go(order)
            order.meddled |= self._would_trade(order.terms, free)
            for command in against(order.terms, self._market.far_side(order.terms), [EndHold(order.told.order_id)]):
                core.submit(command)

    def _is_one_needed(self) -> bool:
        return self._board.needs_an_open_order or any(each.provokes for each in self._board.waiting())

    def _is_of_no_use(self, order: Order) -> bool:
        return not (self._is_one_needed() or self._spotter.wanted(order))

    def _would_trade(self, terms: NewOrder, others: Sequence[Order]) -> bool:
        contra = (
            each.terms.price for each in others if (each.terms.symbol, -each.terms.side) == (terms.symbol, terms.side)
        )
        far_side = self._board.exchange.engine.nbbo(terms.symbol)[terms.side > 0]
        return any(price and reaches(terms, price) for price in (far_side, *contra))


def _can_rest(terms: NewOrder) -> bool:
    given = terms.instructions
    return given.type is not OrderType.MARKET and given.time_in_force not in IMMEDIATE
