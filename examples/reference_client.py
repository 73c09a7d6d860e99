"""A QuickFIX client that follows `sandbook certify`'s prompts and passes every case.

    sandbook certify --session BROKER1 --report report &
    python examples/reference_client.py --session BROKER1

`Client` is what a broker's own system would be: it knows its orders only from the reports that it reads. `follow` is
the part to copy, to drive that system from the prompts. Only QuickFIX and the standard library are needed.
Under `certify --free` there are no prompts, and it sends the orders of own_script.py.
"""

import argparse
import contextlib
import itertools
import json
import os
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.request
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import quickfix as fix

SETTINGS = """
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.2
SenderCompID={session}
TargetCompID={venue}
SocketConnectHost={host}
SocketConnectPort={fix_port}
SocketNodelay=Y
HeartBtInt=5
NonStopSession=Y
UseDataDictionary=N
"""
PATIENCE = 30  # seconds, for the exchange to start and for a report to arrive

# The prebuilt QuickFIX is known by this class. Its SocketInitiator does not connect again after a Logout.
Initiator = fix.ThreadedSocketInitiator if hasattr(fix, "ThreadedSSLSocketInitiator") else fix.SocketInitiator

# A prompt's terms, in Cboe's tags. A term without a table is sent as it is.
TAGS = {
    "symbol": (55, None),
    "side": (54, {"buy": "1", "sell": "2", "short": "5", "exempt": "6"}),
    "qty": (38, None),
    "price": (44, None),
    "type": (40, {"market": "1", "limit": "2"}),
    "capacity": (47, {"agency": "A", "principal": "P", "riskless_principal": "R"}),
    "time_in_force": (
        59,
        {"day": "0", "gtc": "1", "ioc": "3", "fok": "4", "gtx": "5", "gtd": "6"}
        | {"rho": "R", "pre": "E", "ptx": "X", "ptd": "T", "rtx": "P"},
    ),
    "peg": (18, {"midpoint": "M", "primary": "R", "market": "P", "mdo": "d", "mdo_qdp": "e"}),
    "peg_offset": (211, None),
    "iso": (18, {True: "f"}),
    "displayed": (9479, {False: "I"}),
    "max_floor": (111, None),
    "display_range": (8020, None),
    "min_qty": (110, None),
    "discretion": (9622, None),
    "handling": (9303, {"route": "R", "book_only": "B", "post_only": "P"}),
    "strategy": (9400, None),
    "retail": (9416, {"retail": "R", "priority": "X", "improvement_only": "P", "rpi": "T"}),
    "attribution": (9732, {"none": "N", "mpid": "Y", "retail": "R"}),
}
DESTINATIONS = {"ARCA": "P", "NASDAQ": "Q", "NYSE": "N"}
SELF_TRADE = {"cancel_newest": "N", "cancel_oldest": "O", "decrement": "D", "firm": "F", "mpid": "M"}


@dataclass
class Order:
    cl_ord_id: str  # the latest that the exchange has accepted
    tags: dict
    leaves: int
    fills: dict = field(default_factory=dict)  # (shares, price) by ExecID

    @property
    def filled(self):
        return sum(shares for shares, _ in self.fills.values())

    @property
    def remaining(self):
        return self.leaves

    @property
    def value(self):
        return sum(shares * price for shares, price in self.fills.values())


