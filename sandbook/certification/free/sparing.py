"""Which orders and requests a case may have. One that would end or refuse them stands back while another needs them."""

from matching.commands import Deed, NewOrder
from matching.events import Liquidity
from matching.instructions import Handling, OrderType
from matching.prices import ONE_CENT, ONE_DOLLAR
from matching.validation.combinations import IMMEDIATE
from sandbook.certification.free.board import Board
from sandbook.certification.free.reading import Ask, Chain, fits
from sandbook.certification.free.spotting import Spotter, completed
from sandbook.certification.free.traffic import Order, Request

_PLENTY = 3  # so many orders replaced only once, and the client is taken to have more to come
_MANY = 20  # likewise, left untouched


class Sparing:
    def __init__(self, board: Board, spotter: Spotter) -> None:
        self._board, self._traffic, self._spotter = board, board.traffic, spotter
        self.awaited: list[Ask] = []  # by cases that have already acted

    def spare_order(self, chain: Chain) -> Order | None:
        """A fresh one at once. One that has served another case, or that this one would end too soon, in a lull."""
        traffic = self._traffic
        if not self._board.may_provoke or (
            chain.ends_its_order and self._is_needed_open(len(traffic.held_orders()) - 1)
        ):
            return None
        for order in sorted(traffic.held_orders(), key=lambda order: order.filled):
            if not order.case and suits(chain, order.entered, order.terms, order.leaves):
                is_early = order.told.fills or (chain.ends_its_order and self._spotter.wanted(order))
                if not is_early or traffic.seems_done():
                    return order
        return None

    def _is_needed_open(self, others: int) -> bool:
        return others < 1 and self._board.needs_an_open_order

    def may_reject(self, chain: Chain, request: Request, terms: NewOrder) -> bool:
        """While a cancel or replace is wanted, any order that can rest may be the one for it."""
        if terms.instructions.time_in_force in IMMEDIATE:
            return True
        untouched = sum(not each.amendments for each in self._traffic.held_orders())
        if not (request.order and suits(chain, request, terms, terms.qty)) or self._is_needed_open(untouched):
            return False
        has_many = untouched >= _MANY or self._traffic.orders_amended.total() >= 2 * _PLENTY
        return has_many or not self._spotter.wanted(request.order)

    def may_refuse(self, request: Request, order: Order) -> bool:
        if order.meddled or any(ask.like and fits(ask, request) for ask in self.awaited):
            return False
        wanted = self._spotter.wanted(order)
        is_first_of_a_chain = request.kind == "replace" and wanted and self._traffic.orders_amended["replace"] < _PLENTY
        return not (is_first_of_a_chain or any(completed(chain, request) for chain in wanted))


def suits(chain: Chain, request: Request, terms: NewOrder, leaves: int) -> bool:
    """A held limit order to which the case could really happen, with room for fills that will show in their value."""
    given, shares = terms.instructions, [max(terms.qty * act.percent // 100, 1) for act in chain.acts if act.percent]
    better = min((act.better for act in chain.acts if act.better), default=0)
    is_routed = any(act.liquidity == Liquidity.ROUTED for act in chain.acts)
    is_queued = any(act.deed is Deed.QUEUE for act in chain.acts)
    return (
        fits(chain.order, request)
        and given.type is OrderType.LIMIT
        and bool(request.order and request.order.is_held and not request.order.is_marketable)
        and not (is_routed and (given.iso or given.handling in (Handling.BOOK_ONLY, Handling.POST_ONLY)))
        and not (is_queued and given.handling is Handling.POST_ONLY)
        and not given.min_qty
        and sum(shares) < leaves
        and (not better or ((terms.price or 0) >= ONE_DOLLAR and better * min(shares, default=leaves) >= 2 * ONE_CENT))
    )
