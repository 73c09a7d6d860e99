"""The optional port controls that the engine's `Port` does not hold. A session that sets none pays for none.

They judge a new order, and a replace as the order that it would make. A refusal is a command, and so is journalled.
"""

import re
from collections.abc import Callable, Sequence

from msgspec import structs

from config.sessions import SessionSettings
from gateway.port_defaults import with_defaults
from gateway.rejects import Invalid
from matching.calendar import Phase
from matching.commands import CancelOrder, Command, ForceCancel, NewOrder, RejectAmendment, RejectOrder, ReplaceOrder
from matching.engine import Engine
from matching.instructions import OrderType, Peg, Side, TimeInForce
from matching.prices import Price, format_price
from matching.validation.combinations import IMMEDIATE, MARKET_TYPES, ROUTABLE

# It has the last word on a request that has passed the controls, and gives the commands that take its place.
Steering = Callable[[NewOrder | CancelOrder | ReplaceOrder], Sequence[Command]]

_TEST_SYMBOL = re.compile(r"Z.ZZT|.TEST(\..)?|ZBZX|ZTST")
_BEFORE_THE_OPEN = (Phase.ORDER_ENTRY, Phase.EARLY, Phase.PRE_OPENING)
_WAIT_FOR_THE_OPEN = (TimeInForce.RHO, TimeInForce.RTX)
_OUTLAST_THE_CLOSE = (TimeInForce.GTX, TimeInForce.PTX, TimeInForce.RTX)


