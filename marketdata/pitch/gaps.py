"""The gap request proxy. Requests come over TCP; the messages go out again over UDP."""

from collections.abc import Sequence
from time import monotonic

from marketdata.pitch.requests import ACCEPTED, GapRequest, GapResponse
from marketdata.pitch.session import Session
from marketdata.pitch.unit import Unit

MAX_COUNT = 100  # messages in one request
# The refusal, the real seconds in a window, and the requests allowed in it.
QUOTAS = (("D", 86_400, 100_000), ("M", 60, 1_500), ("S", 1, 320))
_MAX_LOGINS = 1_000  # whose use is remembered


class Allowance:
    """One login's use of the quotas. A window opens with its first request, and refused requests do not count."""

    def __init__(self) -> None:
        self._windows: dict[str, tuple[float, int]] = {}  # when each ends, and its use

    def spend(self, now: float) -> str:
        windows = {}
        for refusal, seconds, limit in QUOTAS:
            end, used = self._windows.get(refusal, (now, 0))
            if now >= end:
                end, used = now + seconds, 0
            if used >= limit:
                return refusal
            windows[refusal] = (end, used + 1)
        self._windows = windows
        return ACCEPTED


class GapProxy:
    def __init__(self, units: Sequence[Unit]) -> None:
        self._units = {unit.number: unit for unit in units}
        self._allowances: dict[tuple[str, str], Allowance] = {}

    def begin_day(self) -> None:
        self._allowances.clear()

    async def converse(self, session: Session) -> None:
        allowance = self._allowances.setdefault(session.identity, Allowance())
        if len(self._allowances) > _MAX_LOGINS:
            del self._allowances[next(iter(self._allowances))]
        while True:
            request = await session.receive()
            if isinstance(request, GapRequest):
                status = self._answer(request, allowance)
                session.send(GapResponse(request.unit, request.sequence, request.count, status))

    def _answer(self, request: GapRequest, allowance: Allowance) -> str:
        unit = self._units.get(request.unit)
        if unit is None:
            return "I"
        if not 0 < request.count <= MAX_COUNT:
            return "C"
        first = unit.position_of(request.sequence)
        if not unit.history.holds(first, request.count):
            return "O"
        status = allowance.spend(monotonic())
        if status == ACCEPTED:
            unit.resend(first, request.count)
        return status
