"""One command for each action of the control API."""

import sys
import threading
from contextlib import suppress
from typing import Annotated, Any

import typer

from config.errors import BadInput
from sandbook.client.control import Control, segment
from sandbook.client.options import Token, Url

app = typer.Typer()

_PANEL = "Control a running exchange"
_NO_PRICE = "-"
_PROGRESS_SECONDS = 3.0

Symbol = Annotated[str, typer.Argument(metavar="SYMBOL")]
Venue = Annotated[str, typer.Option(help="The away venue.")]
ExecId = Annotated[str, typer.Argument(metavar="EXEC_ID", help="Tag 17 of either side's fill.")]


def _act(url: str | None, token: str | None, method: str, symbol: str, action: str, body: object = None) -> None:
    print(_describe(Control(url, token).call(method, f"/symbols/{segment(symbol)}{action}", body)))


def _describe(symbol: dict[str, Any]) -> str:
    nbbo, bands = symbol["nbbo"], symbol["bands"]
    bid, ask = (f"{nbbo[f'{side}_size']} at {nbbo[side]}" if nbbo[side] else "none" for side in ("bid", "ask"))
    facts = [
        symbol["status"] + ", waiting for the listing market's price" * symbol["awaiting_price"],
        f"best bid {bid}, best offer {ask}",
        symbol["last_sale"] and f"last sale {symbol['last_sale']}",
        bands and f"bands {bands['lower']} to {bands['upper']}",
        symbol["short_sale_restricted"] and "short sales restricted",
        symbol["retail_liquidity"] != "none" and f"retail liquidity: {symbol['retail_liquidity']}",
    ]
    return f"{symbol['symbol']}: {'; '.join(filter(None, facts))}"


def _describe_clock(clock: dict[str, Any]) -> str:
    return f"{clock['time']}, {clock['phase'].replace('_', ' ')}, at speed {clock['speed']:g}"


def _step(control: Control, body: object) -> Any:
    """A step plays the whole market on its way, so a long one says how far it has got."""
    ended = threading.Event()

    def tell_progress() -> None:
        with suppress(BadInput):  # the step's own call reports it
            while not ended.wait(_PROGRESS_SECONDS):
                print(f"at {control.call('GET', '/clock')['time'][:19]}; Ctrl-C ends the step here", file=sys.stderr)

    threading.Thread(target=tell_progress, daemon=True).start()
    try:
        return control.call("POST", "/clock/advance", body)
    finally:
        ended.set()


@app.command(rich_help_panel=_PANEL)
def status(symbol: Symbol, url: Url = None, token: Token = None) -> None:
    """Show a symbol's status, NBBO and bands."""
    _act(url, token, "GET", symbol, "")


@app.command(rich_help_panel=_PANEL)
def halt(symbol: Symbol, url: Url = None, token: Token = None) -> None:
    """Halt a symbol."""
    _act(url, token, "POST", symbol, "/halt")


@app.command(rich_help_panel=_PANEL)
def resume(symbol: Symbol, url: Url = None, token: Token = None) -> None:
    """End a halt, as the listing exchange does. The symbol re-opens on that exchange's next prices."""
    _act(url, token, "POST", symbol, "/resume")


@app.command("open", rich_help_panel=_PANEL)
def open_symbol(symbol: Symbol, url: Url = None, token: Token = None) -> None:
    """Open a symbol at once, as the operator."""
    _act(url, token, "POST", symbol, "/open")


