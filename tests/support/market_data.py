"""FIX market data with no sockets, and a client's book that is built from nothing but the messages."""

from decimal import Decimal

from config.sessions import FixSettings, SessionSettings
from gateway.fix.codec import wire
from gateway.fix.market_data.service import MarketData
from gateway.fix.market_data.subscriber import Outgoing
from matching.core import Core
from tests.support.stock import Received, validate


def request(name="R", symbols="IBM", *, mode=1, depth=1, types="01", extra="265=1|"):
    """A MarketDataRequest's body. Each symbol may have further fields, as in `IBM|207=NYSE`."""
    kinds = "".join(f"269={kind}|" for kind in types)
    listed = "".join(f"55={symbol}|" for symbol in symbols.split())
    return f"262={name}|263={mode}|264={depth}|{extra}267={len(types)}|{kinds}146={len(symbols.split())}|{listed}"


def entries(message):
    """The entries of a W or an X, each by tag."""
    first, found = "269" if message["35"] == "W" else "279", []
    for tag, value in message.pairs:
        if tag == first:
            found.append({})
        if found and tag != "10":
            found[-1][tag] = value
    assert len(found) == int(message["268"])
    return found


def told(message, tags="279 269 270 271 275"):
    return [" ".join(entry[tag] for tag in tags.split() if tag in entry) for entry in entries(message)]


class Bench:
    def __init__(self, engine, journal=None, **limits):
        self.engine, self.core = engine, Core(engine, journal=journal)
        self.market_data = MarketData(self.core, FixSettings(**limits), lambda comp_id, fields: "35=8\x01")
        self.published = []  # events and messages, in the order of their leaving
        self.core.subscribers.append(self._publish)

    def _publish(self, events):
        for each in self.market_data.among(events):
            self.published.append(each)
            if isinstance(each, Outgoing) and each.subscriber.connected:
                each.subscriber.line.take(each.body)

    def client(self, comp_id="A", version="4.2", **keys):
        return Client(self, SessionSettings(comp_id=comp_id, fix_version=version, **keys))


class Client:
    """It stands in for a session and its connection. What it reads must pass the stock dictionary."""

    def __init__(self, bench, settings):
        self.bench, self.settings, self.sub_ids, self.connection = bench, settings, ("0001", "TEST"), self
        self.address = "50=TEST\x0157=0001\x01"
        self.unread_bytes = 0
        self.bodies = []

    def take(self, body):
        self.bodies.append(body)
        self.unread_bytes += len(body)

    def ask(self, kind, body):
        self.bench.market_data.receive(self, f"35={kind}|34=2|{body}".replace("|", wire.SOH))
        self.bench.core.flush()
        return self.read()

    def read(self, check=True):
        bodies, self.bodies, self.unread_bytes = self.bodies, [], 0
        for body in bodies if check else ():
            validate(body, self.settings.fix_version)
        return [Received(body) for body in bodies]


class ClientBook:
    """Strict about increments: a new entry must be new, and any other must be known and must differ."""

    def __init__(self):
        self._entries = {}

    def take(self, message):
        if message["35"] == "W":
            self._entries = {}
        for entry in entries(message):
            if entry["269"] == "2":
                continue
            name, action = entry.get("37") or (entry["269"], entry["270"]), entry.get("279", "0")
            row = (entry["269"], entry["270"], int(entry["271"]), entry["275"], *map(entry.get, ("37", "282", "58")))
            assert (name in self._entries) == (action != "0") and self._entries.get(name) != row, entry
            if action == "2":
                del self._entries[name]
            else:
                self._entries[name] = row

    def rows(self):
        """By price, then Retail Priority, then arrival."""
        return sorted(
            self._entries.values(), key=lambda row: (row[0], Decimal(row[1]) * (1 if row[0] == "1" else -1), not row[6])
        )
