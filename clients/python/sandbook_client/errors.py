"""All that this package raises."""


class SandbookError(Exception):
    """A lab could not be started, reached or understood. The message names the cause."""


class Refused(SandbookError):
    """The exchange refused a call, which changed nothing."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(status, reason)
        self.status, self.reason = status, reason

    def __str__(self) -> str:
        return f"{self.reason} (HTTP {self.status})"


class RunFailed(SandbookError):
    """An algo's run did not reach its end. The message holds the last of the algo's output and of the lab's log."""
