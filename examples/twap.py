"""A TWAP algo: it works a parent order in equal slices of simulated time, over FIX.

Each slice joins the queue at the near side of the NBBO. What has not filled by the slice's end crosses the spread.
Quotes and the time come from the control API. If the exchange's clock is stopped (--speed 0), the algo steps it, so
an hour takes seconds and every run gives the same fills.
"""

import argparse
import http.client
import json
import os
import queue
import signal
import subprocess
import sys
import time
import uuid
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from urllib.parse import quote

import quickfix as fix

PATIENCE = 30  # real seconds
ROUND_LOT = 100
ROUTING_TIME = timedelta(milliseconds=50)  # simulated: enough for an order to visit other venues and come back

# The prebuilt QuickFIX is known by this class. Its SocketInitiator does not connect again after a Logout.
Initiator = fix.ThreadedSocketInitiator if hasattr(fix, "ThreadedSSLSocketInitiator") else fix.SocketInitiator


class Trouble(Exception):
    """The exchange is away, or has refused something."""


class Market:
    """The control API. A real algo would have a market data feed and a wall clock here."""

    def __init__(self, args):
        self.address = (args.host, args.http_port)
        self.headers = {"Content-Type": "application/json"}
        if args.token:
            self.headers["Authorization"] = f"Bearer {args.token}"

    def call(self, method, path, body=None):
        connection = http.client.HTTPConnection(*self.address, timeout=10 * PATIENCE)
        try:
            connection.request(method, f"/api/v1{path}", body and json.dumps(body), self.headers)
            reply = connection.getresponse()
            answer = json.load(reply)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise Trouble(f"no control API at {self.address[0]}:{self.address[1]}: {error}") from None
        finally:
            connection.close()
        if reply.status >= 400:
            raise Trouble(f"{path}: {answer.get('reason')}")
        return answer

    def nbbo(self, symbol):
        return self.call("GET", f"/symbols/{quote(symbol, safe='')}")["nbbo"]

    def clock(self):
        clock = self.call("GET", "/clock")
        return datetime.fromisoformat(clock["time"]), clock["speed"]

    def wait_until(self, moment):
        now, speed = self.clock()
        began = now
        while began <= now < moment:  # a reset of the exchange takes its clock back
            if speed:
                time.sleep(min((moment - now).total_seconds() / speed, 1))
            else:
                self.call("POST", "/clock/advance", {"to": moment.isoformat()})
            now, speed = self.clock()


class Broker(fix.Application):
    """The FIX session. QuickFIX calls back on its own thread, and reconnects by itself."""

    def __init__(self, session):
        super().__init__()
        self.session = session
        self.reports = queue.Queue()

    def fromApp(self, message, session):
        self.reports.put(dict(field.split("=", 1) for field in message.toString().split("\x01") if field))

    def toApp(self, message, session):
        message.getHeader().setField(fix.SenderSubID("TWAP"))  # Cboe wants both on every message, the Logon included
        message.getHeader().setField(fix.TargetSubID("TEST"))

    toAdmin = toApp

    def onCreate(self, session): ...
    def onLogon(self, session): ...
    def onLogout(self, session): ...
    def fromAdmin(self, message, session): ...

    def wait_for_logon(self):
        deadline = time.monotonic() + PATIENCE
        while not fix.Session.lookupSession(self.session).isLoggedOn():
            if time.monotonic() > deadline:
                raise Trouble("the FIX logon failed: the exchange's log says why")
            time.sleep(0.05)

    def send(self, fields):
        """Send an order, and return its first report."""
        self.wait_for_logon()
        order, cl_ord_id = fix.Message(), uuid.uuid4().hex[:20]
        order.getHeader().setField(fix.MsgType(fix.MsgType_NewOrderSingle))
        order.setField(fix.TransactTime())
        for tag, value in {11: cl_ord_id, 40: "2", 47: "A", **fields}.items():
            order.setField(tag, str(value))
        fix.Session.sendToTarget(order, self.session)
        return self.next_report(cl_ord_id)

    def next_report(self, cl_ord_id):
        try:
            while (report := self.reports.get(timeout=PATIENCE)).get("11") != cl_ord_id or report["35"] != "8":
                pass
        except queue.Empty:
            raise Trouble(f"no report on order {cl_ord_id}") from None
        if report["150"] == "8":
            raise Trouble(f"rejected: {report.get('58')}")
        return report

    def finish(self, report):
        """Follow an order to its end. Returns the shares that it filled, and their value."""
        while report["151"] != "0":
            report = self.next_report(report["11"])
        return int(report["14"]), int(report["14"]) * Decimal(report["6"])


