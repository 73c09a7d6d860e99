"""Each symbol's recent past, for the chart and the tape.

On the order path this costs one `deque.extend` a batch. Events are read only when a page asks for a frame, and then
at most the latest `UNREAD_EVENTS` of them, so the work is bounded by time and not by the order rate.
"""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Sequence
from itertools import islice
from uuid import uuid4

from msgspec import Struct

from matching.calendar import SECOND, Time
from matching.core import Core
from matching.events import BandsChanged, Event, NbboChanged, Printed, WasReset
from matching.prices import Price

UNREAD_EVENTS = 20_000
SYMBOLS = 32
BARS = 3_600
PRINTS = 50

Mark = NbboChanged | BandsChanged | Printed
_READ = frozenset({NbboChanged, BandsChanged, Printed, WasReset})


class Bar(Struct, gc=False):
    """The market at the end of one simulated second. While the clock stands still, each change has its own bar."""

    number: int
    time: Time
    bid: Price | None = None
    ask: Price | None = None
    lower: Price | None = None
    upper: Price | None = None
    last: Price | None = None  # the bar's last trade on any venue
    here: Price | None = None  # and its last on this one
    volume: int = 0


class Trail:
    def __init__(self, before: Bar) -> None:
        self.id = uuid4().hex  # a page that has bars of another trail must drop them
        self.bars = deque([before], maxlen=BARS)
        self.prints: deque[Printed] = deque(maxlen=PRINTS)

    def since(self, number: int) -> list[Bar]:
        """The bars from this number on. The last of them may still change."""
        return list(islice(reversed(self.bars), max(self.bars[-1].number - number, 0) + 1))[::-1]

    def add(self, mark: Mark, venue: str, clock_stopped: bool) -> None:
        bar = self.bars[-1]
        if mark.time // SECOND != bar.time // SECOND or (clock_stopped and mark.time == bar.time):
            bar = Bar(bar.number + 1, mark.time, bar.bid, bar.ask, bar.lower, bar.upper)
            self.bars.append(bar)
        bar.time = mark.time
        if isinstance(mark, NbboChanged):
            bar.bid, bar.ask = mark.bid, mark.ask
        elif isinstance(mark, BandsChanged):
            bar.lower, bar.upper = mark.lower, mark.upper
        else:
            bar.last = mark.price
            bar.here = mark.price if mark.venue == venue else bar.here
            bar.volume += mark.qty
            self.prints.append(mark)


class Trails:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._unread: deque[Event] = deque(maxlen=UNREAD_EVENTS)
        self._trails: OrderedDict[str, Trail] = OrderedDict()  # the most recently watched comes last
        core.subscribers.append(self._unread.extend)

    def watch(self, symbol: str) -> Trail:
        """The trail of a listed symbol, up to the present. After a reset it is a new object."""
        overflowed = len(self._unread) == UNREAD_EVENTS
        marks = self._read()
        now = self._core.engine.now
        for name, trail in list(self._trails.items()):
            if trail.bars[-1].time > now:  # a reset that was among the events dropped
                del self._trails[name]
        if symbol not in self._trails:
            if len(self._trails) == SYMBOLS:
                self._trails.popitem(last=False)
            self._begin(symbol, marks[symbol])
        for name, theirs in marks.items():
            if name not in self._trails and len(self._trails) < SYMBOLS:
                self._begin(name, theirs)
        for name in self._trails:
            self._extend(name, marks[name] + self._present(name) if overflowed else marks[name])
        self._trails.move_to_end(symbol)
        return self._trails[symbol]

    def _read(self) -> defaultdict[str, list[Mark]]:
        marks: defaultdict[str, list[Mark]] = defaultdict(list)
        for event in [event for event in self._unread if type(event) in _READ]:
            if isinstance(event, Mark):
                marks[event.symbol].append(event)
            else:
                marks.clear()
                self._trails.clear()
        self._unread.clear()
        return marks

    def _present(self, symbol: str) -> list[Mark]:
        """The NBBO and the bands as they stand, in the form of the events that set them."""
        now, view = self._core.engine.now, self._core.engine.symbol(symbol)
        return [
            NbboChanged(now, symbol, view.nbbo.bid, view.nbbo.ask),
            BandsChanged(now, symbol, view.lower_band, view.upper_band),
        ]

    def _begin(self, symbol: str, marks: Sequence[Mark]) -> None:
        """What `marks` do not change already stood as it does now."""
        before = Bar(0, marks[0].time if marks else self._core.engine.now)
        view, changed = self._core.engine.symbol(symbol), set(map(type, marks))
        if NbboChanged not in changed:
            before.bid, before.ask = view.nbbo.bid, view.nbbo.ask
        if BandsChanged not in changed:
            before.lower, before.upper = view.lower_band, view.upper_band
        self._trails[symbol] = Trail(before)

    def _extend(self, symbol: str, marks: Sequence[Mark]) -> None:
        trail, venue, stopped = self._trails[symbol], self._core.engine.rules.rulebook.venue, not self._core.speed
        for mark in marks:
            trail.add(mark, venue, stopped)
