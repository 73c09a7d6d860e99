"""A FIX client on a bare socket, for tests that need to say exactly what goes on the wire.

Tags are strings, and bodies are written with `|`:

    with FixClient(port, "BUYER") as buyer:
        ack, fill = buyer.order("A", "buy", 100, "10.00", "IBM", "59=3|")
        assert pick(fill, "150 32 31") == "150=2 32=100 31=10.00"
"""

import socket

from gateway.fix.codec import wire
from gateway.fix.codec.dialects import DIALECTS

PATIENCE = 20  # seconds
SIDES = {"buy": "1", "sell": "2", "short": "5", "exempt": "6"}


class Closed(ConnectionError):
    """The exchange closed the connection."""


def pick(message, tags):
    """These tags of the message, as text to compare. One that is absent is left out."""
    return " ".join(f"{tag}={message[tag]}" for tag in tags.split() if tag in message)


def fields_of(text):
    return dict(pair.split("=", 1) for pair in text.split("|") if pair)


class FixClient:
    """Connects and logs on, unless `logon` is None. `received` keeps every message that has been read."""

    def __init__(
        self,
        port,
        comp_id,
        venue="EDGX",
        *,
        seq=1,
        logon="108=300|",
        header="50=0001|57=TEST|",
        tls=None,
        version="4.2",
    ):
        self.dialect = DIALECTS[version]
        self.comp_id, self.venue, self.seq, self.header = comp_id, venue, seq, header
        self.received = []
        self._buffer = b""
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        if logon is not None:
            self.send("A", f"98=0|{logon}" + "1137=9|" * (version == "5.0" and "1137=" not in logon))
            self.logon = self.read()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.socket.close()

    # Sending

    def encode(self, kind, body="", *, seq=None):
        """A whole message. It takes the next sequence number, unless given one."""
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        header = f"35={kind}|34={seq}|49={self.comp_id}|52={wire.utc_now()}|56={self.venue}|{self.header}"
        return wire.frame((header + body).replace("|", wire.SOH), self.dialect.begin_string)

    def send(self, kind, body="", *, seq=None):
        self.socket.sendall(self.encode(kind, body, seq=seq))

    def resend(self, kind, body, seq):
        self.send(kind, f"43=Y|122=20200101-00:00:00|{body}", seq=seq)

    @staticmethod
    def order_body(name, side, qty, price, symbol="IBM", extra=""):
        """A Day, Book Only limit order. `extra` adds or changes tags; an empty value leaves one out."""
        fields = fields_of(f"11={name}|55={symbol}|54={SIDES[side]}|38={qty}|40=2|44={price or ''}|47=A|9303=B")
        fields |= {"60": wire.utc_now()} | fields_of(extra)
        return "".join(f"{tag}={value}|" for tag, value in fields.items() if value)

    # Each of these sends one request, and returns every application message up to the last of its answers.

    def order(self, name, side, qty, price, symbol="IBM", extra=""):
        return self.ask("D", self.order_body(name, side, qty, price, symbol, extra))

    def cancel(self, name, original):
        return self.ask("F", f"11={name}|41={original}|60={wire.utc_now()}|")

    def replace(self, name, original, changes):
        return self.ask("G", f"11={name}|41={original}|60={wire.utc_now()}|{changes}")

    def ask(self, kind, body):
        self.send(kind, body)
        return self.settle()

    def settle(self):
        """The application messages and Rejects now due. The refusal of a made-up cancel comes after them all."""
        name = f"sync{self.seq}"
        self.send("F", f"11={name}|41=no-such-order|60={wire.utc_now()}|")
        *before, _ = self.read_through(lambda message: message.get("11") == name)
        return [message for message in before if message["35"] not in wire.ADMIN_TYPES or message["35"] == "3"]

    # Reading

    def read_raw(self):
        while (end := self._buffer.find(b"\x0110=")) < 0 or len(self._buffer) < end + 8:
            try:
                data = self.socket.recv(1 << 16)
            except ConnectionResetError:
                data = b""
            if not data:
                raise Closed(f"{self.comp_id} was disconnected")
            self._buffer += data
        raw, self._buffer = self._buffer[: end + 8], self._buffer[end + 8 :]
        return raw

    def read(self):
        self.received.append(wire.parse(self.read_raw()))
        return self.received[-1]

    def read_through(self, wanted):
        """Messages up to and including the first that is wanted."""
        messages = [self.read()]
        while not wanted(messages[-1]):
            messages.append(self.read())
        return messages

    def read_type(self, kind):
        return self.read_through(lambda message: message["35"] == kind)[-1]

    def read_to_close(self):
        """All that comes before the exchange closes the connection."""
        start = len(self.received)
        try:
            while True:
                self.read()
        except Closed:
            return self.received[start:]

    def logout(self):
        self.send("5")
        messages = self.read_to_close()
        self.close()
        return messages
