"""The session's wire. The order and life-cycle cases read it only through this, and take all else from the engine.

So another protocol needs only a tape of its own, which gives each request's terms under their FIX tags.
"""

from collections import deque
from collections.abc import Collection

from gateway.fix.codec import wire
from gateway.views import WireEvent
from sandbook.certification import tags
from sandbook.certification.transcript import Entry

MESSAGES_KEPT = 20_000

_KINDS = {"D": "order", "F": "cancel", "G": "replace"}


class Tape:
    def __init__(self) -> None:
        self.entries: deque[Entry] = deque(maxlen=MESSAGES_KEPT)
        self.is_up = False  # logged on, with no Logout under way
        self.heartbeat_seconds = 0
        self._requests: dict[int, Entry] = {}  # by number, oldest first

    def record(self, event: WireEvent) -> Entry:
        entry = Entry(event, wire.parse(event.data))
        self.entries.append(entry)
        if entry.is_from_exchange("A"):
            self.is_up, self.heartbeat_seconds = True, entry.number("108")
        elif entry.type == "5" or event.kind == "disconnect":
            self.is_up = False
        elif entry.is_from_client(*_KINDS):
            self._requests.pop(seq := entry.number("34"), None)
            self._requests[seq] = entry
            if len(self._requests) > MESSAGES_KEPT:
                del self._requests[next(iter(self._requests))]
        return entry

    def request(self, seq: int) -> Entry | None:
        """None for one that came another way, such as from the console, or that the client's engine has resent."""
        entry = self._requests.get(seq)
        return entry if entry and entry.is_request else None

    def unreadable(self, entry: Entry) -> tuple[str, Entry, str] | None:
        """If this message turns a request away before the engine sees it: the request's kind, the request, and why."""
        if entry.is_from_exchange("3") and (request := self.request(entry.number("45"))):
            return _KINDS[request.type], request, tags.rejection(entry)
        return None

    def about(self, names: Collection[str], since: Entry) -> list[Entry]:
        """The messages from that one on which bear on these ClOrdIDs."""
        found, seq = [], since.fields.get("34")
        for entry in reversed(self.entries):
            fields = entry.fields
            if entry is since or fields.get("11") in names or fields.get("41") in names or fields.get("45", "") == seq:
                found.append(entry)
            if entry.event.time < since.event.time or entry is since:
                break
        return found[::-1]

    def repeats(self, order: Entry) -> tuple[Entry | None, Entry | None]:
        """The first later order under the same ClOrdID, and the first on the same terms, ahead of its first report."""
        again = twin = None
        for entry in reversed(self.entries):
            if entry is order:
                break
            if entry.fields.get("11") == order.fields.get("11") and entry.is_from_exchange():
                again = twin = None
            elif entry.is_from_client("D") and entry.fields.get("43") != "Y":
                again = entry if entry.fields.get("11") == order.fields.get("11") else again
                if all(entry.fields.get(tag) == order.fields.get(tag) for tag in ("38", "44", "54", "55")):
                    twin = entry
        return again, twin

    def last_report_seq(self) -> int:
        """Of this connection."""
        for entry in reversed(self.entries):
            if entry.is_from_exchange("A"):
                break
            if entry.is_from_exchange() and entry.type not in wire.ADMIN_TYPES and entry.fields.get("43") != "Y":
                return entry.number("34")
        return 0
