"""The control API, one method a call."""

import os
from datetime import datetime, time, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal, Unpack

from sandbook_client import answers
from sandbook_client.algos import run_algo
from sandbook_client.child import Command
from sandbook_client.decoding import decode
from sandbook_client.errors import SandbookError
from sandbook_client.reports import Report
from sandbook_client.terms import OrderTerms, Price, Side
from sandbook_client.transport import Transport, given, segment


class Lab:
    """A running exchange. A call returns once it has been applied, and raises `Refused` or `SandbookError`.

    The token defaults to that of SANDBOOK_API_TOKEN or SANDBOOK_API_TOKEN_FILE. `timeout` is in seconds, and holds for
    every call but a step of the clock and the report.
    """

    def __init__(self, url: str, token: str | None = None, *, timeout: float | None = 60) -> None:
        self._transport = Transport(url, _token_from_environment() if token is None else token)
        self.url, self.host, self.timeout = self._transport.url, self._transport.host, timeout

    def __repr__(self) -> str:
        return f"Lab({self.url!r})"

    def call(self, method: str, path: str, body: object = None, **query: object) -> Any:
        """Any call under /api/v1, with its answer as plain JSON."""
        __tracebackhide__ = True
        return self._transport.request(method, f"/api/v1{path}", body, given(**query), self.timeout)

    # The exchange

    def exchange(self) -> answers.Exchange:
        return decode(answers.Exchange, self.call("GET", "/exchange"))

    @cached_property
    def ports(self) -> dict[str, Any]:
        """As the lab knows them: a container may publish them under other numbers."""
        return self.exchange().ports

    @property
    def fix_port(self) -> int:
        return int(self.ports["fix_port"])

    def health(self) -> answers.Health:
        return decode(answers.Health, self._transport.request("GET", "/healthz", None, {}, self.timeout))

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return str(self._transport.request("GET", "/metrics", None, {}, self.timeout))

    def feed(self) -> dict[str, Any]:
        return dict(self.call("GET", "/feed"))

    def reset(self, *, seed: int | None = None, report: bool = False) -> answers.Clock:
        """Empty the exchange, and begin a new run. With `report`, each live order's session gets a cancel."""
        return decode(answers.Clock, self.call("POST", "/reset", given(seed=seed, report=report)))

    def report(self) -> Report:
        """Of the present run: all since the last reset."""
        return decode(Report, self._transport.request("GET", "/api/v1/report", None, {}, None))

    def trip_breaker(self, level: Literal[1, 2, 3]) -> answers.Clock:
        return decode(answers.Clock, self.call("POST", "/breaker", {"level": level}))

    def bust(self, exec_id: str) -> None:
        self.call("POST", f"/executions/{segment(exec_id)}/bust")

    def correct(self, exec_id: str, price: Price) -> None:
        self.call("POST", f"/executions/{segment(exec_id)}/correct", {"price": price})

    # Algos

    def run_algo(self, command: Command, *, timeout: float = 600) -> str:
        """Run a program to the end of its run, and return its output. Raises `RunFailed`.

        `{host}`, `{fix_port}`, `{http_port}`, `{mqtt_port}` and `{seed}` in the command are filled in, and also set as
        SANDBOOK_HOST and so on. It is run without a shell.
        """
        __tracebackhide__ = True
        ports = {name: port for name, port in self.ports.items() if name.endswith("_port")}
        values = {"host": self.host, "url": self.url, "seed": self.exchange().seed, **ports}
        return run_algo(command, values, timeout, self._has_exited, partial(self._see_the_run_out, self.clock().time))

    def _has_exited(self) -> bool:
        return False

    def _see_the_run_out(self, began: datetime, timeout: float) -> None:
        """Of a lab that somebody else started, we know no end."""

    # The clock

    def clock(self) -> answers.Clock:
        return decode(answers.Clock, self.call("GET", "/clock"))

    def advance(self, seconds: float | timedelta) -> answers.Clock:
        """Fire every timer and market event of so many simulated seconds."""
        return self._step(seconds=seconds.total_seconds() if isinstance(seconds, timedelta) else seconds)

    def advance_to(self, when: datetime | time | str) -> answers.Clock:
        """A time of day, such as "16:00", is on the clock's present date. Without an offset it is US Eastern."""
        text = when if isinstance(when, str) else when.isoformat()
        if ":" in text[:3]:
            text = f"{self.clock().time.date()}T{'0' * (text[1] == ':')}{text}"
        return self._step(to=text)

    def set_speed(self, speed: float) -> answers.Clock:
        """Simulated seconds per real second."""
        return decode(answers.Clock, self.call("PUT", "/clock/speed", {"speed": speed}))

    def _step(self, **body: object) -> answers.Clock:
        return decode(answers.Clock, self._transport.request("POST", "/api/v1/clock/advance", body, {}, None))

    # Symbols

    def symbols(self) -> list[answers.SymbolRow]:
        return decode(list[answers.SymbolRow], self.call("GET", "/symbols")["symbols"])

    def symbol(self, symbol: str) -> answers.Symbol:
        return self._symbol("GET", symbol)

    def book(self, symbol: str) -> answers.Book:
        """The displayed orders, in priority order."""
        return decode(answers.Book, self.call("GET", f"/symbols/{segment(symbol)}/book"))

    def quote(
        self,
        symbol: str,
        bid: Price | None,
        ask: Price | None,
        *,
        bid_size: int = 100,
        ask_size: int = 100,
        venue: str = "NYSE",
    ) -> answers.Symbol:
        """Set an away venue's quote. None withdraws a side."""
        return self._symbol(
            "PUT", symbol, "/quote", venue=venue, bid=bid, bid_size=bid_size, ask=ask, ask_size=ask_size
        )

    def trade(
        self, symbol: str, price: Price, size: int = 100, *, venue: str = "NYSE", last_sale: bool = True
    ) -> answers.Symbol:
        """Report a trade on an away venue."""
        return self._symbol("POST", symbol, "/trades", venue=venue, price=price, size=size, last_sale=last_sale)

    def set_dark_liquidity(self, symbol: str, bid_size: int, ask_size: int, *, venue: str = "DARK") -> answers.Symbol:
        """Shares at the midpoint, for routed orders."""
        return self._symbol("PUT", symbol, "/dark-liquidity", venue=venue, bid_size=bid_size, ask_size=ask_size)

    def set_bands(self, symbol: str, lower: Price, upper: Price) -> answers.Symbol:
        return self._symbol("PUT", symbol, "/bands", lower=lower, upper=upper)

    def clear_bands(self, symbol: str) -> answers.Symbol:
        return self._symbol("DELETE", symbol, "/bands")

    def restrict_short_sales(self, symbol: str, active: bool = True) -> answers.Symbol:
        return self._symbol("PUT", symbol, "/short-sale-restriction", active=active)

    def halt(self, symbol: str) -> answers.Symbol:
        return self._symbol("POST", symbol, "/halt")

    def resume(self, symbol: str) -> answers.Symbol:
        """The listing exchange's resumption, which arms the re-opening."""
        return self._symbol("POST", symbol, "/resume")

    def open(self, symbol: str) -> answers.Symbol:
        """The operator's open."""
        return self._symbol("POST", symbol, "/open")

    def _symbol(self, method: str, symbol: str, action: str = "", **body: object) -> answers.Symbol:
        __tracebackhide__ = True
        return decode(answers.Symbol, self.call(method, f"/symbols/{segment(symbol)}{action}", body or None))

    # Orders

    def enter(
        self, session: str, side: Side, qty: int, symbol: str, price: Price | None = None, **terms: Unpack[OrderTerms]
    ) -> answers.OrderWithHistory:
        """Enter an order for a session, which gets its reports. A rejected one comes back in the state `rejected`."""
        body = given(session=session, side=side, qty=qty, symbol=symbol, price=price, **terms)
        return decode(answers.OrderWithHistory, self.call("POST", "/orders", body))

    def order(self, name: str, *, session: str | None = None) -> answers.OrderWithHistory:
        """By its OrderID, or any ClOrdID that it has had."""
        return decode(answers.OrderWithHistory, self.call("GET", f"/orders/{segment(name)}", session=session))

    def cancel(self, name: str, *, session: str | None = None) -> answers.OrderWithHistory:
        """Its session gets an unsolicited cancel."""
        return decode(answers.OrderWithHistory, self.call("DELETE", f"/orders/{segment(name)}", session=session))

    def orders(self, *, session: str | None = None, symbol: str | None = None, limit: int = 100) -> list[answers.Order]:
        """Newest first."""
        answer = self.call("GET", "/orders", session=session, symbol=symbol, limit=limit)
        return decode(list[answers.Order], answer["orders"])

    # Sessions and faults

    def sessions(self) -> list[answers.Session]:
        return decode(list[answers.Session], self.call("GET", "/sessions")["sessions"])

    def refused_logons(self) -> list[answers.RefusedLogon]:
        """The latest, oldest first."""
        return decode(list[answers.RefusedLogon], self.call("GET", "/sessions")["refused_logons"])

    def session(self, comp_id: str) -> answers.Session:
        return self._session("GET", comp_id)

    def messages(self, comp_id: str) -> list[answers.Message]:
        """The latest as they were on the wire, oldest first."""
        return decode(list[answers.Message], self.call("GET", f"/sessions/{segment(comp_id)}/messages")["messages"])

    def review(self, comp_id: str) -> answers.Review:
        """What production would have refused or frowned on, since the lab started."""
        return decode(answers.Review, self.call("GET", f"/sessions/{segment(comp_id)}/review"))

    def set_sequence(self, comp_id: str, *, next_in: int | None = None, next_out: int | None = None) -> answers.Session:
        return self._session("PUT", comp_id, "/sequence", given(next_in=next_in, next_out=next_out))

    def inject(self, comp_id: str, fault: str, **keys: object) -> answers.Session:
        """Such as `inject("BROKER1", "withhold", count=2)`."""
        return self._session("POST", comp_id, "/faults", {"fault": fault, **keys})

    def clear_faults(self, comp_id: str) -> answers.Session:
        return self._session("DELETE", comp_id, "/faults")

    def _session(self, method: str, comp_id: str, action: str = "", body: object = None) -> answers.Session:
        __tracebackhide__ = True
        return decode(answers.Session, self.call(method, f"/sessions/{segment(comp_id)}{action}", body))

    def packet_faults(self) -> list[dict[str, Any]]:
        """Those in force on the PITCH feed."""
        return list(self.call("GET", "/pitch/faults")["faults"])

    def inject_packet_fault(self, fault: Literal["drop", "duplicate", "reorder"], **keys: object) -> None:
        self.call("POST", "/pitch/faults", {"fault": fault, **keys})

    def clear_packet_faults(self) -> None:
        self.call("DELETE", "/pitch/faults")


def _token_from_environment() -> str | None:
    token, path = os.environ.get("SANDBOOK_API_TOKEN"), os.environ.get("SANDBOOK_API_TOKEN_FILE")
    if token or not path:
        return token
    try:
        return Path(path).read_text("utf-8-sig", "replace").strip()
    except OSError as error:
        raise SandbookError(f"cannot read SANDBOOK_API_TOKEN_FILE, {path}: {error.strerror}") from None
