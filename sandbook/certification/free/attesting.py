"""Asks the operator for a figure from the client's own records, which the wire cannot show."""

import asyncio
from decimal import Decimal

from matching.prices import format_price
from sandbook.certification.free.board import Board, Inconclusive
from sandbook.certification.free.traffic import Order
from sandbook.certification.results import CaseResult
from sandbook.certification.stand_ins import Figure

_SETTLING_SECONDS = 0.05  # for a repeated report to leave, and for the rest of a burst to come
_WORDS: dict[Figure, tuple[str, str]] = {
    "filled": ("How many shares does your system show as filled on {}?", "the shares filled"),
    "remaining": ("How many shares does your system show as still open on {}?", "the shares still open"),
    "value": ("What dollar value (shares times price) does your system show for the fills on {}?", "the fills' value"),
}


async def attest(
    board: Board, result: CaseResult, order: Order, figure: Figure, *, stays_open: bool
) -> tuple[Decimal, Decimal, str]:
    """The answer, the right answer and what it is of. If the figure changes meanwhile, the question is put anew."""
    while True:
        await asyncio.sleep(_SETTLING_SECONDS)
        if figure == "remaining" and stays_open and not order.leaves:  # nothing is open, whatever the client made of it
            if not order.filled:
                raise Inconclusive(f"Order {order} ended before the question about it was answered.")
            figure = "filled"
        truth = _truth(order, figure)
        if (said := await _ask(board, result, order, figure, truth)) is not None:
            return said, truth, _WORDS[figure][1]


async def _ask(board: Board, result: CaseResult, order: Order, figure: Figure, truth: Decimal) -> Decimal | None:
    progress, traffic, asked_before = board.progress, board.traffic, len(order.amendments)
    details = {"cl_ord_id": order.entered.name, "figure": figure, "after_seq": traffic.tape.last_report_seq()}
    query = progress.put_query(result.number, _WORDS[figure][0].format(order), details)
    result.needs = f"Answer question {query.id}: {query.text}"

    def is_over() -> bool:
        for request in order.amendments[asked_before:]:
            if figure == "remaining" and not (request.found_open or request.may_have_crossed):
                raise Inconclusive(f"{request} came for order {order}, well after the client was told of its end.")
        return query.answer is not None or _truth(order, figure) != truth

    try:
        await traffic.until(is_over)
    finally:
        progress.queries.pop(query.id, None)
    return query.answer


def _truth(order: Order, figure: Figure) -> Decimal:
    if figure == "value":
        return Decimal(format_price(sum(fill.qty * fill.price for fill in order.told.fills)))
    return Decimal(order.filled if figure == "filled" else order.leaves)
