"""What can be made to go wrong on one session. As JSON or YAML, a fault is `{"fault": "withhold", "count": 2}`."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=1, le=1_000_000)]
Milliseconds = Annotated[float, Meta(ge=0, le=60_000)]
Letter = Annotated[str, Meta(pattern=r"^[A-Za-z]\Z")]
Text = Annotated[str, Meta(pattern=r"^[ -~]{1,100}\Z")]


class BaseFault(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="fault"):
    pass


# These act at once.


class Disconnect(BaseFault, frozen=True, tag="disconnect"):
    """Close the socket, with no Logout."""


class Logout(BaseFault, frozen=True, tag="logout"):
    text: Text = "logged out by the exchange"


class TestRequest(BaseFault, frozen=True, tag="test_request"):
    __test__ = False  # pytest would collect it by its name

    id: Text = "TEST"


class UnsolicitedCancel(BaseFault, frozen=True, tag="unsolicited_cancel"):
    """Cancel the session's live order of this ClOrdID, or else its newest."""

    cl_ord_id: str = ""
    reason: Letter = "A"
    text: Text = "cancelled by the exchange"


class Clear(BaseFault, frozen=True, tag="clear"):
    """End every fault of the session."""


# These last until they are cleared.


class Latency(BaseFault, frozen=True, tag="latency"):
    """Delay each message by `ms` and up to `jitter_ms` more. Messages keep their order."""

    ms: Milliseconds
    jitter_ms: Milliseconds = 0
    direction: Literal["out", "in", "both"] = "out"


class Silence(BaseFault, frozen=True, tag="silence"):
    """Send no Heartbeat and no TestRequest, for so many seconds or else until the connection ends."""

    seconds: Annotated[float, Meta(gt=0, le=86_400)] | None = None


class Throttle(BaseFault, frozen=True, tag="throttle"):
    """Lower the rate limit to so many messages a second. At 0, every message is over it."""

    rate: Annotated[int, Meta(ge=0, le=1_000_000)]


# These strike the next `count` messages of type `msg_type`, or else of any application type.


class MessageFault(BaseFault, frozen=True, kw_only=True):
    count: Count = 1
    msg_type: Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{0,3}\Z")] = ""


class Withhold(MessageFault, frozen=True, tag="withhold"):
    """The message is numbered and stored, but not sent: the client sees a gap, which a resend fills."""


class Garble(MessageFault, frozen=True, tag="garble"):
    """One byte of the message is changed, so that its checksum fails."""


class Duplicate(MessageFault, frozen=True, tag="duplicate"):
    """The message comes again: under the same number with PossDupFlag, or under a new one with PossResend."""

    poss_resend: bool = False


class Split(MessageFault, frozen=True, tag="split"):
    """The message leaves in so many pieces, `ms` apart."""

    pieces: Annotated[int, Meta(ge=2, le=64)] = 2
    ms: Milliseconds = 20


class IgnoreInbound(MessageFault, frozen=True, tag="ignore_inbound"):
    """The client's message is lost, so that the exchange asks for it again."""


# These strike the session's next `count` requests.


class RejectNext(BaseFault, frozen=True, tag="reject_next"):
    count: Count = 1
    reason: Letter = "A"
    text: Text = "rejected by the exchange"


class FillBeforeCancel(BaseFault, frozen=True, tag="fill_before_cancel"):
    """The order fills just ahead of its cancel: `qty` shares, or else all that is left."""

    count: Count = 1
    qty: Count | None = None


class FillBeforeReplace(BaseFault, frozen=True, tag="fill_before_replace"):
    """The order fills just ahead of its replace: `qty` shares, or else all that is left."""

    count: Count = 1
    qty: Count | None = None


Fault = (
    Disconnect
    | Logout
    | TestRequest
    | UnsolicitedCancel
    | Clear
    | Latency
    | Silence
    | Throttle
    | Withhold
    | Garble
    | Duplicate
    | Split
    | IgnoreInbound
    | RejectNext
    | FillBeforeCancel
    | FillBeforeReplace
)
FAULT_NAMES = tuple(str(kind.__struct_config__.tag) for kind in Fault.__args__)


def parse_fault(fields: object) -> Fault:
    """The fault that a JSON or YAML mapping describes. Raises ValueError, naming the key at fault."""
    if not isinstance(fields, dict) or fields.get("fault") not in FAULT_NAMES:
        raise ValueError(f"`fault` must be one of {', '.join(FAULT_NAMES)}")
    if type(fields.get("msg_type")) is int:  # YAML reads `msg_type: 8` as a number
        fields = fields | {"msg_type": str(fields["msg_type"])}
    try:
        fault: Fault = msgspec.convert(fields, Fault, strict=False)
    except msgspec.ValidationError as error:
        raise ValueError(f"{fields['fault']}: {str(error).replace('$.', '')}") from None
    return fault
