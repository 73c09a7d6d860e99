"""A session's requests as commands. One that cannot be accepted becomes a command too, so that it takes its turn."""

import re
from sys import intern

from config.sessions import MPID, SessionKind, SessionSettings
from gateway import codes
from gateway.fix.codec import values, wire
from gateway.fix.codec.describe import label, value_name
from gateway.fix.codec.dialects import FIX50, dialect_of
from gateway.fix.codec.order_terms import read_instructions, read_symbol
from gateway.fix.codec.standard_terms import NO_SYMBOL, in_cboes_terms
from gateway.fix.codec.tags import TAGS
from gateway.fix.codec.values import choice, optional_choice, plain_price, wrong
from gateway.fix.codec.wire import Fields
from gateway.rejects import Invalid
from matching.commands import CancelOrder, NewOrder, Purge, RejectAmendment, RejectOrder, Relay, ReplaceOrder
from matching.ids import parse_id
from matching.instructions import Instructions, OrderType, Side

Request = NewOrder | CancelOrder | ReplaceOrder | Purge | RejectOrder | RejectAmendment | Relay

ENVIRONMENTS = ("TEST", "PROD")
SUB_ID = re.compile(r"[ -~]{0,32}")
MAX_RISK_GROUPS = 10
_SHAPES_KEPT = 1_024
_LONGEST_SHAPE = 512
_UNPRICED = (OrderType.MARKET, OrderType.STOP)

# A plain order as QuickFIX prints it, which is in order of tags. All that is not named here is its shape.
_PLAIN_ORDER = re.compile(
    rf"""8=FIXT?\.\d\.\d\x019=\d++\x0135=D\x0134=(?P<seq>\d{{1,18}})\x01
    (49=[^\x01]*+\x01(?:50=[^\x01]*+\x01)?)52=[^\x01]*+\x01
    (56=[^\x01]*+\x01(?:(?:57|115|116|142|143|1128|1)=[^\x01]*+\x01)*)11=(?P<name>{values.CL_ORD_ID})\x01
    ((?:(?:1[58]|2[12])=[^\x01]*+\x01)*)38=(?P<qty>[1-9]\d{{0,5}})\x01
    (40=.\x01(?:44=)?)(?P<price>(?<==)[\d.]{{1,20}}\x01|)((?:4[78]=[^\x01]*+\x01)*54=.\x01)
    55=(?P<symbol>[A-Z][A-Z.]{{0,15}})\x01((?:59=.\x01)?)60=[^\x01]++\x01(.*)10=\d+\x01""",
    re.VERBOSE | re.ASCII,
)


