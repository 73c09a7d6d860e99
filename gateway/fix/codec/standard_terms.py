"""A request's standard tags put as Cboe's, so that one decoder reads every dialect. Where both are sent, Cboe's win.

A standard term that would change how an order trades, and that the exchange cannot keep, is refused and not ignored.
"""

import contextlib
import re

from config.sessions import MPID, SessionSettings
from config.symbols import parse_venue
from gateway import codes
from gateway.fix.codec import values
from gateway.fix.codec.describe import label
from gateway.fix.codec.dialects import FIX42, FIX50, dialect_of
from gateway.fix.codec.values import choice, wrong
from gateway.fix.codec.wire import Fields
from gateway.rejects import Invalid
from matching.prices import format_price

NO_SYMBOL = "[N/A]"  # the standard's word for an instrument that SecurityID (48) names

_CAPACITIES = {"A": "A", "I": "A", "W": "A", "P": "P", "G": "P", "R": "R"}
_PEG_PRICE_TYPES = {"2": "M", "4": "P", "5": "R"}
_HANDLINGS = {"6": "P", "h": "B", "g": "R"}  # RoutingInst by ExecInst; of several, the first
_NOT_OFFERED = {"G": "all or none", "S": "suspend"}
_ONLY_VALUES = {
    "388": "0, as discretion starts from the limit",
    "835": "0, as every peg floats",
    "836": "0, as an offset is in dollars",
    "842": "0, as discretion is in dollars",
}


def in_cboes_terms(sent: Fields, settings: SessionSettings) -> Fields:
    """A NewOrderSingle. A tag that has been put as Cboe's is gone, so that the review does not call it ignored."""
    fields = dict(sent)
    _put_capacity(fields, settings)
    if dialect_of(settings) is FIX42 and not settings.standard_tags:
        return fields
    for tag, expected in _ONLY_VALUES.items():
        if fields.pop(tag, "0") != "0":
            raise wrong(sent, tag, expected)
    if "1100" in fields:
        raise Invalid("TriggerType (1100) is not offered: for a stop order, send 40=3 or 4 with 99")
    put_symbol(fields)
    _put_exec_inst(fields, settings)
    _put_display(fields)
    _put_destination(fields)
    if (discretion := values.amount(fields, "389")) is not None:
        fields.setdefault("9622", format_price(abs(discretion)))  # the side gives its sign
        del fields["389"]
    return fields


def is_only_an_address(fields: Fields, settings: SessionSettings) -> bool:
    """Whether OnBehalfOfCompID is just the standard's name of a third party. At Cboe it must be an MPID."""
    speaks_standard = settings.standard_tags or dialect_of(settings) is not FIX42
    return speaks_standard and "115" in fields and not re.fullmatch(MPID, fields["115"])


def _put_capacity(fields: Fields, settings: SessionSettings) -> None:
    if "528" in fields and "47" not in fields and not settings.capacity_override:
        if fields["528"] not in _CAPACITIES:
            raise wrong(fields, "528", f"one of {' '.join(_CAPACITIES)}", "C")
        fields["47"] = _CAPACITIES[fields.pop("528")]


def put_symbol(fields: Fields) -> None:
    if fields.get("55", NO_SYMBOL) == NO_SYMBOL and "48" in fields:
        if fields.get("22") != "8":
            raise wrong(fields, "22", f"8, the exchange's symbol, or else {label('55')}", "Y")
        fields["55"] = fields.pop("48")
        del fields["22"]


def _put_exec_inst(fields: Fields, settings: SessionSettings) -> None:
    dialect, sent = dialect_of(settings), set(fields.pop("18", "").split())
    for letter, name in _NOT_OFFERED.items():
        if letter in sent:
            raise Invalid(f"{label('18')} {letter}, {name}, is not offered")
    for letter, handling in _HANDLINGS.items():
        if letter in sent and (letter == "6" or dialect is FIX50):
            fields.setdefault("9303", handling)
            sent.remove(letter)
    if "1094" in fields:
        sent.add(choice(fields, "1094", _PEG_PRICE_TYPES))
        del fields["1094"]
    # A letter with two meanings has Cboe's only on an order that needs it. Otherwise it stays, as a value unknown here.
    clashing = sent & set(dialect.exec_inst_clashes)
    needs_a_peg = fields.get("40") == "P" and not (sent - clashing) & codes.PEGS.keys()
    needs_an_auction = fields.get("9400", settings.default_strategy) == "ROOC"
    for letter in clashing:
        if not (needs_a_peg if letter in codes.PEGS else needs_an_auction):
            sent = sent - {letter} | {f"({letter})"}
    if sent:
        fields["18"] = " ".join(sorted(sent))


def _put_display(fields: Fields) -> None:
    if fields.get("40") in ("1", "3"):  # it never rests
        return
    shown = values.whole(fields, "1138") if "1138" in fields else None
    if shown == 0 or fields.get("1084") == "4":
        fields.setdefault("9479", "I")
        fields.pop("1084", None)
    elif shown:
        fields.setdefault("111", str(shown))
    fields.pop("1138", None)


def _put_destination(fields: Fields) -> None:
    """A router names the venue in full, and mostly this one. Cboe's letters stay as they are."""
    if len(fields.get("100", "")) > 1:
        with contextlib.suppress(ValueError):
            venue = parse_venue(fields["100"])
            if venue == fields.get("56"):
                del fields["100"]
            else:
                fields["100"] = codes.code_of(codes.DESTINATIONS, venue) or fields["100"]
