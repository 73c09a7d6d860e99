"""The lives of a lab's orders, as text."""

from sandbook_client.answers import OrderWithHistory
from sandbook_client.lab import Lab

_MOST_LISTED = 1_000  # the API's limit
_STEPS_AT_EACH_END = 15


def histories(lab: Lab, most: int = 20) -> str:
    """Of the latest orders since the last reset, oldest first."""
    orders = lab.orders(limit=_MOST_LISTED)
    told = [history(lab.order(order.order_id)) for order in reversed(orders[:most])]
    if len(orders) > most:
        told.insert(0, f"The latest {most} of {len(orders):,}{' or more' * (len(orders) == _MOST_LISTED)} orders.")
    return "\n\n".join(told) or "No order reached the exchange."


def history(order: OrderWithHistory) -> str:
    """The order, its state, and each step with its rule and the NBBO. The middle of a long life is left out."""
    limit = f" at {order.price}" if order.price else ""
    average = f" at {order.average_price}" if order.filled else ""
    steps = [
        f"  {step.time.time().isoformat('microseconds')} {step.text}{f' ({step.rule})' if step.rule else ''}"
        f"  [NBBO {step.nbbo.bid or 'none'} x {step.nbbo.ask or 'none'}]"
        for step in order.history
    ]
    if (skipped := len(steps) - 2 * _STEPS_AT_EACH_END) > 1:
        steps[_STEPS_AT_EACH_END:-_STEPS_AT_EACH_END] = [f"  ... {skipped:,} more steps"]
    name = f"{order.order_id}, ClOrdID {order.cl_ord_id} of {order.session}"
    terms = f"{order.side} {order.qty} {order.symbol}{limit}, {order.type}, {order.time_in_force}"
    return "\n".join(
        [f"{name}: {terms}. Now {order.state}: {order.filled} filled{average}, {order.leaves} left", *steps]
    )
