"""Checksummed records, which the journal's files and the outbound store's are made of.

    length (4 bytes) | CRC-32 of the length (4) | CRC-32 of the payload (4) | payload | line feed

Numbers are little-endian. The length has a checksum of its own, so that damage to it cannot pass for a torn end.
"""

import contextlib
import os
import struct
from collections.abc import Iterator
from zlib import crc32

from msgspec import Struct

from config.runtime.disk import flush_to_disk

_LENGTH = struct.Struct("<I")
_HEAD = struct.Struct("<III")
_END = b"\n"


class Seal(Struct, frozen=True):
    """What a finished segment must still be."""

    size: int
    crc: int


class BadRecord(Exception):
    """The text says where it is, and what is wrong with it."""


def frame(payload: bytes) -> bytes:
    length = len(payload)
    return b"".join((_HEAD.pack(length, crc32(_LENGTH.pack(length)), crc32(payload)), payload, _END))


def append(descriptor: int, record: bytes, size: int, *, fsync: bool) -> None:
    """Add a record to a file of this size. If that fails, the file is left as it was."""
    try:
        written = os.write(descriptor, record)
        while written < len(record):
            written += os.write(descriptor, record[written:])
        if fsync:
            flush_to_disk(descriptor)
    except OSError:
        with contextlib.suppress(OSError):
            os.ftruncate(descriptor, size)  # nobody was told of it, so no restart may find it
        raise


def payloads(data: bytes, start: int) -> Iterator[tuple[memoryview, int]]:
    """Each whole record's payload, and where the record ends. Stops at a torn end, and raises at anything else.

    A killed process leaves part of a record. A machine that lost power may leave zeros after that.
    """
    view, written = memoryview(data), len(data.rstrip(b"\0"))
    while (body := start + _HEAD.size) <= written:
        length, length_crc, payload_crc = _HEAD.unpack_from(data, start)
        if crc32(view[start : start + _LENGTH.size]) != length_crc:
            raise BadRecord(f"the record at byte {start:,} has a bad length")
        end = body + length + len(_END)
        if end > written:
            return
        payload = view[body : body + length]
        if crc32(payload) != payload_crc or view[body + length : end] != _END:
            raise BadRecord(f"the record at byte {start:,} fails its checksum")
        yield payload, end
        start = end