class Decoder:
    def __init__(self, settings: SessionSettings) -> None:
        self.notes: list[str] = []  # for the review, of the latest request
        self._settings = settings
        self._session = settings.comp_id
        self._sub_ids = ("", "")
        self._shapes: dict[tuple[str, ...], tuple[Side, Instructions, list[str]]] = {}

    def use_sub_ids(self, sub_ids: tuple[str, str]) -> None:
        """Those of the session. An order remembers its own only where they differ."""
        self._sub_ids = sub_ids
        self._shapes.clear()

    def decode_plain_order(self, text: str) -> NewOrder | None:
        """What `decode` gives for a valid order of the usual form, but far sooner. None for any other message.

        Most orders differ from an earlier one only in name, symbol, size and price, so the rest is read once.
        """
        if not (match := _PLAIN_ORDER.fullmatch(text)):
            return None
        seq, sender, target, name, exec_inst, qty, order_type, dollars, side, symbol, time, rest = match.groups()
        price = plain_price(dollars[:-1]) if dollars else None
        if price == 0:
            return None
        shape = (sender, target, exec_inst, order_type, side, time, rest)
        if known := self._shapes.get(shape):
            self.notes = known[2]
            return NewOrder(self._session, name, intern(symbol), known[0], int(qty), price, known[1], int(seq))
        order = self.decode(fields_of(text))
        if not isinstance(order, NewOrder):
            return None
        if (order.symbol, order.price) == (symbol, price) and len(text) <= _LONGEST_SHAPE:
            if len(self._shapes) == _SHAPES_KEPT:
                self._shapes.clear()
            self._shapes[shape] = (order.side, order.instructions, self.notes)
        return order

    def decode(self, fields: Fields) -> Request:
        """A purge's risk groups are given together, as `7699: "1 2"`."""
        self.notes = []
        try:
            match fields.get("35"):
                case "D":
                    return self._new_order(in_cboes_terms(fields, self._settings))
                case "F":
                    return self._purge(fields) if "7700" in fields else self._cancel(fields)
                case "G":
                    return self._replace(fields)
            self.notes.append("unsupported-message")
            kind = fields.get("35", "")
            raise Invalid(f"{label('35')} {kind[:8]} is not supported: expected D, F or G")
        except Invalid as invalid:
            return self.refuse(fields, invalid.reason, invalid.text)

    def refuse(self, fields: Fields, reason: str, text: str) -> RejectOrder | RejectAmendment | Relay:
        """The refusal of any request, with as much of it as can be read."""
        kind, seq, name = fields.get("35"), _seq(fields), _clip(fields.get("11", "")) or "NONE"
        original, order_id = _clip(fields.get("41", "")), parse_id(fields.get("37", "")) or 0
        if kind == "D":
            return RejectOrder(self._as_far_as_readable(fields, name), reason, text)
        if kind == "G":
            cancel = codes.FLAGS.get(fields.get("9619", ""))
            request = ReplaceOrder(self._session, name, original, cancel_on_reject=cancel, order_id=order_id, seq=seq)
            return RejectAmendment(request, reason, text)
        if kind == "F" and "7700" not in fields:
            return RejectAmendment(CancelOrder(self._session, name, original, order_id, seq), reason, text)
        if kind == "F":
            answer, purge_id = {"35": "9", "39": "8", "434": "1", "102": "2"}, _clip(fields.get("7695", ""))
            standard = self._settings.standard_tags
            answer |= {"11": purge_id or name, "37": "NONE", "41": "NONE"} if standard else {"7695": purge_id}
            return Relay(self._session, wire.join(answer | {"58": wire.as_text(f"{reason}: {text}")}), seq)
        answer = {"35": "j", "45": str(seq), "58": wire.as_text(text), "372": _clip(kind or "?"), "380": "3"}
        return Relay(self._session, wire.join(answer), seq)

    def _as_far_as_readable(self, fields: Fields, name: str) -> NewOrder:
        side, short = codes.SIDES.get(fields.get("54", ""), (Side.BUY, None))
        try:
            qty = values.whole(fields, "38", most=999_999_999)
        except Invalid:
            qty = 0
        echo = {tag: _clip(fields.get(tag, "")) for tag in ("1", "65")}
        echo["54"] = "" if fields.get("54") in codes.SIDES else "7"
        instructions = Instructions(
            type=codes.ORDER_TYPES.get(fields.get("40", ""), OrderType.LIMIT),
            time_in_force=codes.TIMES_IN_FORCE.get(fields.get("59", ""), codes.TIMES_IN_FORCE["0"]),
            short=short,
            retail=codes.RETAIL.get(fields.get("9416", "")),
            echo=wire.join(echo),
        )
        symbol, price = _clip(fields.get("55", "")) or NO_SYMBOL, plain_price(fields.get("44", "")[:20]) or None
        return NewOrder(self._session, name, symbol, side, qty, price, instructions, _seq(fields))

    def _check_header(self, fields: Fields, kind: SessionKind) -> Fields:
        """Returns the sub IDs for the answers, if they are not the session's."""
        if self._settings.kind is not kind:
            what = value_name("35", fields["35"]) if kind is SessionKind.ORDER else "A purge"
            raise Invalid(f"{what} needs a session of kind {kind}, and this one is of kind {self._settings.kind}", "A")
        sender, target = fields.get("50", ""), fields.get("57", "")
        for tag, fine, code, expected in (
            ("50", bool(sender), "no-sender-sub-id", "one, as the session is strict"),
            ("57", target in ENVIRONMENTS, "no-target-sub-id", " or ".join(ENVIRONMENTS)),
        ):
            if not fine and self._settings.strict:
                raise wrong(fields, tag, expected)
            if not fine:
                self.notes.append(code)
        if not fields.keys() <= TAGS.keys():
            self.notes.append(f"ignored-tag {' '.join(tag for tag in fields if tag not in TAGS)}")
        if (sender, target) == self._sub_ids:
            return {}
        for tag in ("50", "57"):
            values.text(fields, tag, SUB_ID.pattern, "at most 32 ASCII characters")
        return {"57": sender, "50": target}

    def _new_order(self, fields: Fields) -> NewOrder:
        echo = self._check_header(fields, SessionKind.ORDER)
        if fields.get("43") == "Y":
            raise Invalid(f"{label('43')} is Y: an order that is sent again is always rejected")
        name = values.cl_ord_id(fields)
        values.require(fields, "55", "54", "38", "40", "60")
        symbol, qty = read_symbol(fields), values.whole(fields, "38", 1)
        instructions = read_instructions(fields, self._settings, echo, self.notes)
        if instructions.type in (OrderType.LIMIT, OrderType.STOP_LIMIT):
            values.require(fields, "44")
        price = self._price(fields, instructions.type)
        side, _ = codes.SIDES[fields["54"]]
        return NewOrder(self._session, name, symbol, side, qty, price, instructions, _seq(fields))

    def _price(self, fields: Fields, order_type: OrderType | None) -> int | None:
        if order_type not in _UNPRICED:
            return values.price(fields, "44")
        if "44" in fields:
            self.notes.append("priced-market-order")
        return None

    def _cancel(self, fields: Fields) -> CancelOrder:
        self._check_header(fields, SessionKind.ORDER)
        name = values.cl_ord_id(fields)
        _require_an_order(fields)
        order_id = parse_id(fields.get("37", "")) or 0
        return CancelOrder(self._session, name, _clip(fields.get("41", "")), order_id, _seq(fields))

    def _replace(self, fields: Fields) -> ReplaceOrder:
        self._check_header(fields, SessionKind.ORDER)
        name = values.cl_ord_id(fields)
        if dialect_of(self._settings) is FIX50:
            _require_an_order(fields)
        else:
            values.require(fields, "41")
        values.require(fields, "60")
        order_type = optional_choice(fields, "40", codes.ORDER_TYPES)
        side, short = optional_choice(fields, "54", codes.SIDES) or (None, None)
        if short and optional_choice(fields, "114", codes.FLAGS):
            raise Invalid(f"{label('114')} is Y: the exchange locates no shares for a short sale")
        return ReplaceOrder(
            self._session,
            name,
            _clip(fields.get("41", "")),
            qty=values.whole(fields, "38") if "38" in fields else None,
            price=self._price(fields, order_type),
            side=side,
            short=short,
            type=order_type,
            stop_price=values.price(fields, "99"),
            max_floor=values.whole(fields, "111") or values.whole(fields, "1138") or None,
            cancel_on_reject=optional_choice(fields, "9619", codes.FLAGS),
            order_id=parse_id(fields.get("37", "")) or 0,
            seq=_seq(fields),
        )

    def _purge(self, fields: Fields) -> Purge:
        self._check_header(fields, SessionKind.PURGE)
        values.require(fields, "60")
        asked = values.text(fields, "7700", r".{1,3}", "one to three characters")
        filled_in = {"7700": asked + "AMN"[len(asked) :]}
        one_mpid = choice(filled_in, "7700", {"A": False, "F": True}, 0)
        orders, summary = choice(filled_in, "7700", {"M": (True, False), "S": (False, True), "B": (True, True)}, 1)
        lock_out = choice(filled_in, "7700", {"N": False, "L": True}, 2)
        if lock_out and not one_mpid:
            raise wrong(fields, "7700", "F as character 1, as a lock-out is of one MPID")
        values.require(fields, *["115"] * one_mpid, *["7695"] * summary)
        if "25017" in fields:
            raise Invalid(f"{label('25017')} is not simulated: purge by symbol or by risk group")
        groups = tuple(values.whole({"7699": group}, "7699", 1, 65_535) for group in fields.get("7699", "").split())
        if len(groups) > MAX_RISK_GROUPS:
            raise Invalid(f"{label('7699')} comes {len(groups)} times: expected at most {MAX_RISK_GROUPS}")
        if groups and "55" in fields:
            raise Invalid(f"{label('55')} and {label('7699')} cannot both filter a purge")
        return Purge(
            self._session,
            values.text(fields, "7695", values.CL_ORD_ID, "up to 20 ASCII characters, as in a ClOrdID"),
            values.text(fields, "115", MPID, "an MPID of 4 upper-case characters") if one_mpid else "",
            read_symbol(fields) if "55" in fields else "",
            groups,
            orders,
            summary,
            lock_out,
            _seq(fields),
        )


def fields_of(text: str) -> Fields:
    """The fields of a message that QuickFIX has printed. A byte that is not UTF-8 becomes U+FFFD."""
    if not text.isascii():
        text = text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    fields = dict([field.split("=", 1) for field in text[:-1].split(wire.SOH)])
    if "7698" in fields:
        fields["7699"] = " ".join(re.findall(r"\x017699=([^\x01]*)", text))
    return fields


def _require_an_order(fields: Fields) -> None:
    if "41" not in fields and "37" not in fields:
        raise Invalid(f"{label('41')} and {label('37')} are both missing: one must name the order")


def _seq(fields: Fields) -> int:
    seq = fields.get("34", "")
    return int(seq) if seq.isascii() and seq.isdigit() and len(seq) <= 18 else 0


def _clip(text: str) -> str:
    """A client's text, fit to be kept and sent back."""
    return wire.as_text(text[:128])