def timestamp(moment):
    return moment.astimezone(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def fields_of(message):
    return {int(tag): value for tag, _, value in (f.partition("=") for f in message.toString().split("\x01") if f)}


class Client(fix.Application):
    def __init__(self, options):
        super().__init__()
        self.options = options
        self.session_id = fix.SessionID("FIX.4.2", options.session, options.venue)
        self.lock = threading.Lock()  # QuickFIX calls back on a thread of its own
        self.orders = {}  # by every ClOrdID of each chain
        self.seen = set()  # ExecIDs
        self.ids = (f"{int(time.time()) % 10**6}-{number}" for number in itertools.count(1))
        self.reports = 0  # that it has read
        self.has_logged_on = False

    @property
    def session(self):
        return fix.Session.lookupSession(self.session_id)

    # Requests

    def new_order(self, terms):
        tags = self.order_tags(terms)
        order = Order(self.next_id(), tags, int(tags[38]))
        self.send("D", order, {11: order.cl_ord_id} | tags)
        return order

    def cancel(self, order):
        self.send("F", order, {11: self.next_id(), 41: order.cl_ord_id})

    def replace(self, order, terms):
        tags = {tag: order.tags[tag] for tag in (38, 44) if tag in order.tags}
        tags |= {TAGS[name][0]: value for name, value in terms.items()}
        self.send("G", order, {11: self.next_id(), 41: order.cl_ord_id} | tags)

    def next_id(self):
        return next(self.ids)

    def order_tags(self, terms):
        tags = {40: "P" if "peg" in terms else "2", 47: "A"}
        for name, value in terms.items():
            if name == "expire_time":
                tags[126] = timestamp(datetime.fromisoformat(value))
            elif name == "destinations":
                tags[100] = DESTINATIONS[value[0]]
            elif name == "self_trade":
                tags[7928] = SELF_TRADE[value["action"]] + SELF_TRADE[value["level"]]
            else:
                tag, codes = TAGS[name]
                tags[tag] = codes[value] if codes else value
        return tags

    def send(self, msg_type, order, tags):
        message = fix.Message()
        message.getHeader().setField(35, msg_type)
        for tag, value in (tags | {60: timestamp(datetime.now(UTC))}).items():
            message.setField(tag, str(value))
        with self.lock:
            self.orders[tags[11]] = order
        fix.Session.sendToTarget(message, self.session_id)

    # Reports

    def on_report(self, report):
        """An OrderCancelReject changes nothing: the order stays as the last ExecutionReport left it."""
        order = self.orders.get(report.get(11))
        if not order or report[35] not in ("8", "UCC") or self.is_repeat(report):
            return
        if report[35] == "UCC":
            self.on_bust_or_correction(order, report)
        else:
            self.on_execution(order, report)

    def is_repeat(self, report):
        repeat = report[17] in self.seen
        self.seen.add(report[17])
        return repeat

    def on_execution(self, order, report):
        order.leaves = int(report[151])
        if report[150] in ("1", "2"):
            self.on_fill(order, report[17], int(report[32]), Decimal(report[31]))
        elif report[150] == "5":
            order.cl_ord_id = report[11]
            order.tags |= {tag: report[tag] for tag in (38, 44) if tag in report}

    def on_fill(self, order, exec_id, shares, price):
        order.fills[exec_id] = (shares, price)

    def on_bust_or_correction(self, order, report):
        shares, _ = order.fills.pop(report[19])
        if report[20] == "2":
            order.fills[report[19]] = (shares, Decimal(report[9620]))

    # QuickFIX's callbacks. It keeps the session itself: heartbeats, gaps, resends and reconnecting.

    def toAdmin(self, message, session_id):
        self.add_sub_ids(message)
        if message.getHeader().getField(35) == "A":
            if not self.has_logged_on:  # this client keeps nothing between runs
                message.setField(141, "Y")
            if self.options.password:
                message.setField(554, self.options.password)

    def toApp(self, message, session_id):
        self.add_sub_ids(message)
        if message.getHeader().isSetField(43):
            raise fix.DoNotSend  # Cboe rejects a resent order, so it is gap-filled

    def add_sub_ids(self, message):
        message.getHeader().setField(50, self.options.sub_id)
        message.getHeader().setField(57, "TEST")

    def fromApp(self, message, session_id):
        with self.lock:
            self.on_report(fields_of(message))
            self.reports += 1

    def onLogon(self, session_id):
        self.has_logged_on = True

    def onCreate(self, session_id): ...

    def onLogout(self, session_id): ...

    def fromAdmin(self, message, session_id): ...


def obey(client, prompt, named):
    """`named` holds this case's orders, by the letters that its prompts use."""
    match prompt["action"]:
        case "logon":
            client.session.logon()
        case "logout":
            client.session.logout()
        case "order":
            terms = prompt["terms"]
            if source := prompt.get("qty_from"):
                terms["qty"] = round(sum(getattr(named[name], source["figure"]) for name in source["orders"]))
            named[prompt["order"]] = client.new_order(terms)
        case "cancel":
            client.cancel(named[prompt["order"]])
        case "replace":
            client.replace(named[prompt["order"]], prompt["terms"])
        case "cancel_all":
            for order in [order for order in named.values() if order.leaves]:
                client.cancel(order)


def follow(client, options, state):
    """Obey each prompt once, until the run ends. Returns its last state."""
    done, cases = 0, {}
    while state["running"]:
        if (prompt := state["prompt"]) and prompt["id"] > done:
            done = prompt["id"]
            if prompt["action"] != "wait":
                wait_for(lambda: client.session.getExpectedTargetNum() > prompt["after_seq"])
                obey(client, prompt, cases.setdefault(prompt["case"], {}))
        state = fetch(options, done)
    return state


def fetch(options, after):
    return call(options, f"?after={after}")


def call(options, path, body=None):
    url = f"{options.url.rstrip('/')}/api/v1/certification{path}"
    request = urllib.request.Request(url, body and json.dumps(body).encode(), {"Content-Type": "application/json"})
    if token := options.token or (options.token_file and Path(options.token_file).read_text().strip()):
        request.add_header("Authorization", f"Bearer {token}")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE) as reply:
        return json.loads(reply.read() or "null")


