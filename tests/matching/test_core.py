import asyncio
import sys

import pytest

from matching import events
from matching.calendar import SECOND, Phase
from matching.commands import Conflict, Halt, NewOrder, Quote, Resume, SetQuotes, Tick
from matching.core import Core, Stopped
from matching.instructions import Side
from tests.support.market import SYMBOL, Market, moment


def order(name):
    return NewOrder("BUYER", name, SYMBOL, Side.BUY, 100, 100_000)


class Script:
    """A source of commands at fixed times."""

    def __init__(self, *rows):
        self.rows = rows

    def start(self, engine):
        self.left = list(self.rows)

    def due(self):
        return moment(self.left[0][0]) if self.left else None

    def take(self):
        return [self.left.pop(0)[1]]

    def observe(self, events):
        pass


class Journal:
    def __init__(self):
        self.commands, self.full = [], False

    def write(self, commands, events):
        if self.full:
            raise OSError("No space left on device")
        self.commands += commands


@pytest.fixture
def journal():
    return Journal()


@pytest.fixture
def core(journal):
    core = Core(Market().engine, journal=journal)
    core.heard = []
    core.subscribers.append(core.heard.extend)
    return core


def accepted(core):
    return [(event.order.cl_ord_id, event.time) for event in core.heard if isinstance(event, events.Accepted)]


def test_a_command_is_journalled_before_its_events_are_heard(core, journal):
    recorded = []
    core.subscribers.append(lambda _: recorded.append(list(journal.commands)))
    core.execute(order("A"))
    assert recorded == [[(moment("10:00"), order("A"))]]


def test_what_could_not_be_journalled_is_never_heard_and_trading_stops(core, journal):
    journal.full = True
    with pytest.raises(Stopped, match="No space"):
        core.execute(order("A"))
    journal.full = False
    with pytest.raises(Stopped):
        core.execute(order("B"))
    assert (core.heard, journal.commands) == ([], [])


def test_a_refused_command_is_not_journalled(core, journal):
    with pytest.raises(Conflict, match="XYZ is not halted"):
        core.execute(Resume(SYMBOL))
    assert journal.commands == []


def test_a_step_fires_sources_and_timers_in_order_each_at_its_own_time(core):
    core.add_source(Script(("10:00:01", order("A")), ("16:30", Halt(SYMBOL))))
    core.add_source(Script(("10:00:00.5", order("B"))))
    core.step(moment("17:00"))
    told = [(type(e).__name__, e.time) for e in core.heard if isinstance(e, events.Report | events.StatusChanged)]
    assert told == [
        ("Accepted", moment("10:00:00.5")),
        ("Accepted", moment("10:00:01")),
        ("Cancelled", moment("16:00")),
        ("Cancelled", moment("16:00")),
        ("StatusChanged", moment("16:30")),
    ]
    assert core.now() == moment("17:00")


def test_the_clock_cannot_go_back(core):
    with pytest.raises(Conflict, match="cannot go back"):
        core.step(moment("09:59"))


def test_what_was_due_before_the_start_is_applied_at_once(core):
    core.add_source(Script(("09:00", SetQuotes(SYMBOL, (Quote("NYSE", 99_900, 100, 100_100, 100),)))))
    core.execute(Tick())
    assert core.engine.nbbo(SYMBOL) == (99_900, 100_100)


def test_a_reset_takes_the_clock_and_the_sources_back(core):
    core.add_source(Script(("10:00:01", order("A"))))
    core.step(moment("10:01"))
    core.reset()
    assert (core.now(), core.engine.open_orders("BUYER")) == (moment("10:00"), 0)
    core.step(moment("10:01"))
    assert accepted(core) == [("A", moment("10:00:01"))] * 2


async def test_a_running_core_frees_what_a_reset_left():
    core = Core(Market().engine)
    sell = NewOrder("SELLER", "sell", SYMBOL, Side.SELL, 500 * 100, 100_000)
    orders = [*(order(str(number)) for number in range(1_000)), sell]
    unheld = sum(map(sys.getrefcount, orders))
    assert all(map(core.execute, orders))
    core.reset()
    assert sum(map(sys.getrefcount, orders)) > unheld
    running = asyncio.create_task(core.run())
    for _ in range(30):
        await asyncio.sleep(0)
    running.cancel()
    assert sum(map(sys.getrefcount, orders)) == unheld


def test_a_failing_subscriber_does_not_keep_events_from_the_others(core):
    faults = []
    core.on_error = lambda culprit, error: faults.append(type(error))
    core.subscribers.insert(0, lambda _: 1 / 0)
    core.execute(order("A"))
    assert (faults, accepted(core)) == ([ZeroDivisionError], [("A", moment("10:00"))])


async def test_submitted_commands_keep_their_order_ahead_of_an_executed_one(core):
    core.submit(order("A"))
    core.submit(order("B"))
    core.execute(order("C"))
    core.submit(order("D"))
    await asyncio.sleep(0)
    assert [name for name, _ in accepted(core)] == ["A", "B", "C", "D"]


async def test_an_always_open_lab_goes_from_the_close_to_the_next_open():
    core = Core(Market(start="2026-03-06T15:59:59.999").engine, speed=1, always_open=True)
    opened = asyncio.Event()
    core.subscribers.append(lambda _: core.engine.phase is Phase.REGULAR and opened.set())
    running = asyncio.create_task(core.run())
    await opened.wait()
    running.cancel()
    assert 0 <= core.engine.now - moment("2026-03-09T09:30") < 60 * SECOND
