"""A session's rate limit, over windows of one second of the core's clock. A window opens with its first message."""


class RateWindow:
    def __init__(self) -> None:
        self.ends = 0.0
        self._used = 0

    def left(self, limit: int, now: float) -> int:
        if now >= self.ends:
            self.ends, self._used = now + 1, 0
        return max(limit - self._used, 0)

    def use(self, count: int) -> None:
        self._used += count
