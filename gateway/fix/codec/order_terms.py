"""A NewOrderSingle's tags as the engine's `Instructions`. Which terms go together is for the engine to judge."""

from typing import Any

from config.sessions import MPID, SessionSettings
from config.symbols import with_suffix
from gateway import codes
from gateway.fix.codec import values, wire
from gateway.fix.codec.describe import label
from gateway.fix.codec.standard_terms import NO_SYMBOL, is_only_an_address
from gateway.fix.codec.values import choice, optional_choice, wrong
from gateway.fix.codec.wire import Fields
from gateway.port_defaults import with_defaults
from gateway.rejects import Invalid
from matching.commands import NewOrder
from matching.instructions import Instructions, OrderType, SelfTrade, TimeInForce
from matching.prices import ONE_CENT, ONE_DOLLAR

Terms = dict[str, Any]

_NOT_OFFERED = {
    "9355": "is for BYX only",
    "25025": "is for BYX only",
    "25020": "is for BZX only",
    "9618": "was retired",
}
_NOT_OFFERED_VALUES = {
    ("59", "2"): "is for BZX only",
    ("59", "7"): "is for BZX only",
    ("18", "r"): "is for BZX only",
    ("9303", "Q"): "was retired",
}
_MAX_DISCRETION = 100 * ONE_DOLLAR - ONE_CENT


def read_symbol(fields: Fields) -> str:
    values.require(fields, "55")
    if len(fields["55"]) > 32 or not fields["55"].isascii() or fields["55"] != fields["55"].upper():
        raise wrong(fields, "55", "a listed symbol, in upper case", "Y")
    if "65" not in fields:
        return fields["55"]
    if len(fields["65"]) <= 8 and (symbol := with_suffix(fields["55"], fields["65"])):
        return symbol
    raise wrong(fields, "65", "a CQS or CMS suffix, such as B, PRA or WS", "Y")


def names_symbol(fields: Fields, order: NewOrder) -> bool:
    """Whether a replace's 55 and 65 are its order's. One that repeats the order's own 55 may leave out the suffix."""
    root, suffix = fields["55"].upper(), fields.get("65", "")[:32].upper()
    if suffix:
        return with_suffix(root, suffix) == order.symbol
    return root in (order.symbol, NO_SYMBOL) or f"55={root}" in order.instructions.echo.split(wire.SOH)


def read_instructions(fields: Fields, settings: SessionSettings, echo: Fields, notes: list[str]) -> Instructions:
    """`echo` holds the tags that reports must carry back. Adds to `notes` what the review should know."""
    _refuse_what_is_not_offered(fields)
    terms = _read_kind(fields, settings, notes) | _read_time(fields) | _read_display(fields)
    terms |= _read_routing(fields) | _read_parties(fields, settings)
    capacity = _read_capacity(fields, settings, notes)
    values.text(fields, "58", r"(?s).{1,64}", "up to 64 characters")
    account = fields.get("116" if "116" in fields and (settings.service_bureau or "440" not in fields) else "440", "")
    echo |= {"47": capacity, "126": fields.get("126", ""), "128": fields.get("115", ""), "129": fields.get("116", "")}
    echo |= {"440": account} | ({"55": fields["55"], "65": fields["65"]} if "65" in fields else {})
    return with_defaults(Instructions(**terms, echo=wire.join(echo)), settings, has_exec_inst="18" in fields)


def _refuse_what_is_not_offered(fields: Fields) -> None:
    for tag, why in _NOT_OFFERED.items():
        if tag in fields:
            raise Invalid(f"{label(tag)} {why}")
    for (tag, value), why in _NOT_OFFERED_VALUES.items():
        if fields.get(tag) == value:
            raise Invalid(f"{label(tag)} {value} {why}")


def _read_capacity(fields: Fields, settings: SessionSettings, notes: list[str]) -> str:
    if settings.capacity_override:
        return settings.capacity_override
    if "47" not in fields and not settings.strict:
        notes.append("no-capacity")
    elif fields.get("47") not in ("A", "P", "R"):
        raise wrong(fields, "47", "one of A P R", "C")
    return fields.get("47", "")


def _read_kind(fields: Fields, settings: SessionSettings, notes: list[str]) -> Terms:
    order_type, (_, short) = choice(fields, "40", codes.ORDER_TYPES), choice(fields, "54", codes.SIDES)
    pegged = order_type is OrderType.PEGGED
    if short and optional_choice(fields, "114", codes.FLAGS):
        raise Invalid(f"{label('114')} is Y: the exchange locates no shares for a short sale")
    exec_inst = _read_exec_inst(fields, notes)
    if pegged and (exec_inst if "18" in fields else settings.default_exec_inst) not in codes.PEGS:
        raise wrong(fields, "18", f"one of {' '.join(codes.PEGS)}, as {label('40')} is P")
    if exec_inst in codes.PEGS and not pegged:
        raise wrong(fields, "40", f"P, as {label('18')} is the peg {exec_inst}")
    offset, discretion = values.amount(fields, "211"), values.amount(fields, "9622") or 0
    if not 0 <= discretion <= _MAX_DISCRETION:
        raise wrong(fields, "9622", "an amount from 0 to 99.99")
    is_stop = order_type in (OrderType.STOP, OrderType.STOP_LIMIT)
    if is_stop:
        values.require(fields, "99")
    return {
        "type": order_type,
        "short": short,
        "stop_price": values.price(fields, "99") if is_stop or values.amount(fields, "99") else None,
        "peg": codes.PEGS.get(exec_inst),
        "peg_offset": offset if pegged else offset or None,
        "iso": exec_inst == codes.ISO,
        "auctions": codes.AUCTIONS.get(exec_inst),
        "discretion": discretion,
        "min_qty": values.whole(fields, "110"),
    }


