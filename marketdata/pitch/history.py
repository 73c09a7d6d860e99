"""The latest messages of one unit, for gap requests. They are stored end to end, in pages."""

from collections import deque
from collections.abc import Sequence

from marketdata.pitch.framing import split

_PAGE = 256  # messages


class History:
    def __init__(self, depth: int) -> None:
        self.last = 0  # the position of the newest message; the first is 1
        self._depth = depth
        self._pages: deque[bytearray] = deque(maxlen=depth // _PAGE + 2)

    def extend(self, packed: Sequence[bytes]) -> None:
        start = 0
        while start < len(packed):
            if self.last % _PAGE == 0:
                self._pages.append(bytearray())
            part = packed[start : start + _PAGE - self.last % _PAGE]
            self._pages[-1] += b"".join(part)
            self.last += len(part)
            start += len(part)

    def holds(self, first: int, count: int) -> bool:
        return max(0, self.last - self._depth) < first <= self.last - count + 1

    def get(self, first: int, count: int) -> list[bytes]:
        page, skip = divmod(first - 1, _PAGE)
        oldest = (self.last - 1) // _PAGE - len(self._pages) + 1
        found: list[bytes] = []
        while len(found) < skip + count:
            found += split(self._pages[page - oldest])
            page += 1
        return found[skip : skip + count]
