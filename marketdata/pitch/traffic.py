"""Finds the PITCH blocks among a capture's frames: one in each datagram, and any number in a TCP stream."""

import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import dpkt

from config.errors import BadInput
from marketdata.pitch.capture import Frame, read_frames
from marketdata.pitch.framing import HEADER, Block, Malformed, unpack_block
from matching.calendar import Time

# By link type, the way to a frame's network layer.
_LINKS: dict[int, Callable[[bytes], Any]] = {
    0: lambda data: dpkt.loopback.Loopback(data).data,
    1: lambda data: dpkt.ethernet.Ethernet(data).data,
    101: dpkt.ip.IP,
    113: lambda data: dpkt.sll.SLL(data).data,
    228: dpkt.ip.IP,
    276: lambda data: dpkt.sll2.SLL2(data).data,
}
_UDP_HEADER = 8


class Seen(NamedTuple):
    packet: int
    time: Time
    source: str
    destination: str
    block: Block


@dataclass
class _Stream:
    next_byte: int
    unread: bytes = b""
    foreign: bool = False


class Traffic:
    def __init__(self, path: Path) -> None:
        self.skipped = 0
        self._path = path
        self._channels: set[str] = set()  # the destinations known to carry PITCH
        self._streams: dict[tuple[str, str], _Stream] = {}

    def __iter__(self) -> Iterator[Seen]:
        found = False
        for frame in read_frames(self._path):
            for seen in self._read(frame):
                found = True
                yield seen
        if not found:
            raise BadInput(f"{self._path} holds no PITCH packets")

    def _read(self, frame: Frame) -> list[Seen]:
        ip = self._network_layer(frame)
        if not isinstance(ip, dpkt.ip.IP) or not isinstance(segment := ip.data, dpkt.udp.UDP | dpkt.tcp.TCP):
            self.skipped += 1
            return []
        source = f"{socket.inet_ntoa(ip.src)}:{segment.sport}"
        destination = f"{socket.inet_ntoa(ip.dst)}:{segment.dport}"
        if isinstance(segment, dpkt.udp.UDP):
            blocks = self._read_datagram(frame.number, destination, segment)
        else:
            blocks = self._read_segment((source, destination), segment)
        return [Seen(frame.number, frame.time, source, destination, block) for block in blocks]

    def _network_layer(self, frame: Frame) -> Any:
        if frame.link_type not in _LINKS:
            raise BadInput(f"{self._path}, packet {frame.number}: link type {frame.link_type} is not supported")
        try:
            return _LINKS[frame.link_type](frame.data)
        except (dpkt.Error, IndexError):
            return None

    def _read_datagram(self, number: int, destination: str, udp: Any) -> list[Block]:
        data, length = bytes(udp.data), udp.ulen - _UDP_HEADER
        if len(data) < length == int.from_bytes(data[:2], "little"):
            raise BadInput(f"{self._path}, packet {number} is truncated: {len(data)} of {length} bytes were captured")
        try:
            block = unpack_block(data)
        except Malformed as error:
            if destination in self._channels:
                raise BadInput(f"{self._path}, packet {number}: {error}") from None
            self.skipped += 1
            return []
        self._channels.add(destination)
        return [block]

    def _read_segment(self, ends: tuple[str, str], tcp: Any) -> list[Block]:
        if tcp.flags & dpkt.tcp.TH_SYN:
            self._streams.pop(ends, None)
        if not tcp.data:
            return []
        stream = self._streams.setdefault(ends, _Stream(tcp.seq))
        repeated = (stream.next_byte - tcp.seq) % 2**32
        if stream.foreign or repeated >= 2**31:  # another protocol, or bytes before these are missing
            self.skipped += 1
            return []
        stream.unread += tcp.data[repeated:]
        stream.next_byte += len(tcp.data[repeated:])
        blocks = []
        try:
            while len(stream.unread) >= max(HEADER.size, length := int.from_bytes(stream.unread[:2], "little")):
                blocks.append(unpack_block(stream.unread[:length]))
                stream.unread = stream.unread[length:]
        except Malformed:
            stream.foreign, stream.unread = True, b""
            self.skipped += 1
        return blocks