@app.command(rich_help_panel=_PANEL)
def quote(
    symbol: Symbol,
    bid: Annotated[str, typer.Argument(metavar="BID", help="A price, or - for none.")],
    ask: Annotated[str, typer.Argument(metavar="ASK", help="A price, or - for none.")],
    venue: Venue = "NYSE",
    size: Annotated[int, typer.Option(help="Shares on each side.")] = 100,
    ask_size: Annotated[int | None, typer.Option(help="Shares offered, if not --size.")] = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Set one away venue's quote."""
    prices = {side: None if price == _NO_PRICE else price for side, price in (("bid", bid), ("ask", ask))}
    sizes = {"bid_size": size, "ask_size": size if ask_size is None else ask_size}
    _act(url, token, "PUT", symbol, "/quote", {"venue": venue, **prices, **sizes})


@app.command(rich_help_panel=_PANEL)
def trade(
    symbol: Symbol,
    price: Annotated[str, typer.Argument(metavar="PRICE")],
    venue: Venue = "NYSE",
    size: Annotated[int, typer.Option(help="Shares.")] = 100,
    url: Url = None,
    token: Token = None,
) -> None:
    """Report a trade on another venue."""
    _act(url, token, "POST", symbol, "/trades", {"venue": venue, "price": price, "size": size})


@app.command(rich_help_panel=_PANEL)
def dark(
    symbol: Symbol,
    bid_size: Annotated[int, typer.Argument(metavar="BID_SIZE")],
    ask_size: Annotated[int, typer.Argument(metavar="ASK_SIZE")],
    venue: Venue = "DARK",
    url: Url = None,
    token: Token = None,
) -> None:
    """Set the shares that a dark venue will buy and sell at the midpoint."""
    _act(url, token, "PUT", symbol, "/dark-liquidity", {"venue": venue, "bid_size": bid_size, "ask_size": ask_size})


@app.command(rich_help_panel=_PANEL)
def bands(
    symbol: Symbol,
    lower: Annotated[str | None, typer.Argument(metavar="LOWER")] = None,
    upper: Annotated[str | None, typer.Argument(metavar="UPPER")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Take away the bands that were set.")] = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Set a symbol's Limit Up-Limit Down bands."""
    if (lower, upper).count(None) != (2 if clear else 0):
        raise BadInput("give the lower and the upper band, or --clear")
    _act(url, token, "PUT", symbol, "/bands", {"lower": lower, "upper": upper})


@app.command(rich_help_panel=_PANEL)
def restrict(
    symbol: Symbol,
    lift: Annotated[bool, typer.Option("--lift", help="End the restriction.")] = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Restrict short sales in a symbol, under Rule 201."""
    _act(url, token, "PUT", symbol, "/short-sale-restriction", {"active": not lift})


@app.command(rich_help_panel=_PANEL)
def breaker(
    level: Annotated[int, typer.Argument(metavar="LEVEL", help="1, 2 or 3.")], url: Url = None, token: Token = None
) -> None:
    """Trip a market-wide circuit breaker."""
    clock = Control(url, token).call("POST", "/breaker", {"level": level})
    print(f"Level {level} Market Decline at {clock['time']}")


@app.command(rich_help_panel=_PANEL)
def clock(
    advance: Annotated[str | None, typer.Option(metavar="SECONDS", help="Step forward by this much.")] = None,
    to: Annotated[
        str | None, typer.Option(metavar="TIME", help="Step to 2026-03-02T16:00:00, or today's 16:00.")
    ] = None,
    speed: Annotated[str | None, typer.Option(metavar="X", help="Simulated seconds per real second.")] = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Show the simulated clock, step it, or set its speed."""
    control = Control(url, token)
    answer = control.call("GET", "/clock")
    if to and "-" not in to:
        hour, colon, rest = to.partition(":")
        to = f"{answer['time'][:10]}T{hour.zfill(2)}{colon}{rest}"
    if advance is not None or to is not None:
        answer = _step(control, {"seconds": advance, "to": to})
    if speed is not None:
        answer = control.call("PUT", "/clock/speed", {"speed": speed})
    print(_describe_clock(answer))


@app.command(rich_help_panel=_PANEL)
def bust(exec_id: ExecId, url: Url = None, token: Token = None) -> None:
    """Break a trade."""
    answer = Control(url, token).call("POST", f"/executions/{segment(exec_id)}/bust")
    print(f"{answer['exec_id']}: {answer['state']}")


@app.command(rich_help_panel=_PANEL)
def correct(
    exec_id: ExecId, price: Annotated[str, typer.Argument(metavar="PRICE")], url: Url = None, token: Token = None
) -> None:
    """Correct a trade's price."""
    answer = Control(url, token).call("POST", f"/executions/{segment(exec_id)}/correct", {"price": price})
    print(f"{answer['exec_id']}: {answer['state']}")


@app.command(rich_help_panel=_PANEL)
def reset(
    report: Annotated[bool, typer.Option("--report", help="Send a cancel for each live order.")] = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Go on with this seed.")] = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Empty the exchange, and take its clock and market back to the start."""
    body = {"report": report} | ({} if seed is None else {"seed": seed})
    print(f"Reset to {_describe_clock(Control(url, token).call('POST', '/reset', body))}")