class PortControls:
    def __init__(
        self, settings: SessionSettings, engine: Engine, drop_copy_is_down: Callable[[], bool] = lambda: False
    ) -> None:
        self._settings, self._engine, self._drop_copy_is_down = settings, engine, drop_copy_is_down
        self._last_terms: object = None
        self._repeats = 0
        self.checks = [
            check
            for check, wanted in (
                (self._iso, not (settings.allow_iso and settings.allow_directed_iso)),
                (self._hours, not (settings.allow_pre_market and settings.allow_post_market)),
                (self._unpriced, settings.market_orders_need_nbbo or not settings.allow_market_orders),
                (self._crossed_market, settings.reject_in_crossed_market),
                (self._fat_finger, settings.fat_finger_percent),
                (self._test_symbol, settings.test_symbols_only),
                (self._drop_copy, settings.drop_copy_grace_seconds is not None),
                (self._duplicates, settings.max_duplicate_orders),
            )
            if wanted
        ]
        self.steering: Steering | None = None
        self.screens = bool(self.checks)  # all that the order path looks at

    def steer(self, steering: Steering) -> None:
        """For outcomes on demand, and for certification."""
        self.steering, self.screens = steering, True

    def admit(self, order: NewOrder, *, has_exec_inst: bool) -> Sequence[Command]:
        """As `screen_order`, for one that no protocol has decoded, and which so lacks the port's defaults."""
        terms = with_defaults(order.instructions, self._settings, has_exec_inst=has_exec_inst)
        return self.screen_order(structs.replace(order, instructions=terms))

    def screen_order(self, order: NewOrder) -> Sequence[Command]:
        """The order or its refusal. The engine must have applied all that came before it."""
        try:
            for check in self.checks:
                check(order)
        except Invalid as invalid:
            return [RejectOrder(order, invalid.reason, invalid.text)]
        return self.steered(order)

    def steered(self, request: NewOrder | CancelOrder | ReplaceOrder) -> Sequence[Command]:
        return self.steering(request) if self.steering else [request]

    def screen_replace(self, request: ReplaceOrder) -> Sequence[Command]:
        """Likewise. One that only lowers the size lowers risk, and always passes."""
        replacement = self._engine.replacement(request) if self.checks else None
        if replacement is None or replacement.only_lowers_size:
            return self.steered(request)
        spared = (self._duplicates, self._crossed_market) if replacement.keeps_priority else (self._duplicates,)
        try:
            for check in self.checks:
                if check not in spared:
                    check(replacement.order)
        except Invalid as invalid:
            if invalid.reason != "x":
                return [RejectAmendment(request, invalid.reason, invalid.text)]
            # In a crossed market, a replace that would lose priority cancels the order.
            refusal = RejectAmendment(structs.replace(request, cancel_on_reject=False), "x", invalid.text)
            return [refusal, ForceCancel(replacement.order_id, "x", invalid.text)]
        return self.steered(request)

    def _iso(self, order: NewOrder) -> None:
        terms = order.instructions
        directed = (terms.strategy or (terms.handling in ROUTABLE and self._settings.default_strategy)) == "DIRC"
        if terms.iso and not (self._settings.allow_directed_iso if directed else self._settings.allow_iso):
            raise Invalid(f"{'directed ' * directed}ISOs are not allowed on this session", "A")

    def _hours(self, order: NewOrder) -> None:
        terms, phase = order.instructions, self._engine.phase
        early = phase in _BEFORE_THE_OPEN and terms.time_in_force not in _WAIT_FOR_THE_OPEN
        if early and not self._settings.allow_pre_market:
            raise Invalid("pre-market orders are not allowed on this session", "A")
        waits_all_day = terms.type is OrderType.STOP_LIMIT and terms.time_in_force in IMMEDIATE
        late = phase is Phase.POST_CLOSING or terms.time_in_force in _OUTLAST_THE_CLOSE or waits_all_day
        if (late or (terms.expire_time or 0) > self._engine.day.close) and not self._settings.allow_post_market:
            raise Invalid("post-market orders are not allowed on this session", "A")

    def _unpriced(self, order: NewOrder) -> None:
        if order.instructions.type in MARKET_TYPES and not self._settings.allow_market_orders:
            raise Invalid("market orders are not allowed on this session", "A")
        if _limit(order) is None and self._settings.market_orders_need_nbbo and self._far_side(order) is None:
            raise Invalid("an order without a price needs an NBBO on this session", "A")

    def _crossed_market(self, order: NewOrder) -> None:
        bid, ask = self._nbbo(order)
        if bid is not None and ask is not None and bid > ask:
            raise Invalid(f"the NBBO is crossed, {format_price(bid)} to {format_price(ask)}", "x")

    def _fat_finger(self, order: NewOrder) -> None:
        far, percent = self._far_side(order), self._settings.fat_finger_percent or 0
        price = self._furthest_price(order)
        if price is not None and far and order.side * (price - far) * 100 > far * percent:
            raise Invalid(f"{format_price(price)} is over {percent}% through {format_price(far)}", "m")

    def _furthest_price(self, order: NewOrder) -> Price | None:
        """Its limit with its discretion or, for a peg without a limit, where its offset puts it."""
        terms, (bid, ask) = order.instructions, self._nbbo(order)
        if limit := _limit(order):
            return limit + order.side * terms.discretion
        reference = ask if (order.side is Side.BUY) == (terms.peg is Peg.MARKET) else bid
        return reference + terms.peg_offset if reference and terms.peg_offset else None

    def _test_symbol(self, order: NewOrder) -> None:
        if not _TEST_SYMBOL.fullmatch(order.symbol):
            raise Invalid("this session may trade only test symbols, such as ZVZZT", "A")

    def _drop_copy(self, order: NewOrder) -> None:
        if self._drop_copy_is_down():
            raise Invalid("none of the firm's drop copy sessions is logged on", "A")

    def _duplicates(self, order: NewOrder) -> None:
        terms = (order.symbol, order.side, order.qty, _limit(order))
        self._last_terms, self._repeats = terms, self._repeats + 1 if terms == self._last_terms else 0
        if self._repeats > (allowed := self._settings.max_duplicate_orders or 0):
            raise Invalid(f"more than {allowed} orders in a row repeat the symbol, side, size and price", "m")

    def _nbbo(self, order: NewOrder) -> tuple[Price | None, Price | None]:
        return self._engine.nbbo(order.symbol) if self._engine.is_listed(order.symbol) else (None, None)

    def _far_side(self, order: NewOrder) -> Price | None:
        bid, ask = self._nbbo(order)
        return ask if order.side is Side.BUY else bid


def _limit(order: NewOrder) -> Price | None:
    """A market order may carry a price, which counts for nothing."""
    return None if order.instructions.type in MARKET_TYPES else order.price
