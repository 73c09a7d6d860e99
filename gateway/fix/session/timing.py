"""When a Heartbeat or a ResendRequest is due. QuickFIX sees no report leave, and misses a second gap."""

ASK_AGAIN_SECONDS = 5
_EARLY_SECONDS = 0.2  # a Heartbeat is looked for this often, and must not be late


class Heartbeats:
    def __init__(self) -> None:
        self.interval = 0  # seconds; 0 for none
        self.last_sent = 0.0
        self._probed_at: int | None = None  # the count of messages in, when a TestRequest was sent

    def probed(self, messages_in: int) -> None:
        self._probed_at = messages_in

    def is_due(self, now: float, messages_in: int) -> bool:
        """Not while a TestRequest is unanswered."""
        return 0 < self.interval <= now - self.last_sent + _EARLY_SECONDS and messages_in != self._probed_at


class Gaps:
    """A message beyond a gap draws a ResendRequest, unless one from the same number has just been sent."""

    def __init__(self) -> None:
        self.ahead: set[int] = set()  # the numbers that QuickFIX may be keeping
        self.ignored = False
        self._asked_from, self._asked_at = 0, 0.0

    def should_ask(self, awaited: int, now: float) -> bool:
        if self.ignored or (awaited == self._asked_from and now < self._asked_at + ASK_AGAIN_SECONDS):
            return False
        self._asked_from, self._asked_at = awaited, now
        return True

    def exceed(self, limit: int, awaited: int) -> bool:
        if len(self.ahead) > limit:
            self.ahead = {seq for seq in self.ahead if seq > awaited}
        return len(self.ahead) > limit
