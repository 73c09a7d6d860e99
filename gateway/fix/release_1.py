"""Reads release 1's FIX files, QuickFIX's stores and a checkpoint, for the move to the outbound store.

A session's `.body` holds each message sent, its `.header` an entry "number,offset,size " for each, and its `.seqnums`
the next numbers out and in. QuickFIX wrote them in that order, and only then sent the message. So a kill can leave
the first two ahead of the numbers, but never behind them.
"""

import contextlib
import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import msgspec

from config.errors import BadInput
from gateway.fix.codec import wire
from gateway.fix.codec.outgoing import is_resent
from gateway.store.segments import Damaged, Entry, Write
from matching.engine import Engine

_BEGIN_STRING = "FIX.4.2"
_CHECKPOINT_VERSION = 1
_MESSAGES_A_WRITE = 100
_NUMBERS = re.compile(rb"(\d{20}) : (\d{20})")
_ENTRY = re.compile(rb"(\d+),(\d+),(\d+) ")
_MESSAGE = re.compile(rb"8=FIX.*?\x0110=\d{3}\x01", re.DOTALL)
_ZEROS = bytes(4)  # what a power cut leaves of a write that never reached the disk

Contents = bytes | mmap.mmap


class Head(msgspec.Struct):
    version: int
    stored: int  # every report up to this number is in its session's store


class Mark(msgspec.Struct, array_like=True):
    """Written as a session's first request of a batch came: QuickFIX counted a request before the journal held it."""

    comp_id: str
    seq: int = 0
    last_report: int = -1  # the engine's, and its `last_seq` for the session, before that request
    sub_ids: tuple[str, str] = ("", "")
    last_seq: int = 0

    def is_unapplied(self, engine: Engine) -> bool:
        """Both are needed: a cancel of a routed order causes no report at first, and numbers repeat after a reset."""
        return self.last_report == engine.last_report and self.last_seq == engine.last_seq.get(self.comp_id, 0)


def read_checkpoint(path: Path) -> tuple[int, dict[str, Mark]]:
    """The last report stored, and each session's mark. Raises `Damaged`."""
    data = path.read_bytes()
    try:
        head = msgspec.json.decode(data.partition(b"\n")[0], type=Head)
        if head.version != _CHECKPOINT_VERSION:
            raise BadInput(f"{path} has format {head.version}, and this release reads format {_CHECKPOINT_VERSION}")
        marks = [msgspec.json.decode(line, type=Mark) for line in data.splitlines()[1:]]
    except (ValueError, msgspec.DecodeError):
        raise Damaged(path, "it cannot be read" if data else "it is empty") from None
    if not data.endswith(b"\n"):
        raise Damaged(path, "it is cut short")
    return head.stored, {mark.comp_id: mark for mark in marks}


class QuickFixStore:
    def __init__(self, path: Path, marks: dict[str, Mark]) -> None:
        self.comp_id = path.name.split("-", 2)[2]  # after the version and the venue
        self._mark = marks.get(self.comp_id, Mark(self.comp_id))
        self._body, self._index, self._numbers = (Path(f"{path}.{end}") for end in ("body", "header", "seqnums"))

    @classmethod
    def all_in(cls, folder: Path, marks: dict[str, Mark]) -> list["QuickFixStore"]:
        names = {path.stem for path in folder.glob(f"{_BEGIN_STRING}-*-*.*")}
        return [cls(folder / name, marks) for name in sorted(names)]

    def damage(self) -> str:
        """What is cut, or nothing. QuickFIX itself would take a cut file for a shorter history."""
        with _mapped(self._body) as body, _mapped(self._index) as index:
            if not (numbers := self._next_numbers()):  # the files of a session that has never been used may be empty
                return f"{self._numbers} is cut short, empty or missing" if body or index or self._mark.seq else ""
            for path, contents in ((self._body, body), (self._index, index)):
                if contents.find(_ZEROS) >= 0:
                    return f"{path} is damaged: part of it is zeros"
            last = numbers[0] - 1
            if place := self._places(index).get(last):
                if not (_MESSAGE.fullmatch(body[place]) and wire.field(body[place], b"34") == b"%d" % last):
                    return f"{self._body} is cut short: message {last} is not in it"
            elif last and ((self._mark.seq and not body) or body.rfind(b"\x0134=%d\x01" % last) >= 0):
                return f"{self._index} is cut short: message {last} is not in it"
        return ""

    def mismatch(self) -> str:
        """How the numbers differ from the messages. That is no proof of damage: an operator may have set them."""
        with _mapped(self._index) as index:
            entries = _ENTRY.findall(index[-128:])
        stored, (next_out, _) = int(entries[-1][0]) if entries else 0, self._next_numbers() or (1, 1)
        return (
            ""
            if stored in (next_out - 1, next_out)
            else f"it ends at message {stored}, and the next is to be {next_out}"
        )

    def writes(self, engine: Engine, last_report: int) -> Iterator[Write]:
        """Its messages, and then its numbers. The engine must stand at the journal's end."""
        mark, (next_out, next_in) = self._mark, self._next_numbers() or (1, 1)
        if 0 < mark.seq < next_in and mark.is_unapplied(engine):
            next_in = mark.seq

        def write(first: int, messages: list[bytes]) -> Write:
            terms = (_BEGIN_STRING, *mark.sub_ids)
            return Write(
                last_report, [Entry(self.comp_id, first, messages, next_in, engine.requests(self.comp_id), terms)]
            )

        first, run = 1, list[bytes]()
        for number, message in self._messages(below=next_out):
            if number != first + len(run) or len(run) == _MESSAGES_A_WRITE:
                yield write(first, run)
                first, run = number, []
            run.append(message if is_resent(message) else b"")
        yield write(first, run)
        yield write(next_out, [])

    def sent(self) -> Iterator[bytes]:
        """Every whole message, whatever the other files say."""
        with _mapped(self._body) as body:
            end = 0
            while found := _MESSAGE.search(body, end):
                end = found.end()
                yield found[0]

    def _messages(self, below: int) -> Iterator[tuple[int, bytes]]:
        with _mapped(self._body) as body, _mapped(self._index) as index:
            places = self._places(index)
            for number in sorted(places):
                if number < below and wire.is_intact(message := body[places[number]]):
                    yield number, message

    def _next_numbers(self) -> tuple[int, int] | None:
        """Out, and in."""
        with _mapped(self._numbers) as numbers:
            found = _NUMBERS.fullmatch(numbers[:64])
        return (int(found[1]), int(found[2])) if found else None

    @staticmethod
    def _places(index: Contents) -> dict[int, slice]:
        """Where a number was used twice, the later message stands."""
        return {int(number): slice(int(at), int(at) + int(size)) for number, at, size in _ENTRY.findall(index)}


@contextlib.contextmanager
def _mapped(path: Path) -> Iterator[Contents]:
    """A store may be large. A missing file reads as an empty one."""
    if not path.exists() or not path.stat().st_size:
        yield b""
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as contents:
        yield contents
