"""What the gateway shows of itself, as plain values. Times here are real, not simulated."""

from typing import Literal

from msgspec import Struct

from gateway.faults import Fault
from matching.calendar import Time

WireKind = Literal["in", "out", "connect", "disconnect", "refused"]


class WireEvent(Struct, frozen=True, gc=False):
    """One whole message, with any password starred out, or the start or end of a session's connection."""

    comp_id: str
    kind: WireKind
    time: Time
    data: bytes = b""
    note: str = ""  # the fault that struck the message, the client's address, or why it was cut off or refused


class SessionView(Struct, frozen=True, kw_only=True):
    comp_id: str
    firm: str
    mpid: str
    kind: str
    strict: bool
    fix_version: str
    logged_on: bool
    ready: bool  # a strict session is ready once the Heartbeat that follows its Logon has gone
    address: str | None
    next_in: int  # the MsgSeqNum that the exchange expects
    next_out: int
    messages_in: int
    messages_out: int
    orders: int
    open_orders: int
    rejects: dict[str, int]  # of orders, cancels and replaces, by reason letter
    faults: list[Fault]


class RefusedLogon(Struct, frozen=True):
    time: Time
    address: str
    comp_id: str  # as sent; empty if none was
    reason: str


class Finding(Struct):
    """One thing that production would have refused or frowned on."""

    code: str
    severity: Literal["refused", "frowned_on"]
    text: str
    count: int
    example: str  # the first case
