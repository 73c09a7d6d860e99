"""Gives an order the outcome of the first rule that it matches. The engine plays it."""

from collections.abc import Sequence

from msgspec import structs

from config.errors import BadInput
from config.outcomes import shipped_table
from config.settings import Settings
from gateway.gateway import Gateway
from matching.commands import CancelOrder, Command, NewOrder, ReplaceOrder
from matching.engine import Engine


def steer_by_rules(gateway: Gateway, engine: Engine, settings: Settings) -> None:
    """Without rules it leaves the order path as it is. Raises `BadInput`."""
    rules = settings.outcomes + (shipped_table() if settings.outcome_table else ())
    for rule in rules:
        if rule.symbol and not engine.is_listed(rule.symbol):
            raise BadInput(f"[[outcomes]]: {rule.symbol} is not listed: add it under [[symbols]]")

    def steering(request: NewOrder | CancelOrder | ReplaceOrder) -> Sequence[Command]:
        if type(request) is NewOrder and (rule := next((each for each in rules if each.matches(request)), None)):
            return [structs.replace(request, outcome=rule.answer)]
        return [request]

    for session in settings.sessions if rules else ():
        gateway.controls(session.comp_id).steer(steering)
