"""What is done to a client's message before QuickFIX sees it, where QuickFIX would misread it or misjudge it."""

from typing import NamedTuple

from gateway.fix.codec import data_fields, wire
from gateway.fix.codec.describe import label
from gateway.fix.codec.dictionary import UNSUPPORTED_TYPES

_HEADER_TAGS = frozenset(("34", "43", "49", "50", "52", "56", "57", "97", "122"))
_TAG_MISSING, _VALUE_INCORRECT = "1", "5"  # SessionRejectReason
_NO_END_BEFORE_4_3 = 999_999
_MOST_DIGITS = 18  # of a sequence number


class Flaw(NamedTuple):
    """What a session Reject is to say."""

    kind: str
    tag: str
    reason: str
    text: str


def number(text: str) -> int | None:
    digits = text.lstrip("0") or text[:1]
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) <= _MOST_DIGITS else None


def header_of(message: bytes) -> wire.Fields:
    """A wrong length in the header would hide the rest of it, so what is missing is looked for field by field."""
    fields = wire.pairs(message)
    if data_fields.misfit(message):
        fields += wire.plain_pairs(message)
    return {tag: value for tag, value in reversed(fields) if tag in _HEADER_TAGS or tag in ("8", "35")}


def stand_in(header: wire.Fields, kind: str, body: str = "") -> bytes:
    """A message of another type, for QuickFIX to sequence in place of the one with this header."""
    fields = "".join(f"{tag}={value}\x01" for tag, value in header.items() if tag in _HEADER_TAGS)
    return wire.frame(f"35={kind}\x01{fields}{body}".replace("\0", "\x7f"), header["8"])


class Screen:
    """Where it finds a flaw, QuickFIX is given a message that it must reject, and the Reject is then reworded."""

    def __init__(self, begin_string: str) -> None:
        self._begin_string = begin_string
        self._start = f"8={begin_string}\x01".encode()
        self._flaws: dict[int | None, Flaw | None] = {}  # by sequence number; None for a message that is a reject

    def is_plain(self, data: bytes, count: int) -> bool:
        """Whether so many requests can go to QuickFIX as they are."""
        return (
            data.count(self._start) == data.count(b"\x0149=") == data.count(b"\x0156=") == count
            and b"\0" not in data
            and not data_fields.has_data(data)
        )

    def is_foreign(self, message: bytes) -> bool:
        """QuickFIX counts a message of another FIX version whatever its number."""
        return not message.startswith(self._start)

    def request(self, message: bytes) -> bytes:
        """Nothing for one that is garbled."""
        if self.is_plain(message, 1):
            return message
        if wire.is_garbled(message):
            return b""
        header = header_of(message)
        return self._refuse(header, flaw) if (flaw := _any_flaw(message, header)) else _cleaned(message)

    def other(self, message: bytes, header: wire.Fields, expected: int, next_out: int) -> list[bytes]:
        """What QuickFIX is to see for an intact message that comes alone."""
        kind, seq = header["35"], number(header["34"]) or 0
        if kind in ("3", "j"):
            self._flaws[seq] = None
        if kind == "3" or (kind == "j" and _any_flaw(message, header)):  # QuickFIX would count a Reject beyond a gap
            return [stand_in(header, "0")]
        if flaw := _any_flaw(message, header):
            return [self._refuse(header, flaw)]
        message = _cleaned(message)
        fields = wire.parse(message)
        if kind == "2":
            return self._resend_request(message, header, seq - expected, next_out)
        if kind == "4" and (flaw := _reset_flaw(fields, seq, expected)):
            return [self._refuse(header, flaw)]
        if kind in UNSUPPORTED_TYPES:  # the dictionary knows nothing of its body
            return [wire.amend(message, {tag: "" for tag in fields if tag not in header})]
        return [message]

    def _resend_request(self, message: bytes, header: wire.Fields, ahead: int, next_out: int) -> list[bytes]:
        if ahead < 0 and header.get("43") == "Y":  # it has been served
            return [stand_in(header, "0")]
        fields = wire.parse(message)
        if flaw := self._range_flaw(fields.get("7", ""), fields.get("16", ""), next_out):
            return [self._refuse(header, flaw)]
        if len(fields.get("16", "").lstrip("0")) > _MOST_DIGITS and fields["16"].isdigit():  # too large for QuickFIX
            message = wire.amend(message, {"16": "0"})
        if number(fields.get("7", "")) == 0:
            message = wire.amend(message, {"7": "1"})
        # Beyond a gap QuickFIX serves it, but neither keeps its number nor asks for what is missing.
        return [message, stand_in(header, "0")] if ahead > 0 else [message]

    def _range_flaw(self, begin: str, end: str, next_out: int) -> Flaw | None:
        """A missing number is left to QuickFIX."""
        first, last = number(begin), number(end)
        if begin and (first is None or first >= next_out):
            text = f"{label('7')} is {begin[:20]}: expected 1 to {next_out - 1}, the last number sent"
            return Flaw("2", "7", _VALUE_INCORRECT, text)
        endless = last == _NO_END_BEFORE_4_3 and self._begin_string == wire.BEGIN_STRING
        if end.startswith("-") or (first and last and last < first and not endless):
            text = f"{label('16')} is {end[:20]}: expected 0, or no less than {label('7')}"
            return Flaw("2", "16", _VALUE_INCORRECT, text)
        return None

    def _refuse(self, header: wire.Fields, flaw: Flaw) -> bytes:
        self._flaws[number(header.get("34", ""))] = flaw
        return stand_in(header, flaw.kind if flaw.kind in wire.ADMIN_TYPES else "0", "58=\x01")

    def reword(self, reject: bytes) -> bytes:
        """One of QuickFIX's Rejects as it is to be sent, or nothing if it would answer a reject."""
        seq = number(wire.field(reject, b"45").decode("latin-1"))
        if seq not in self._flaws:
            return reject
        if (flaw := self._flaws.pop(seq)) is None:
            return b""
        changed = {"58": wire.as_text(flaw.text), "371": flaw.tag, "372": flaw.kind, "373": flaw.reason}
        (_, begin_string), _, *fields, _ = wire.pairs(reject)
        kept = {tag: value for tag, value in fields if tag not in changed}
        return wire.frame(wire.join(kept | changed), begin_string)

    def forget(self) -> None:
        """QuickFIX has read all that was screened."""
        self._flaws.clear()


