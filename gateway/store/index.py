"""Where one session's messages are, in little memory: a mark for each stretch of the log that holds any."""

from array import array
from bisect import bisect_left, bisect_right

STRETCH = 32 << 10  # bytes
SEGMENT_SHIFT = 40  # a place is a segment's number and an offset in it, as one integer


class Index:
    """The messages from one mark's number to the next are in records that begin within a stretch of its place."""

    def __init__(self) -> None:
        self.lost_below = 0  # messages with lower numbers may have been dropped to make room
        self._numbers, self._places = array("q"), array("q")

    @property
    def oldest_segment(self) -> int | None:
        return self._places[0] >> SEGMENT_SHIFT if self._places else None

    def cover(self, number: int, place: int) -> None:
        """A record at this place holds messages from this number on."""
        if not self._places or place - self._places[-1] >= STRETCH:
            self.mark(number, place)

    def mark(self, number: int, place: int) -> None:
        """Any earlier message with this number or a higher one is void."""
        kept = bisect_left(self._numbers, number)
        del self._numbers[kept:], self._places[kept:]
        self._numbers.append(number)
        self._places.append(place)
        self.lost_below = min(self.lost_below, number)

    def find(self, wanted: range) -> tuple[int, range] | None:
        """The place of the first stretch that can hold any of these, and which."""
        at = max(bisect_right(self._numbers, wanted.start) - 1, 0)
        if at == len(self._numbers):
            return None
        stop = min(self._numbers[at + 1], wanted.stop) if at + 1 < len(self._numbers) else wanted.stop
        held = range(max(self._numbers[at], wanted.start), stop)
        return (self._places[at], held) if held else None

    def marks_in(self, segment: int) -> list[tuple[int, int]]:
        """For the newest segment."""
        at = bisect_left(self._places, segment << SEGMENT_SHIFT)
        return list(zip(self._numbers[at:], self._places[at:], strict=True))

    def forget_before(self, segment: int, next_out: int) -> None:
        if gone := bisect_left(self._places, segment << SEGMENT_SHIFT):
            del self._numbers[:gone], self._places[:gone]
            self.lost_below = self._numbers[0] if self._numbers else next_out
