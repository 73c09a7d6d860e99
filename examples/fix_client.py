"""The smallest useful QuickFIX client: it logs on, buys 100 shares at the market, and prints the reports.

sandbook serve                                  # in another terminal
.venv/bin/python examples/fix_client.py
"""

import argparse
import queue
import sys
import uuid

import quickfix as fix

SHOWN = {"150": "ExecType", "32": "LastShares", "31": "LastPx", "151": "LeavesQty", "58": "Text"}


class Client(fix.Application):
    """QuickFIX calls these on its own thread, so what arrives goes to a queue."""

    def __init__(self):
        super().__init__()
        self.news = queue.Queue()

    def onLogon(self, session):
        self.news.put("logged on")

    def fromApp(self, message, session):
        self.news.put(dict(field.split("=", 1) for field in message.toString().split("\x01") if field))

    def toApp(self, message, session):
        # Cboe wants both sub IDs on every message, the Logon included.
        message.getHeader().setField(fix.SenderSubID("DESK"))
        message.getHeader().setField(fix.TargetSubID("TEST"))

    toAdmin = toApp

    def onCreate(self, session): ...
    def onLogout(self, session): ...
    def fromAdmin(self, message, session): ...


def settings_for(session, host, port):
    options = fix.Dictionary()
    for key, value in {
        "ConnectionType": "initiator",
        "SocketConnectHost": host,
        "SocketConnectPort": port,
        "HeartBtInt": "30",
        "NonStopSession": "Y",
        "ResetOnLogon": "Y",
        "UseDataDictionary": "N",  # to validate, set DataDictionary to the file from `sandbook dictionary`
    }.items():
        options.setString(key, value)
    settings = fix.SessionSettings()
    settings.set(session, options)
    return settings


def market_buy(symbol, qty):
    order = fix.Message()
    order.getHeader().setField(fix.MsgType(fix.MsgType_NewOrderSingle))
    order.setField(fix.ClOrdID(uuid.uuid4().hex[:20]))
    order.setField(fix.TransactTime())
    order.setField(fix.Symbol(symbol))
    order.setField(fix.Side(fix.Side_BUY))
    order.setField(fix.OrderQty(qty))
    order.setField(fix.OrdType(fix.OrdType_MARKET))
    order.setField(47, "A")  # OrderCapacity: agency
    return order


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--fix-port", default="9878")
    parser.add_argument("--venue", choices=["edgx", "edga"], default="edgx")
    parser.add_argument("--session", default="BROKER1")
    parser.add_argument("--symbol", default="IBM")
    args = parser.parse_args()

    session = fix.SessionID("FIX.4.2", args.session, args.venue.upper())
    client, store, settings = Client(), fix.MemoryStoreFactory(), settings_for(session, args.host, args.fix_port)
    initiator = fix.SocketInitiator(client, store, settings)
    initiator.start()
    try:
        print(client.news.get(timeout=10))
        fix.Session.sendToTarget(market_buy(args.symbol, 100), session)
        report = {}
        while report.get("151") != "0":  # LeavesQty
            report = client.news.get(timeout=10)
            print(*(f"{name}={report[tag]}" for tag, name in SHOWN.items() if tag in report))
    except queue.Empty:
        sys.exit(f"No answer from {args.host}:{args.fix_port}. Is `sandbook serve` running? Its log may say why.")
    finally:
        initiator.stop()
        del initiator  # it must not outlive the client, store and settings that it points to


if __name__ == "__main__":
    main()
