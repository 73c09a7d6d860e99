"""One session's faults in force, and what they do to its messages. All that is random comes from the seed."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from msgspec import structs

from gateway.faults import (
    Duplicate,
    Fault,
    FillBeforeCancel,
    FillBeforeReplace,
    Garble,
    IgnoreInbound,
    Latency,
    MessageFault,
    RejectNext,
    Silence,
    Split,
    Throttle,
    Withhold,
)
from gateway.fix.codec import wire
from matching.commands import Conflict

MAX_ARMED = 100

Counted = Withhold | Garble | Duplicate | Split | IgnoreInbound | RejectNext | FillBeforeCancel | FillBeforeReplace
Lasting = Latency | Silence | Throttle
CountedT = TypeVar("CountedT", bound=Counted)
Item = TypeVar("Item")


class ArmedFaults:
    def __init__(self, seed: int, comp_id: str) -> None:
        self.in_lockstep = False  # latency is then simulated, and barriers are spared
        self._comp_id = comp_id
        self.start_over(seed)

    def start_over(self, seed: int) -> None:
        self._seed = f"{seed} {self._comp_id}"
        self.clear()

    def clear(self) -> None:
        self.active = False  # all that the order path looks at while there are no faults
        self.latency: Latency | None = None
        self.silence: Silence | None = None
        self.throttle: Throttle | None = None
        self._counted: list[Counted] = []
        # A stream for each use, so that timing, which decides how their draws interleave, changes none of them.
        self._random = {use: random.Random(f"{self._seed} {use}") for use in ("in", "out", "garble", "split")}

    def in_force(self) -> list[Fault]:
        return [fault for fault in (self.latency, self.silence, self.throttle, *self._counted) if fault]

    def arm(self, fault: Counted | Lasting) -> None:
        match fault:
            case Latency():
                self.latency = fault
            case Silence():
                self.silence = fault
            case Throttle():
                self.throttle = fault
            case _ if len(self._counted) >= MAX_ARMED:
                raise Conflict(f"{MAX_ARMED} faults are waiting already: clear them first")
            case _:
                self._counted.append(fault)
        self.active = True

    def end_silence(self, silence: Silence | None) -> None:
        """Unless another has taken its place."""
        if silence is self.silence:
            self.silence = None
            self.active = bool(self.in_force())

    def take(self, *kinds: type[CountedT], message: bytes = b"") -> CountedT | None:
        """Use up one strike of the oldest fault of these kinds that fits the message."""
        if self.in_lockstep and wire.field(message, b"35") in (b"0", b"1"):
            return None
        for at, fault in enumerate(self._counted):
            if isinstance(fault, kinds) and (not isinstance(fault, MessageFault) or _strikes(fault, message)):
                self._counted[at : at + 1] = [structs.replace(fault, count=fault.count - 1)] if fault.count > 1 else []
                self.active = bool(self.in_force())
                return fault
        return None

    def delay(self, direction: str) -> float:
        """In seconds, for the next message."""
        if not self.latency or self.latency.direction not in (direction, "both"):
            return 0
        return (self.latency.ms + self._random[direction].uniform(0, self.latency.jitter_ms)) / 1_000

    def round_trip(self) -> float:
        """In seconds, from the next message's leaving to the arrival of the response."""
        return self.delay("out") + self.delay("in")

    def garble(self, message: bytes) -> bytes:
        """Change a digit of SendingTime. The message still frames, and fails only its checksum."""
        at = message.index(b"\x0152=") + 4 + self._random["garble"].randrange(8)
        digit = (int(message[at : at + 1]) + self._random["garble"].randrange(1, 10)) % 10
        return b"%b%d%b" % (message[:at], digit, message[at + 1 :])

    def split(self, message: bytes, pieces: int) -> list[bytes]:
        cuts = sorted(self._random["split"].sample(range(1, len(message)), min(pieces, len(message)) - 1))
        return [message[start:end] for start, end in zip([0, *cuts], [*cuts, len(message)], strict=True)]


def _strikes(fault: MessageFault, message: bytes) -> bool:
    """No fault strikes a message that is sent again, so that recovery from it can succeed."""
    kind = wire.field(message, b"35").decode("latin-1")
    if b"Y" in (wire.field(message, b"43"), wire.field(message, b"97")):
        return False
    return kind == fault.msg_type if fault.msg_type else kind not in wire.ADMIN_TYPES


class DelayLine(Generic[Item]):
    """Hands each item on after its delay, but never ahead of an earlier one."""

    def __init__(self, deliver: Callable[[Item], None]) -> None:
        self.waiting: deque[tuple[float, int, Item]] = deque()
        self.size = 0
        self._deliver = deliver
        self._last_due = -math.inf
        self._timer: asyncio.TimerHandle | None = None

    def put(self, item: Item, size: int, delay: float = 0, *, gap: float = 0) -> None:
        """`gap` is the least time between this item and the one before."""
        self._last_due = max(asyncio.get_running_loop().time() + delay, self._last_due + gap)
        self.waiting.append((self._last_due, size, item))
        self.size += size
        if self._timer is None:
            self._release()

    def discard(self) -> None:
        self.waiting.clear()
        self.size = 0

    def _release(self) -> None:
        loop = asyncio.get_running_loop()
        self._timer = None
        while self.waiting and self.waiting[0][0] <= loop.time():
            _, size, item = self.waiting.popleft()
            self.size -= size
            self._deliver(item)
        if self.waiting:
            self._timer = loop.call_at(self.waiting[0][0], self._release)
