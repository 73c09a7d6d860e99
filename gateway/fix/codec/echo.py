"""An order's terms as its reports carry them back, in a session's dialect."""

from config.sessions import SessionSettings
from gateway import codes
from gateway.codes import code_of
from gateway.fix.codec import wire
from gateway.fix.codec.dialects import FIX42, FIX50, dialect_of
from gateway.fix.codec.wire import Fields
from matching.instructions import Instructions, Side

_STANDARD_TIMES_IN_FORCE = {"R": "0", "E": "0", "X": "5", "P": "5", "T": "6"}  # the ones that end when Cboe's do
_PARTIES = {"439": ("C", "1"), "440": ("D", "38")}  # PartyIDSource and PartyRole: executing firm, position account


def echo(terms: Instructions, side: Side, settings: SessionSettings) -> Fields:
    """Only a symbol that came in two parts has 55. The value of 453 runs on into the whole of its group."""
    expire_time = (
        "" if terms.expire_time is None else wire.format_timestamp(terms.expire_time, settings.timestamp_digits)
    )
    fields = {
        "54": code_of(codes.SIDES, (side, terms.short if side is Side.SELL else None)),
        "1": wire.as_text(terms.account),
        "18": code_of(codes.PEGS, terms.peg) or code_of(codes.AUCTIONS, terms.auctions) or codes.ISO * terms.iso,
        "40": code_of(codes.ORDER_TYPES, terms.type),
        "59": code_of(codes.TIMES_IN_FORCE, terms.time_in_force),
        "99": wire.optional_price(terms.stop_price),
        "110": str(terms.min_qty or ""),
        "111": str(terms.max_floor or ""),
        "126": expire_time,
        "211": wire.optional_price(terms.peg_offset),
        "439": wire.as_text(terms.mpid),
        "8020": str(terms.display_range or ""),
        "9416": code_of(codes.RETAIL, terms.retail),
        "9622": wire.optional_price(terms.discretion or None),
    }
    fields |= dict(field.split("=", 1) for field in terms.echo.split(wire.SOH)[:-1])
    dialect = dialect_of(settings)
    fields[dialect.capacity_tag] = fields.pop("47", "")
    if settings.standard_tags:
        exec_inst = fields["18"].replace("m", "M")
        fields |= dict.fromkeys(("8020", "9416", "9622"), "") | {
            "18": exec_inst if exec_inst in dialect.exec_insts else "",
            "59": _STANDARD_TIMES_IN_FORCE.get(fields["59"], fields["59"]),
            "126": expire_time,  # the client's own may have any number of decimals
            "388": "0" if terms.discretion else "",
            "389": wire.optional_price(side * terms.discretion or None),
        }
        if dialect is FIX50:  # it knows only two suffixes, so the symbol goes whole
            fields |= {"55": "", "65": ""}
    if dialect is not FIX42:
        fields["453"] = _parties({role: name for tag, role in _PARTIES.items() if (name := fields.pop(tag, ""))})
    return fields


def _parties(names: dict[tuple[str, str], str]) -> str:
    entries = [f"\x01448={name}\x01447={source}\x01452={role}" for (source, role), name in names.items()]
    return f"{len(entries)}{''.join(entries)}" if entries else ""
