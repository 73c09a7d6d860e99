"""The state of the outward feeds, and packet faults on the PITCH feed."""

from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from fastapi import APIRouter, Body, Request

from marketdata.pitch.faults import PacketFault, parse_fault
from matching.commands import Conflict, Refused
from sandbook.api.access import exchange_of

if TYPE_CHECKING:
    from marketdata.pitch.server import PitchFeed

router = APIRouter(tags=["feeds"])

FaultBody = Annotated[dict[str, Any], Body(examples=[{"fault": "drop", "rate": 0.05}])]


def _pitch_of(request: Request) -> "PitchFeed":
    pitch = exchange_of(request).pitch
    if pitch is None or not pitch.ports:
        raise Conflict("no PITCH packets are being sent: start the exchange with --pitch-udp")
    return pitch


def _faults(pitch: "PitchFeed") -> dict[str, Any]:
    return {"faults": msgspec.to_builtins(pitch.faults.active)}


@router.get("/api/v1/feed")
async def get_feed(request: Request) -> dict[str, Any]:
    """`pitch` is null while that feed is off. A unit's `sequence` is that of its latest message."""
    feed, pitch = exchange_of(request).feed, exchange_of(request).pitch
    counts = {"connected": feed.connected, "backlog": feed.backlog, "dropped": feed.dropped}
    units = pitch and [{"unit": unit, "sequence": sequence} for unit, sequence in pitch.sequences().items()]
    return {
        "mqtt": {"url": feed.url, "topics": feed.root, **counts},
        "pitch": pitch and {"ports": pitch.ports, "units": units},
    }


@router.get("/api/v1/pitch/faults")
async def list_packet_faults(request: Request) -> dict[str, Any]:
    return _faults(_pitch_of(request))


@router.post("/api/v1/pitch/faults")
async def add_packet_fault(request: Request, body: FaultBody) -> dict[str, Any]:
    """`fault` is drop, duplicate or reorder. It hits the next `count` packets, or a `rate` of all until cleared."""
    pitch = _pitch_of(request)
    try:
        pitch.inject(parse_fault(body))
    except ValueError as error:
        raise Refused(str(error)) from None
    return _faults(pitch)


@router.delete("/api/v1/pitch/faults")
async def clear_packet_faults(request: Request) -> dict[str, Any]:
    pitch = _pitch_of(request)
    pitch.inject(PacketFault(fault="clear"))
    return _faults(pitch)
