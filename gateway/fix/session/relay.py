"""QuickFIX's own messages to one client: each is sent under our number for it, reworded, or left out."""

import time
from collections.abc import Callable

from gateway.fix.codec import wire
from gateway.fix.codec.describe import label
from gateway.fix.codec.outgoing import body_of
from gateway.fix.session.fix_session import FixSession
from gateway.fix.session.screen import Screen, number
from gateway.fix.session.timing import Gaps, Heartbeats


class Relay:
    def __init__(
        self, line: FixSession, screen: Screen, resend: Callable[[range], None], seconds: Callable[[], float]
    ) -> None:
        self.gaps, self.heartbeats = Gaps(), Heartbeats()
        self.sent_logout = False
        self.logout_reason = ""
        self._line, self._screen, self._resend, self._seconds = line, screen, resend, seconds
        self._last_reject = ""
        self._logon: wire.Fields = {}

    def expect_logon(self, fields: wire.Fields) -> None:
        self._logon = fields

    def send(self, text: str) -> None:
        line, message = self._line, text.encode("utf-8", "surrogateescape")
        fields = wire.parse(message)
        match fields["35"]:
            case "0" if "112" not in fields:
                return
            case "1":
                self.heartbeats.probed(line.messages_in)
                line.review.note("silent", f"the TestRequest of {fields['52']}")
            case "2":
                self._ask()
                return
            case "3":
                self._reject(message, fields)
                return
            case "4":  # its one gap fill names the range that the client wants
                line.flush()  # its count of what has been sent includes what was left out here
                self._resend(range(max(int(fields["34"]), 1), min(int(fields["36"]), line.next_out)))
                return
            case "5":
                self.sent_logout, self.heartbeats.interval = True, 0
                self.logout_reason = self.logout_reason or fields.get("58", "") or self._last_reject
                if fields.get("58", "").startswith("MsgSeqNum too low"):
                    line.review.note("sequence-too-low", fields["58"])
            case "A":
                line.send(body_of(text) + self._log_on(fields), keep=False)
                return
        line.send(body_of(text), keep=False)

    def _log_on(self, answer: wire.Fields) -> str:
        """Returns NextExpectedMsgSeqNum, for a client that sent its own. Such a client resends without being asked."""
        self.heartbeats.interval, self.heartbeats.last_sent = int(answer["108"]), time.monotonic()
        if is_reset := answer.get("141") == "Y":
            self._line.set_numbers(next_out=1)
            self.gaps = Gaps()
        if "789" not in self._logon:
            return ""
        awaited = self._line.session.getExpectedTargetNum()
        if is_reset or number(self._logon["34"]) == awaited:
            return f"789={awaited + 1}\x01"
        self._notice_gap(awaited)
        return f"789={awaited}\x01"

    def _ask(self) -> None:
        line = self._line
        if self._notice_gap(awaited := line.session.getExpectedTargetNum()):
            line.send(f"35=2\x01{line.address}7={awaited}\x0116=0\x01", keep=False)

    def _notice_gap(self, awaited: int) -> bool:
        if is_new := self.gaps.should_ask(awaited, self._seconds()):
            self._line.review.note("sequence-gap", f"number {awaited} did not come in its turn")
        return is_new

    def _reject(self, message: bytes, original: wire.Fields) -> None:
        line = self._line
        fields = wire.parse(message := self._screen.reword(message)) or original
        tag = f": {label(fields['371'])}" if "371" in fields else ""
        self._last_reject = wire.as_text(f"message {fields.get('45')} was rejected: {fields.get('58', '')}{tag}")
        if message:  # a request's only answer, so it is stored before any later request is journalled
            line.review.note(f"session-reject-{fields.get('373', 'other')}", self._last_reject)
            line.send_now(body_of(message.decode("utf-8", "surrogateescape")))
        beyond_a_gap = (number(fields.get("45", "")) or 0) > line.session.getExpectedTargetNum()
        if beyond_a_gap and fields.get("372") != "4" and original.get("373") not in wire.COMP_ID_OR_CLOCK:
            self._ask()
