"""The passive review: what production would have refused, or frowned on, in one session's traffic."""

import structlog

from gateway.fix.codec import wire
from gateway.fix.codec.describe import label, value_name
from gateway.views import Finding

log = structlog.get_logger()

_TAGS_NAMED = 20
_NEVER_CBOES = wire.ADMIN_TYPES | frozenset("WXYdfhy")  # market data has standard tags on every session

_REFUSED = {
    "no-sender-sub-id": f"{label('50')} is missing. Cboe requires it on every message.",
    "no-target-sub-id": f"{label('57')} is missing, or is neither TEST nor PROD. Cboe requires it on every message.",
    "no-capacity": f"{label('47')} is missing. Cboe rejects such an order with reason C.",
    "logon-refused": "A Logon was refused.",
    "sequence-too-low": f"{label('34')} went back without {label('43')}, which ends the session.",
    "garbled": "A message was discarded: BodyLength, CheckSum, a tag or the order of its first fields is wrong.",
    "unsupported-message": "A message was of a type that Cboe does not take.",
    "during-replay": "A request came while messages were being resent. Cboe rejects orders then, with reason y.",
}
_FROWNED_ON = {
    "heartbeat-interval": f"{label('108')} is outside 5 to 300 seconds. Cboe clamps it to that range.",
    "reset-on-logon": f"{label('141')} was set. Cboe keeps it for emergencies: reports not yet collected are lost.",
    "sequence-reset": "A SequenceReset came without GapFillFlag (123). It is a manual last resort.",
    "sequence-gap": "Sequence numbers were skipped, and the exchange had to ask for a resend.",
    "before-ready": "A request came before the Heartbeat that follows the Logon. Members are told to wait for it.",
    "silent": "The client let a heartbeat interval pass in silence, and had to be sent a TestRequest.",
    "no-logout": "The connection was dropped without a Logout.",
    "client-reject": "The client rejected one of the exchange's messages.",
    "client-rejects-cboe-tags": "The client rejected a report in Cboe's dialect. If it validates against a stock "
    "dictionary, set standard_tags = true for the session, or give --session {comp_id}:standard. Or give the client "
    "the dictionary that `sandbook dictionary` writes.",
    "client-rejects-groups": "The client rejected a repeating group as a repeated tag. Give it a data dictionary: in "
    "QuickFIX, UseDataDictionary=Y.",
    "poss-resend": f"A request had {label('97')} and was ignored, with no answer.",
    "unknown-exec-inst": f"{label('18')} has a value that Cboe ignores.",
    "priced-market-order": f"A market order has {label('44')}, which Cboe ignores.",
    "ignored-tag": "A request has {tags}. A tag that is not in Cboe's tables has no effect.",
}


class Review:
    """Each kind of finding is counted, and is logged once, with its first case."""

    def __init__(self, comp_id: str) -> None:
        self.sends_cboe_tags = False
        self._comp_id = comp_id
        self._findings: dict[str, Finding] = {}
        self._ignored_tags: dict[str, None] = {}

    def findings(self) -> list[Finding]:
        return sorted(self._findings.values(), key=lambda found: (found.severity != "refused", -found.count))

    def note(self, code: str, example: bytes | str) -> None:
        """`ignored-tag` is followed by its tags, with spaces between."""
        code, *tags = code.split(" ")
        news = [tag for tag in tags if tag not in self._ignored_tags][: _TAGS_NAMED - len(self._ignored_tags)]
        self._ignored_tags |= dict.fromkeys(news)
        if code == "client-reject":
            code = self._kind_of_reject(wire.parse(_as_bytes(example)))
        if found := self._findings.get(code):
            found.count += 1
            found.text = self._text(code) if news else found.text
            return
        example, text = wire.printable(wire.redact(_as_bytes(example)))[:600], self._text(code)
        self._findings[code] = Finding(code, "frowned_on" if code in _FROWNED_ON else "refused", text, 1, example)
        say = log.warning if code.startswith("client-reject") else log.info  # it may have lost a fill
        say("session review", session=self._comp_id, finding=text, example=example)

    def _text(self, code: str) -> str:
        text = _FROWNED_ON.get(code) or _REFUSED.get(code) or _explain_reject(code)
        return text.replace("{comp_id}", self._comp_id).replace("{tags}", ", ".join(map(label, self._ignored_tags)))

    def _kind_of_reject(self, fields: wire.Fields) -> str:
        if fields.get("373") == "13" or "more than once" in fields.get("58", ""):  # FIX 4.2 has no code for it
            return "client-rejects-groups"
        is_of_a_report = fields.get("372") not in _NEVER_CBOES and fields.get("373") not in wire.COMP_ID_OR_CLOCK
        return "client-rejects-cboe-tags" if self.sends_cboe_tags and is_of_a_report else "client-reject"


def _as_bytes(example: bytes | str) -> bytes:
    return example.encode("utf-8", "surrogateescape") if isinstance(example, str) else example


def _explain_reject(code: str) -> str:
    """For codes such as `order-rejected-Y` and `session-reject-6`."""
    what, _, reason = code.split("-", 2)
    if what == "session":
        return f"A message got a session-level Reject: {value_name('373', reason) or 'see the example'}."
    subject = "An order" if what == "order" else f"A {what}"
    return f"{subject} was rejected with reason {reason}: {value_name('58', f'{reason}: ')}."
