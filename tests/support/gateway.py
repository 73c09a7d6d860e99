"""A real gateway, QuickFIX and engine on a thread of their own, which start in a few milliseconds."""

import asyncio
import threading
from datetime import date

import uvloop

from config.rules import load_rules
from config.sessions import FixSettings, SessionSettings
from gateway.faults import parse_fault
from gateway.gateway import Gateway
from matching.calendar import at
from matching.clock import Clock
from matching.commands import Quote, SetQuotes
from matching.core import Core
from matching.engine import Engine
from matching.prices import parse_price
from matching.setup import Listing, Setup
from tests.support.fix import PATIENCE, FixClient
from tests.support.served import wait_for

RULES = load_rules("EDGX")
START = at(date(2026, 3, 2), 10)
NOVEMBER = at(date(2026, 11, 2), 10)  # all the values of 2026 are accepted by then
LISTINGS = tuple(Listing(symbol, previous_close=100_000) for symbol in ("IBM", "BRK.B", "ZVZZT"))


def new_engine(sessions, seed=1, start=START):
    return Engine(
        Setup(rules=RULES, start=start, seed=seed, listings=LISTINGS, ports=tuple(s.port() for s in sessions))
    )


class Lab:
    """Sessions A and B, and any others named, each with the settings given: `Lab(A={"strict": True})`."""

    def __init__(
        self,
        *,
        fix=None,
        store_dir=None,
        fsync=False,
        journal=None,
        engine=None,
        recovered=(),
        seed=1,
        start=START,
        clock=Clock,
        **sessions,
    ):
        self.sessions = [
            SessionSettings(comp_id=name, **keys) for name, keys in ({"A": {}, "B": {}} | sessions).items()
        ]
        self.engine = engine or new_engine(self.sessions, seed, start)
        self.core = Core(self.engine, clock=clock(self.engine), journal=journal)
        limits = FixSettings(**fix or {})
        self.gateway = Gateway(
            self.core, self.sessions, limits, host="127.0.0.1", port=0, store_dir=store_dir, fsync=fsync
        )
        self.may_drop_reports = False
        self._recovered = recovered
        self._clients = []
        self._errors = []

    def __enter__(self):
        self._loop = uvloop.new_event_loop()
        self._loop.set_exception_handler(lambda _, context: self._errors.append(context))
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            self.run(self.gateway.open(self._recovered, may_drop_reports=self.may_drop_reports))
            self.run(self.gateway.start())
        except BaseException:
            self._end_loop()
            raise
        return self

    def __exit__(self, *_):
        for client in self._clients:
            client.close()
        self.run(self.gateway.stop())
        self._end_loop()
        assert not self._errors

    def _end_loop(self):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE)

    def call(self, function, *arguments, **keywords):
        async def on_the_loop():
            return function(*arguments, **keywords)

        return self.run(on_the_loop())

    def client(self, comp_id="A", **options):
        version = next((each.fix_version for each in self.sessions if each.comp_id == comp_id), "4.2")
        self._clients.append(FixClient(self.gateway.port, comp_id, **{"version": version} | options))
        return self._clients[-1]

    def execute(self, command):
        return self.call(self.core.execute, command)

    def quote(self, bid, ask, venue="NYSE"):
        self.execute(SetQuotes("IBM", (Quote(venue, parse_price(bid), 1_000, parse_price(ask), 1_000),)))

    def wait(self, nanoseconds):
        self.call(self.core.step, self.engine.now + nanoseconds)

    def inject(self, fault, comp_id="A", **settings):
        self.call(self.gateway.inject, comp_id, parse_fault({"fault": fault} | settings))

    def session(self, comp_id="A"):
        return self.call(self.gateway.session, comp_id)

    def findings(self, comp_id="A"):
        return {found.code: found.count for found in self.call(self.gateway.review, comp_id)}

    def refusals(self):
        return [refused.reason for refused in self.call(self.gateway.refused_logons)]

    def disconnected(self, comp_id="A"):
        """Wait until the session's connection has ended, and return the reason."""
        wait_for(lambda: not self.session(comp_id).logged_on, "the disconnect")
        return [event.note for event in self.call(self.gateway.messages, comp_id) if event.kind == "disconnect"][-1]