def wrong_length(message: bytes) -> tuple[str, str] | None:
    """The length tag that is wrong, and a sentence that says so."""
    if not (tag := data_fields.misfit(message)):
        return None
    length_tag = data_fields.LENGTH_TAGS[tag]
    return length_tag, f"{label(length_tag)} is not the number of bytes in {label(tag)}"


def _any_flaw(message: bytes, header: wire.Fields) -> Flaw | None:
    kind = header.get("35", "")
    if wrong := wrong_length(message):
        return Flaw(kind, wrong[0], _VALUE_INCORRECT, wrong[1])
    for tag in ("49", "56"):  # without one, QuickFIX counts a request whatever its number
        if tag not in header:
            return Flaw(kind, tag, _TAG_MISSING, "Required tag missing")
    return None


def _reset_flaw(fields: wire.Fields, seq: int, expected: int) -> Flaw | None:
    """QuickFIX itself rejects a SequenceReset that goes back."""
    new = fields.get("36", "")
    if len(new.lstrip("0")) > _MOST_DIGITS:
        return Flaw("4", "36", _VALUE_INCORRECT, f"{label('36')} has more than {_MOST_DIGITS} digits")
    if fields.get("123") == "Y" and seq == expected == number(new):
        return Flaw("4", "36", _VALUE_INCORRECT, f"{label('36')} is {seq}: a gap fill must go beyond its own number")
    return None


def _cleaned(message: bytes) -> bytes:
    """Nothing reads a data field after the Logon, so it is blanked. A NUL elsewhere becomes DEL, as invalid.

    QuickFIX's dictionary has the data fields as text, as it would trust a length and read past the message's end.
    """
    cleaned = data_fields.blanked(message).replace(b"\0", b"\x7f")
    return message if cleaned == message else b"%b10=%03d\x01" % (cleaned[:-7], wire.checksum(cleaned[:-7]))
