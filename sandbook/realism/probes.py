"""What a market does to orders of our own."""

from collections.abc import Callable, Sequence
from itertools import count
from math import log, log10
from statistics import fmean
from typing import NamedTuple

from marketdata.synthetic.price import on_tick
from matching.calendar import HOUR, MINUTE, SECOND, Time
from matching.commands import CancelSession, NewOrder
from matching.core import Core
from matching.events import Event, Filled
from matching.instructions import Handling, Instructions, Side, TimeInForce
from matching.prices import Price
from matching.views import Top
from sandbook.realism.measures import WINDOW, mean_known
from sandbook.realism.runs import PROBE, Subject
from sandbook.realism.sample import BPS
from sandbook.realism.sampler import Nbbo, best_anywhere, midpoint_anywhere

SHOWN_SHARES = 25_000
_PUSH_SEEDS = 8
_WAIT = WINDOW * SECOND
_LATER = 2 * MINUTE
_RESTS = Instructions(handling=Handling.BOOK_ONLY)
_TAKES = Instructions(handling=Handling.ROUTE, time_in_force=TimeInForce.IOC)
_TAKES_AS_FAR_AS = 200  # basis points


class Joined(NamedTuple):
    filled_percent: float | None
    loss_bps: float | None  # from a fill's price to the midpoint 10 s later


class Pushed(NamedTuple):
    """The price beside that of the same seed with no order, in basis points, the order's way."""

    shares: int
    at_once: float  # over the 10 s after it is done
    later: float  # over 10 s, two minutes on


class _Desk:
    def __init__(self, subject: Subject, core: Core) -> None:
        self.core, self._symbol, self._listing = core, subject.symbol, subject.listings[0]
        self.fills: list[Filled] = []
        self._numbers = count()
        core.subscribers.append(self._note_fills)

    def send(self, side: Side, qty: int, price: Price, instructions: Instructions) -> None:
        price = on_tick(self._listing, side, price)
        self.core.execute(NewOrder(PROBE, str(next(self._numbers)), self._symbol, side, qty, price, instructions))

    def best(self, side: Side) -> Price | None:
        bid, ask = best_anywhere(*self._quotes())
        return bid if side is Side.BUY else ask

    def midpoint(self) -> float:
        return midpoint_anywhere(*self._quotes())

    def _quotes(self) -> tuple[Top, Nbbo]:
        return self.core.engine.best(self._symbol), self.core.engine.nbbo(self._symbol)

    def _note_fills(self, events: Sequence[Event]) -> None:
        self.fills += [event for event in events if type(event) is Filled]


def join_the_touch(subject: Subject, seed: int = 1) -> Joined:
    """A round lot joins the best bid, and one the best offer, every 10 s for up to an hour. Each waits 10 s."""
    desk, (start, end), lot = _Desk(subject, subject.start(seed)), subject.spans[0], subject.listings[0].round_lot
    sent, marked, moves = 0, 0, []
    for now in range(start + _WAIT, min(end, start + HOUR), SECOND):
        desk.core.step(now)
        if turn := (now - start) % _WAIT == 0:
            desk.core.execute(CancelSession(PROBE))
        while marked < len(desk.fills) and (fill := desk.fills[marked]).time + _WAIT <= now:
            marked += 1
            if midpoint := desk.midpoint():
                moves.append(fill.order.side * BPS * log(fill.price / midpoint))
        for side in Side if turn and desk.midpoint() else ():
            desk.send(side, lot, desk.best(side) or 0, _RESTS)
            sent += lot
    filled = sum(fill.qty for fill in desk.fills)
    return Joined(100 * filled / sent if sent else None, mean_known(moves))


def sizes_to_take(shares_a_minute: float | None) -> tuple[int, ...]:
    """The largest is about what this book trades in a minute, and ten times the smallest."""
    largest = 10 ** min(max(round(log10(shares_a_minute or 10_000)), 3), 5)
    return largest // 10, 3 * largest // 10, largest


def push(subject: Subject, sizes: Sequence[int]) -> list[Pushed]:
    """For each size taken and then for the displayed order, the mean over several seeds."""
    runs = [_push_once(subject, seed, sizes) for seed in range(_PUSH_SEEDS)]
    return [
        Pushed(each[0].shares, fmean(one.at_once for one in each), fmean(one.later for one in each))
        for each in zip(*runs, strict=True)
    ]


def _push_once(subject: Subject, seed: int, sizes: Sequence[int]) -> list[Pushed]:
    """Each size is taken within 10 s, from every venue, on an odd seed by a buyer. Last, a large bid is displayed."""
    side = Side.BUY if seed % 2 else Side.SELL

    def take(shares: int) -> Callable[[_Desk, int], None]:
        def at_second(desk: _Desk, second: int) -> None:
            due = shares * min(second + 1, WINDOW // 2) * 2 // WINDOW - sum(fill.qty for fill in desk.fills)
            if due > 0 and (best := desk.best(Side(-side))):
                desk.send(side, due, best * (BPS + side * _TAKES_AS_FAR_AS) // BPS, _TAKES)

        return at_second

    def show(desk: _Desk, second: int) -> None:
        if not second and (best := desk.best(side)):
            desk.send(side, SHOWN_SHARES, best, _RESTS)

    undisturbed = _path(subject, seed, lambda desk, second: None)
    pushes = []
    for shares, act in (*((shares, take(shares)) for shares in sizes), (SHOWN_SHARES, show)):
        pairs = zip(_path(subject, seed, act), undisturbed, strict=True)
        moves = [side * BPS * log(price / without) if price and without else 0 for price, without in pairs]
        pushes.append(Pushed(shares, fmean(moves[:WINDOW]), fmean(moves[WINDOW:])))
    return pushes


def _path(subject: Subject, seed: int, act: Callable[[_Desk, int], None]) -> list[float]:
    """The midpoint in each of the 10 s after we act, and of those two minutes on. Seeds start at different times."""
    start, end = subject.spans[0]
    now: Time = start + max(end - start - 2 * _LATER, 0) * (seed * 5 % 8) // 8
    desk = _Desk(subject, subject.start(seed, now))
    now += _WAIT
    for second in range(WINDOW):
        desk.core.step(now + second * SECOND)
        act(desk, second)
    path = []
    for time in (*range(now + _WAIT, now + 2 * _WAIT, SECOND), *range(now + _LATER, now + _LATER + _WAIT, SECOND)):
        desk.core.step(time)
        path.append(desk.midpoint())
    return path
