"""A TWAP that knows nothing but FIX: its prices, its fills and even the time of day come over one session.

sandbook serve --fresh --start 2026-03-02T10:00:00 --lockstep BROKER1
python examples/fix_twap.py                     # in another terminal

It cuts a parent order into equal slices. Each slice waits at the best price on its own side for a part of its time,
and then takes what it still lacks. It logs out when it is done. It never reads the machine's clock, and acts only
inside QuickFIX's callbacks, so in lockstep it gets the same fills on every run.
"""

import argparse
import os
import re
import sys
import threading
from datetime import datetime, timedelta

import quickfix as fix

BID, OFFER = "0", "1"  # MDEntryType
RETRY = timedelta(seconds=1)  # after a market order that left shares unfilled
TIME = re.compile(r"\d{8}-\d\d:\d\d:\d\d\.\d+")
SETTINGS = {"ConnectionType": "initiator", "HeartBtInt": "30", "NonStopSession": "Y", "UseDataDictionary": "N"}


class Twap:
    """The strategy. It has one child order at a time, and `send` takes that order's tags."""

    def __init__(self, options, send):
        self.options, self.send = options, send
        self.slice = timedelta(minutes=options.minutes) / options.slices
        self.top = {}  # the best price of each side
        self.now = self.not_before = datetime.min
        self.start = None
        self.working = False
        self.children = self.filled = 0

    @property
    def done(self):
        return self.filled == self.options.qty

    def on_quote(self, side, price):
        if price:
            self.top[side] = price
        else:
            self.top.pop(side, None)

    def on_report(self, report):
        if shares := int(report.get("32", 0)):  # LastShares
            self.filled += shares
            print(f"{report['60']}  {shares:>5} at {report['31']:<9} {self.filled:>7,} done")
        self.working = report["151"] != "0"  # LeavesQty

    def on_time(self, now):
        self.now = now = max(self.now, now)
        if self.working or len(self.top) < 2 or now < self.not_before:
            return
        self.start = self.start or now
        number = min((now - self.start) // self.slice, self.options.slices - 1)
        lacking = self.options.qty * (number + 1) // self.options.slices - self.filled
        patient_until = self.start + self.slice * (number + self.options.patience)
        if lacking and now + RETRY < patient_until:
            price = self.top[BID if self.options.side == "buy" else OFFER]
            self.order(lacking, {40: "2", 44: price, 59: "6", 126: timestamp(patient_until)})  # limit, good till then
        elif lacking:
            self.order(lacking, {40: "1", 59: "3"})  # market, immediate or cancel
            self.not_before = now + RETRY

    def order(self, shares, terms):
        self.children += 1
        self.working = True
        options = self.options
        names = {11: f"{options.parent}-{self.children}", 583: options.parent}  # ClOrdID, ClOrdLinkID
        side = "1" if options.side == "buy" else "2"
        self.send(names | {55: options.symbol, 54: side, 38: shares, 47: "A", 60: timestamp(self.now)} | terms)


class Client(fix.Application):
    """Turns FIX messages into calls to the strategy."""

    def __init__(self, options):
        super().__init__()
        self.session = fix.SessionID("FIX.4.2", options.session, options.venue.upper())
        self.symbol = options.symbol
        self.twap = Twap(options, lambda tags: self.send(new_message("D", tags)))
        self.logged_on, self.over, self.why = False, threading.Event(), ""

    def send(self, message):
        fix.Session.sendToTarget(message, self.session)

    def onLogon(self, session):
        self.logged_on = True
        # With no dictionary, QuickFIX rejects a message that repeats a tag. So each side has a subscription of its own.
        for side in (BID, OFFER):
            request = new_message("V", {262: side, 263: "1", 264: "1", 265: "0"})  # the top, whole at each change
            for count_tag, tag, value in ((267, 269, side), (146, 55, self.symbol)):
                group = fix.Group(count_tag, tag)
                group.setField(tag, value)
                request.addGroup(group)
            self.send(request)

    def fromApp(self, message, session):
        tags = tags_of(message)
        if tags["35"] == "W":
            self.twap.on_quote(tags["262"], tags.get("270"))
            if "273" in tags:
                self.twap.on_time(moment(f"{tags['272']}-{tags['273']}"))
        elif tags["35"] == "8" and tags["150"] != "8":  # an ExecutionReport, and no reject
            self.twap.on_report(tags)
            self.twap.on_time(moment(tags["60"]))
            if self.twap.done:
                self.log_out("done")
        elif tags["35"] in ("8", "Y", "j"):  # the order, the subscription or the message was refused
            self.log_out(f"refused: {tags.get('58')}")

    def fromAdmin(self, message, session):
        tags = tags_of(message)
        if tags["35"] == "1" and (time := TIME.match(tags["112"])):  # a lockstep barrier: our timer in a quiet market
            self.twap.on_time(moment(time[0]))
        elif tags["35"] == "5":
            self.why = self.why or f"logged out: {tags.get('58', 'no reason given')}"

    def toApp(self, message, session):
        # Cboe wants both sub IDs on every message, the Logon included.
        message.getHeader().setField(fix.SenderSubID("TWAP"))
        message.getHeader().setField(fix.TargetSubID("TEST"))

    toAdmin = toApp

    def onLogout(self, session):
        self.end("the connection ended")

    def onCreate(self, session): ...

    def log_out(self, why):
        """From a callback, so that this too comes at the same simulated time on every run."""
        self.why = self.why or why
        fix.Session.lookupSession(self.session).logout()

    def end(self, why):
        self.why = self.why or why
        self.over.set()


def new_message(kind, tags):
    message = fix.Message()
    message.getHeader().setField(fix.MsgType(kind))
    for tag, value in tags.items():
        message.setField(tag, str(value))
    return message


def tags_of(message):
    return dict(field.split("=", 1) for field in message.toString().split("\x01") if field)


def moment(text):
    return datetime.fromisoformat(f"{text[:8]}T{text[9:]}")


def timestamp(time):
    return f"{time:%Y%m%d-%H:%M:%S.%f}"[:-3]


def read_options():
    parser = argparse.ArgumentParser(
        description=__doc__.splitlines()[0], formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    option = parser.add_argument
    option("--side", choices=["buy", "sell"], default="buy", help="of the parent order")
    option("--qty", type=int, default=2000, help="its shares")
    option("--symbol", default="IBM", help="its symbol")
    option("--parent", default="TWAP", help="its name, sent in ClOrdLinkID")
    option("--minutes", type=float, default=10, help="how long to take")
    option("--slices", type=int, default=20, help="how many parts to cut it into")
    option("--patience", type=float, default=0.8, help="the part of its time that a slice waits: 0 takes at once")
    option("--host", default="127.0.0.1", help="of the exchange")
    option("--fix-port", default=os.environ.get("SANDBOOK_FIX_PORT", "9878"), help="else SANDBOOK_FIX_PORT")
    option("--venue", choices=["edgx", "edga"], default="edgx", help="gives the TargetCompID")
    option("--session", default="BROKER1", help="the SenderCompID")
    options = parser.parse_args()
    if min(options.qty, options.minutes, options.slices) <= 0 or not 0 <= options.patience <= 1:
        parser.error("--qty, --minutes and --slices must be above 0, and --patience from 0 to 1")
    return options


def main():
    options = read_options()
    client, store, settings, ours = Client(options), fix.MemoryStoreFactory(), fix.SessionSettings(), fix.Dictionary()
    for key, value in (SETTINGS | {"SocketConnectHost": options.host, "SocketConnectPort": options.fix_port}).items():
        ours.setString(key, value)
    settings.set(client.session, ours)
    initiator = fix.SocketInitiator(client, store, settings)
    initiator.start()
    try:
        if not client.over.wait(10) and not client.logged_on:
            client.end(f"no exchange answers at {options.host}:{options.fix_port}")
        client.over.wait()
    except KeyboardInterrupt:
        client.end("interrupted")
    finally:
        initiator.stop()
        del initiator  # it must not outlive the client, store and settings that it points to
    print(f"Filled {client.twap.filled:,} of {options.qty:,} {options.symbol}; {client.why}.")
    return 0 if client.twap.done else 1


if __name__ == "__main__":
    sys.exit(main())
