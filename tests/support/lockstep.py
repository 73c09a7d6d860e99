"""A gateway in lockstep, and clients that react to it from threads of their own."""

import asyncio
import contextlib
import functools
import random
import threading
import time

from config.lockstep import LockstepSettings
from gateway.faults import parse_fault
from gateway.fix.codec import wire
from matching.calendar import MICROSECOND, SECOND
from matching.clock import LockstepClock
from tests.support.fix import PATIENCE, FixClient, pick
from tests.support.gateway import START, Lab

TOP = "262=top|263=1|264=1|265=0|267=2|269=0|269=1|146=1|55={}|"
REAL_TIME_TAGS = ("9", "10", "34", "43", "52", "122")


def microseconds(timestamp):
    """Since the start."""
    return (wire.parse_timestamp(timestamp) - START) // MICROSECOND


def simulated(messages):
    """The application messages, without what follows the real clock."""
    return [
        {tag: value for tag, value in message.items() if tag not in REAL_TIME_TAGS}
        for message in messages
        if message["35"] not in wire.ADMIN_TYPES
    ]


def fault(lab, name, comp_id="A", **keys):
    """A step of a script."""
    return lambda: lab.gateway.inject(comp_id, parse_fault({"fault": name} | keys), execute=lambda _: None)


def timeline(algo, tags="11 150"):
    return [(microseconds(report["60"]), pick(report, tags)) for report in algo.of_type("8")]


class Script:
    """A source with a command, or something to call, at each of these microseconds since the start."""

    def __init__(self, steps):
        self._steps = sorted(steps.items())

    def start(self, engine):
        self._left = list(self._steps)

    def due(self):
        return START + self._left[0][0] * MICROSECOND if self._left else None

    def take(self):
        step = self._left.pop(0)[1]
        return (step() or []) if callable(step) else [step]

    def observe(self, events):
        pass


class LockstepLab(Lab):
    def __init__(self, *names, seconds=1, settings=None, **options):
        for name in names:
            options[name] = {"timestamps": "microseconds"} | options.get(name, {})
        super().__init__(clock=functools.partial(LockstepClock, end=START + int(seconds * SECOND)), **options)
        self._settings = LockstepSettings(sessions=names, **settings or {})

    def __enter__(self):
        super().__enter__()
        self.lockstep = self.call(self.gateway.enter_lockstep, self._settings)
        self._run = asyncio.run_coroutine_threadsafe(self._run_and_close(), self._loop)
        return self

    def __exit__(self, *failure):
        self._run.cancel()
        super().__exit__(*failure)

    async def _run_and_close(self):
        try:
            await self.lockstep.run()
        finally:
            self.gateway.close_to_all("the end")

    def play(self, steps):
        self.call(self.core.add_source, Script(steps))

    def finish(self, *algos):
        """Raises `RunFailed`."""
        self._run.result(PATIENCE)
        for algo in algos:
            algo.join()


class Algo:
    """Answers barriers as any engine does, and gives every message to `react` first. `delay` is the most it dawdles."""

    def __init__(self, client: FixClient, react=lambda message: None, delay=0, farewell_delay=0):
        self.client, self._react, self._delay, self._farewell_delay = client, react, delay, farewell_delay
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def send(self, kind, body=""):
        with self._lock:
            self.client.send(kind, body)

    def order(self, *terms, **more):
        self.send("D", FixClient.order_body(*terms, **more))

    def join(self):
        self._thread.join(PATIENCE)
        assert not self._thread.is_alive()

    def of_type(self, kind):
        return [message for message in self.client.received if message["35"] == kind]

    def _read(self):
        with contextlib.suppress(OSError):
            while (message := self.client.read())["35"] != "5":
                time.sleep(random.uniform(0, self._delay))
                self._react(message)
                if message["35"] == "1":
                    self.send("0", f"112={message['112']}|")
            time.sleep(self._farewell_delay)
            self.send("5")
