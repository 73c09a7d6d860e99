"""How a handler reaches the exchange."""

from typing import TYPE_CHECKING

from starlette.requests import HTTPConnection

if TYPE_CHECKING:
    from sandbook.exchange import Exchange


def exchange_of(request: HTTPConnection) -> "Exchange":
    exchange: Exchange = request.app.state.exchange
    return exchange