def work_parent(args, market, broker):
    near = "bid" if args.side == "buy" else "ask"
    # ClOrdLinkID (583) marks the children of one parent, for the report and for the retail review.
    child = {55: args.symbol, 54: "1" if args.side == "buy" else "2", 583: uuid.uuid4().hex[:12]}
    interval = timedelta(minutes=args.minutes) / args.slices
    filled, value = 0, Decimal(0)
    for number in range(1, args.slices + 1):
        target = args.qty if number == args.slices else args.qty * number // args.slices // ROUND_LOT * ROUND_LOT
        end = market.clock()[0] + interval
        end -= timedelta(microseconds=end.microsecond % 1000)  # ExpireTime has milliseconds
        resting = None
        if filled < target and (price := market.nbbo(args.symbol)[near]):
            expiry = f"{end.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]
            resting = broker.send({**child, 38: target - filled, 44: price, 59: "6", 126: expiry, 9303: "B"})
        market.wait_until(end)
        joined, joined_value = broker.finish(resting) if resting else (0, 0)

        crossed, crossed_value = 0, 0
        if filled + joined < target:
            crossing = broker.send({**child, 38: target - filled - joined, 40: "1", 59: "3"})
            market.wait_until(end + ROUTING_TIME)
            crossed, crossed_value = broker.finish(crossing)
        filled, value = filled + joined + crossed, value + joined_value + crossed_value
        print(f"{end:%H:%M:%S}  in the queue {joined:>6,}  across the spread {crossed:>6,}  done {filled:>7,}")
    average = f" at an average of {value / filled:.4f}" if filled else ""
    print(f"{'Bought' if args.side == 'buy' else 'Sold'} {filled:,} of {args.qty:,} {args.symbol}{average}.")


def keep_working(args, market, broker):
    """Buy, then sell, and so on for ever, whatever happens to the exchange."""
    while True:
        try:
            work_parent(args, market, broker)
            args.side = "sell" if args.side == "buy" else "buy"
        except Trouble as trouble:
            print(f"{trouble}; trying again")
            time.sleep(5)


def settings_for(session, args):
    options = fix.Dictionary()
    options.setString("ConnectionType", "initiator")
    options.setString("SocketConnectHost", args.host)
    options.setInt("SocketConnectPort", args.fix_port)
    options.setInt("HeartBtInt", 30)
    options.setBool("UseDataDictionary", False)
    for switch in ("NonStopSession", "ResetOnLogon", "SocketNodelay"):
        options.setBool(switch, True)
    defaults, settings = fix.Dictionary(), fix.SessionSettings()
    defaults.setInt("ReconnectInterval", 2)
    settings.set(defaults)
    settings.set(session, options)
    return settings


def parse_arguments():
    variable = os.environ.get
    token_file = variable("SANDBOOK_API_TOKEN_FILE")
    token = Path(token_file).read_text().strip() if token_file else variable("SANDBOOK_API_TOKEN")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbol", default=variable("TWAP_SYMBOL", "AAPL"), help="or TWAP_SYMBOL; default AAPL")
    parser.add_argument("--side", choices=["buy", "sell"], default="buy")
    parser.add_argument("--qty", type=int, default=6_000, help="of the parent order; default 6000")
    parser.add_argument("--minutes", type=float, default=58, help="simulated; default 58")
    parser.add_argument("--slices", type=int, default=60, help="default 60")
    parser.add_argument("--repeat", action="store_true", help="buy and sell in turn until stopped")
    parser.add_argument("--report", metavar="DATA_DIR", help="end with `sandbook report` on it, and write twap.html")
    parser.add_argument("--session", default=variable("TWAP_SESSION", "BROKER1"), help="or TWAP_SESSION")
    parser.add_argument("--venue", default=variable("SANDBOOK_VENUE", "edgx"), help="or SANDBOOK_VENUE")
    parser.add_argument("--host", default=variable("SANDBOOK_HOST", "127.0.0.1"), help="or SANDBOOK_HOST")
    parser.add_argument(
        "--fix-port", type=int, default=variable("SANDBOOK_FIX_PORT", 9878), help="or SANDBOOK_FIX_PORT"
    )
    parser.add_argument(
        "--http-port", type=int, default=variable("SANDBOOK_HTTP_PORT", 8080), help="or SANDBOOK_HTTP_PORT"
    )
    parser.add_argument("--token", default=token, help="of the API; or SANDBOOK_API_TOKEN or SANDBOOK_API_TOKEN_FILE")
    args = parser.parse_args()
    if not (args.qty > 0 and args.slices > 0 and 0 < args.minutes <= 960):
        parser.error("--qty, --slices and --minutes must be above 0, and --minutes at most 960")
    return args


def main():
    args = parse_arguments()
    sys.stdout.reconfigure(line_buffering=True)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)

    session = fix.SessionID("FIX.4.2", args.session, args.venue.upper())
    broker, store, settings = Broker(session), fix.MemoryStoreFactory(), settings_for(session, args)
    initiator = Initiator(broker, store, settings)
    initiator.start()
    try:
        (keep_working if args.repeat else work_parent)(args, Market(args), broker)
    except KeyboardInterrupt:
        print("Stopped.")
    except Trouble as trouble:
        sys.exit(f"twap: {trouble}")
    finally:
        initiator.stop()
        del initiator  # it must not outlive the broker, store and settings that it points to
    if args.report:
        print()
        report = ["report", args.report, "--session", args.session, "--html", "twap.html"]
        sys.exit(subprocess.call([sys.executable, "-P", "-m", "sandbook", *report]))


if __name__ == "__main__":
    main()
