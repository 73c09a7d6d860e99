"""What the front door asks of the application behind it, and the QuickFIX callbacks that lead there."""

import operator
from typing import Any, Protocol

import quickfix
import structlog

from gateway.fix.session.fix_session import FixSession

log = structlog.get_logger()


class Application(Protocol):
    """Any of these may be called from inside QuickFIX. All but `flush` should only take note."""

    def on_logon(self, line: FixSession) -> None: ...

    def on_logout(self, line: FixSession) -> None: ...

    def on_message(self, line: FixSession, text: str) -> None:
        """An application message that has passed the session rules, with its fields in QuickFIX's order."""

    def flush(self) -> None:
        """Answer, with `FixSession.send`, all that has come since the last call."""


class Callbacks(quickfix.Application):  # type: ignore[misc]
    """An exception in any of these would end the process, so each catches its own."""

    # These have nothing to do. A built-in function is the quickest way to do it.
    toApp = fromAdmin = staticmethod(operator.is_)
    onCreate = staticmethod(id)

    def __init__(self, lines: dict[str, FixSession], application: Application) -> None:
        super().__init__()
        self._lines, self._application = lines, application

    def fromApp(self, message: Any, _: Any) -> None:
        try:
            text = message.toString()
            start = text.index("\x0149=") + 4
            line = self._lines[text[start : text.index("\x01", start)]]
            if connection := line.connection:
                connection.delivered += 1
                self._application.on_message(line, text)
        except Exception:
            log.exception("a request could not be handled")

    def toAdmin(self, message: Any, session_id: Any) -> None:
        try:
            line = self._line(session_id)
            if not (connection := line.connection):
                return
            if line.has_unanswered:  # answers leave in the order of their causes
                self._application.flush()
            for tag, value in zip((57, 50), line.sub_ids, strict=True):
                if value:
                    message.getHeader().setField(tag, value)
            connection.relay(message.toString())
        except Exception:
            log.exception("a session message could not be sent")

    def onLogon(self, session_id: Any) -> None:
        try:
            line = self._line(session_id)
            if line.connection:
                log.info("logged on", session=line.comp_id, address=line.connection.address)
                self._application.on_logon(line)
            else:  # it did not come through the front door
                line.session.disconnect()
        except Exception:
            log.exception("a logon could not be handled")

    def onLogout(self, session_id: Any) -> None:
        try:
            line = self._line(session_id)
            if line.connection:
                line.connection.on_logout()
                self._application.on_logout(line)
        except Exception:
            log.exception("a logout could not be handled")

    def _line(self, session_id: Any) -> FixSession:
        return self._lines[session_id.getTargetCompID().getValue()]
