"""One command's trades in a symbol: the tape's prints, with the feed's ids and breaks for those of this exchange."""

from collections.abc import Sequence

from msgspec import Struct

from matching.events import Broken, Event, Executed, Printed, Traded
from matching.ids import ROUTED_EXECUTION
from matching.prices import Price

_EXECUTIONS = (Executed, Traded, Broken)


class Trade(Struct, frozen=True, gc=False):
    venue: str
    exec_id: int  # 0 unless it was matched here
    size: int
    price: Price


class Break(Struct, frozen=True, gc=False):
    venue: str
    exec_id: int


def trades_in(events: Sequence[Event], here: str) -> list[Trade | Break]:
    """A routed order's execution is the other venue's trade, so it has no id here, and no break here undoes it."""
    trades: list[Trade | Break] = []
    exec_id = broken = 0
    for event in events:
        if type(event) is Printed:  # the print of a match follows its execution on the feed
            trades.append(Trade(event.venue, exec_id if event.venue == here else 0, event.qty, event.price))
            exec_id = 0
        elif isinstance(event, _EXECUTIONS) and event.exec_id < ROUTED_EXECUTION:
            if isinstance(event, Broken):
                broken = event.exec_id
                trades.append(Break(here, broken))
            elif event.exec_id == broken:  # a correction, which the tape does not print again
                trades.append(Trade(here, broken, event.qty, event.price))
            else:
                exec_id = event.exec_id
    return trades
