"""Faults for feed handlers. As JSON or YAML, one is `{"fault": "drop", "count": 2}`."""

import random
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct, structs

from matching.commands import Refused

MAX_FAULTS = 100


class PacketFault(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Hits the next `count` packets, or else a share of all until cleared; with neither, the next one."""

    fault: Literal["drop", "duplicate", "reorder", "clear"]
    count: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None
    rate: Annotated[float, Meta(gt=0, le=1)] | None = None
    unit: Annotated[int, Meta(ge=1, le=255)] | None = None  # None is any
    resends: bool = False  # it also hits the answers to gap requests


def parse_fault(data: object) -> PacketFault:
    """From plain values, which may all be text. Raises ValueError, with the cause."""
    try:
        return msgspec.convert(data, PacketFault, strict=False)
    except msgspec.ValidationError as error:
        keys = "fault (drop, duplicate, reorder or clear), count, rate, unit and resends"
        raise ValueError(f"{error}; a packet fault has {keys}") from None


class Faults:
    """The faults in force. Which packets a rate hits depends only on the seed."""

    def __init__(self, seed: int) -> None:
        self.active: list[PacketFault] = []
        self._random = random.Random(seed)

    def add(self, fault: PacketFault) -> None:
        if fault.fault == "clear":
            self.active = [other for other in self.active if fault.unit not in (None, other.unit)]
        elif len(self.active) >= MAX_FAULTS:
            raise Refused(f"{MAX_FAULTS} packet faults are in force already; clear them first")
        else:
            self.active.append(fault if fault.count or fault.rate else structs.replace(fault, count=1))

    def draw(self, unit: int, *, resend: bool) -> str | None:
        """What befalls the next packet: the first fault that hits it."""
        for index, fault in enumerate(self.active):
            if fault.unit not in (None, unit) or (resend and not fault.resends):
                continue
            if fault.rate is None or self._random.random() < fault.rate:
                if fault.count == 1:
                    del self.active[index]
                elif fault.count:
                    self.active[index] = structs.replace(fault, count=fault.count - 1)
                return fault.fault
        return None