def fetch_once_up(options):
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return call(options, "")
        except urllib.error.URLError as error:
            if time.monotonic() > deadline or getattr(error, "code", 404) != 404:
                raise
            time.sleep(0.1)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.002)


def argument_parser():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for flag, variable, default in [
        ("--host", "HOST", "127.0.0.1"),
        ("--fix-port", "FIX_PORT", "9878"),
        ("--url", "URL", "http://127.0.0.1:8080"),
        ("--token", "API_TOKEN", None),
        ("--token-file", "API_TOKEN_FILE", None),
        ("--session", "SESSION", None),
        ("--sub-id", "SUB_ID", "DESK"),
        ("--password", "PASSWORD", None),
    ]:
        text = f"or SANDBOOK_{variable}" + (f"; default {default}" if default else "")
        parser.add_argument(flag, default=os.environ.get(f"SANDBOOK_{variable}") or default, help=text)
    return parser


@contextlib.contextmanager
def connected(client, options):
    with tempfile.NamedTemporaryFile("w") as file:
        file.write("[DEFAULT]\nReconnectInterval=1\n" + SETTINGS.format(**vars(options)))
        file.flush()
        settings = fix.SessionSettings(file.name)
    store = fix.MemoryStoreFactory()
    initiator = Initiator(client, store, settings)
    initiator.start()
    try:
        yield
    finally:
        initiator.stop(True)
        del initiator  # it must not outlive the client, store and settings that it points to


def main(options, client_class=Client):
    try:
        state = fetch_once_up(options)
        options.session, options.venue = options.session or state["session"], state["venue"]
        client = client_class(options)
        with connected(client, options):
            if state.get("mode") == "free":
                from own_script import trade_freely

                state = trade_freely(client, lambda *request: call(options, *request), wait_for)
            else:
                state = follow(client, options, state)
    except OSError as error:
        sys.exit(f"Cannot follow the certification at {options.url}: {error}")
    for case in state["cases"]:
        if case["verdict"] in ("failed", "not_shown"):
            print(f"{case['number']} {case['title']}: {case['reason']}")
    print("Passed." if state["passed"] else "Failed.")
    return 0 if state["passed"] else 1


if __name__ == "__main__":
    sys.exit(main(argument_parser().parse_args()))