def _read_exec_inst(fields: Fields, notes: list[str]) -> str:
    sent = set(fields.get("18", "").split())
    known = sent & {codes.ISO, *codes.PEGS, *codes.AUCTIONS}
    if len(known) > 1:
        raise wrong(fields, "18", "one value")
    if sent - known:
        notes.append("unknown-exec-inst")
    return known.pop() if known else ""


def _read_time(fields: Fields) -> Terms:
    time_in_force = optional_choice(fields, "59", codes.TIMES_IN_FORCE) or TimeInForce.DAY
    expire_time = None
    if "126" in fields or time_in_force in (TimeInForce.GTD, TimeInForce.PTD):
        try:
            expire_time = wire.parse_timestamp(fields.get("126", ""))
        except ValueError:
            expire_time = -1
        if not 0 <= expire_time < 1 << 63:
            raise wrong(fields, "126", "a UTC time on the simulated day, such as 20260302-20:00:00")
    return {"time_in_force": time_in_force, "expire_time": expire_time}


def _read_display(fields: Fields) -> Terms:
    displayed, repricing = optional_choice(fields, "9479", codes.DISPLAYS) or (None, None)
    if displayed and fields["40"] != "P":
        raise Invalid(f"{label('9479')} v is for pegs only, but {label('40')} is {fields['40']}")
    return {
        "displayed": displayed,
        "repricing": repricing,
        "no_last_sweep": fields.get("9479") == "N",
        "max_floor": values.whole(fields, "111"),
        "display_range": values.whole(fields, "8020"),
    }


def _read_routing(fields: Fields) -> Terms:
    routing = values.text(fields, "9303", r"..?", "one or two characters")
    destinations = fields.get("100", "").split()
    if not set(destinations) <= set(codes.DESTINATIONS) or len(destinations) > len(codes.DESTINATIONS):
        raise wrong(fields, "100", f"one of {' '.join(codes.DESTINATIONS)}")
    return {
        "handling": choice(fields, "9303", codes.HANDLINGS, 0) if routing else None,
        "lit_only": len(routing) == 2 and choice(fields, "9303", codes.LIT_ONLY, 1),
        "strategy": values.text(fields, "9400", r"[!-~]{1,8}", "a routing strategy, such as ROUT") or None,
        "delivery": optional_choice(fields, "9350", codes.DELIVERIES),
        "destinations": tuple(codes.DESTINATIONS[letter] for letter in destinations),
    }


def _read_parties(fields: Fields, settings: SessionSettings) -> Terms:
    naming = ["439"] if is_only_an_address(fields, settings) else ["115", "439"]
    mpids = {values.text(fields, tag, MPID, "an MPID of 4 upper-case characters") for tag in naming}
    values.text(fields, "115", r"[ -~]{1,64}", "up to 64 ASCII characters")
    if len(mpids - {""}) > 1:
        raise wrong(fields, "439", f"{fields['115']}, as in {label('115')}")
    for tag in ("116", "440"):
        values.text(fields, tag, r"[!-~]{1,16}", "up to 16 ASCII characters, with no space")
    resets = values.text(fields, "7692", r"[SFC]{1,3}", "any of S, F and C")
    return {
        "mpid": max(mpids),
        "account": values.text(fields, "1", r"[!-~]{1,16}", "up to 16 ASCII characters, with no space"),
        "link_id": values.text(fields, "583", r"[!-~]{1,32}", "up to 32 ASCII characters, with no space"),
        "self_trade": _read_self_trade(fields),
        "retail": optional_choice(fields, "9416", codes.RETAIL),
        "attribution": optional_choice(fields, "9732", codes.ATTRIBUTIONS),
        "risk_group": values.whole(fields, "7699", 1, 65_535),
        "risk_reset": tuple(codes.LOCKOUTS[letter] for letter in resets),
    }


def _read_self_trade(fields: Fields) -> SelfTrade | None:
    if not values.text(fields, "7928", r"..[A-Za-z0-9]?", "an action, a level and perhaps a group, such as NF"):
        return None
    action = choice(fields, "7928", codes.SELF_TRADE_ACTIONS, 0)
    return SelfTrade(action, choice(fields, "7928", codes.SELF_TRADE_LEVELS, 1), fields["7928"][2:])
