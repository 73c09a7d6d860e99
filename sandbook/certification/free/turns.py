"""The session cases take turns, and each waits for a lull that is as long as its harm could be great."""

from collections.abc import Callable
from itertools import count
from time import monotonic

from gateway import faults
from gateway.fix.codec import wire
from sandbook.certification.free.board import Board
from sandbook.certification.transcript import Entry, Transcript

_SHORT_LULL = 0.5  # seconds
_SETTLING_SECONDS = 0.3  # after a Logon, for any resend
_MILD = (faults.Withhold, faults.Garble, faults.Duplicate, faults.Split)  # a sound engine loses nothing by these
_MILD_SHARE = 0.4  # of the lull


class Turns:
    """One case at a time may disturb the session: the lowest in rank of those whose moment has come."""

    def __init__(self, board: Board) -> None:
        self.holder: object | None = None
        self.taken = 0
        self.expects_back = False  # the exchange has ended the connection
        self._board = board
        self._waiting: dict[object, tuple[int, Callable[[], object]]] = {}
        self.transcripts: list[Transcript] = []  # of the tries under way
        self._logged_on_at = 0.0
        self._probes = count(1)

    def record(self, entry: Entry) -> None:
        if entry.is_from_exchange("A"):
            self._logged_on_at = monotonic()
            if not self.expects_back:
                self._board.traffic.restart_lull()
            self.expects_back = False
        if entry.type in wire.ADMIN_TYPES or entry.fields.get("43") == "Y" or not entry.event.data:
            for transcript in self.transcripts:
                transcript.record(entry.event)

    def probe_id(self, case: int) -> str:
        return f"CERT-{case}-{next(self._probes)}"

    def is_quiet_for(self, fault: faults.Fault) -> bool:
        """Any fault can end a frail client's script, so it waits until the client seems to have sent all it has."""
        traffic = self._board.traffic
        if isinstance(fault, faults.TestRequest):
            return True
        has_settled = monotonic() > self._logged_on_at + _SETTLING_SECONDS
        if not (has_settled and traffic.has_paused and traffic.quiet_seconds >= _SHORT_LULL):
            return False
        if all(reading.is_of_the_session for reading in self._board.waiting()):
            return True
        return traffic.seems_done(_MILD_SHARE if isinstance(fault, _MILD) else 1)

    async def take(
        self, watch: object, rank: int, is_ready: Callable[[], object], unless: Callable[[], object]
    ) -> None:
        def is_my_turn() -> bool:
            if self.holder or not self._board.may_provoke:
                return False
            return rank == min((each for each, ready in self._waiting.values() if ready()), default=None)

        self._waiting[watch] = (rank, is_ready)
        try:
            await self._board.traffic.until(lambda: unless() or is_my_turn())
        finally:
            del self._waiting[watch]
        if not unless():
            self.holder, self.taken = watch, self.taken + 1
