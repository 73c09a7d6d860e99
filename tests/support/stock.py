"""QuickFIX as a broker would run it: the dictionaries that its package installs, and its default validation.

    with StockClient(port, "A", "4.4", tmp_path) as client:
        client.send("V", "262=top|263=1|264=1|267=2|269=0|269=1|146=1|55=IBM|")
        assert client.receive()["35"] == "W"

Bodies are written with `|`. Leaving the block fails the test if either side has rejected a message.
"""

import functools
import sys
import tempfile
import unittest
from collections import deque
from pathlib import Path
from xml.etree import ElementTree

import quickfix

from gateway.fix.codec import wire
from gateway.fix.codec.dialects import DIALECTS
from tests.support.served import wait_for

VERSIONS = tuple(DIALECTS)
_FILES = {"4.2": "FIX42.xml", "4.4": "FIX44.xml", "5.0": "FIX50SP2.xml", "transport": "FIXT11.xml"}
_KEPT_OF_5_0 = frozenset("rDFGH89jVWXYcdefghxy")
_FIRST_SWAP_TAG = 40_000
_folder = tempfile.TemporaryDirectory()


def stock_path(version):
    """The file as the package installed it. The prebuilt QuickFIX has none, so that of `make`'s own build will do."""
    for prefix in (Path(sys.prefix), Path(__file__).parents[2] / ".venv"):
        if (path := prefix / "share" / "quickfix" / _FILES[version]).exists():
            return path
    raise unittest.SkipTest("the stock dictionaries come only with a QuickFIX that is compiled from source")


@functools.cache
def dictionary_path(version):
    """QuickFIX takes seconds to load all of FIX 5.0 SP2, so the messages and the swaps that we never use are cut out.

    That only makes it stricter.
    """
    if version != "5.0":
        return stock_path(version)
    tree = ElementTree.parse(stock_path(version))
    messages, fields = tree.find("messages"), tree.find("fields")
    messages[:] = [message for message in messages if message.get("msgtype") in _KEPT_OF_5_0]
    swaps = {field.get("name") for field in fields if int(field.get("number")) >= _FIRST_SWAP_TAG}
    for parent in tree.iter():
        parent[:] = [child for child in parent if child.tag == "component" or child.get("name") not in swaps]
    tree.write(path := Path(_folder.name, _FILES[version]))
    return path


@functools.cache
def dictionaries(version):
    """Those of the session and of the application."""
    application = quickfix.DataDictionary(str(dictionary_path(version)))
    return quickfix.DataDictionary(str(dictionary_path("transport"))) if version == "5.0" else application, application


def validate(body, version, against=None):
    """Raises as QuickFIX would reject the body, which runs from MsgType on."""
    kind, _, rest = body.partition(wire.SOH)
    header = "34=1|49=EDGX|52=20260302-15:00:00|56=A|".replace("|", wire.SOH)
    text = wire.frame(f"{kind}{wire.SOH}{header}{rest}".encode().decode("latin-1"), DIALECTS[version].begin_string)
    session, application = against or dictionaries(version)
    try:
        message = quickfix.Message(text.decode(), session, application, True)
        quickfix.DataDictionary.validate(message, session, session if message.isAdmin() else application)
    except quickfix.FIXException as error:
        raise AssertionError(f"{error}, tag {getattr(error, 'field', '')}: {wire.printable(text)}") from None


class Received(dict):
    """A message by tag. `pairs` has every field in order, for repeating groups."""

    def __init__(self, text):
        self.pairs = wire.pairs(text.encode())
        super().__init__(self.pairs)

    def all(self, tag):
        return [value for each, value in self.pairs if each == tag]


class StockClient(quickfix.Application):
    """Logs on as the block is entered. Its store is in `folder`, so a second one there carries on from the first."""

    def __init__(self, port, comp_id, version, folder, venue="EDGX", **settings):
        super().__init__()
        self.version = version
        self.rejects = []  # in either direction
        self.admin = []  # the session messages that it has received
        self._messages = deque()
        self._id = quickfix.SessionID(DIALECTS[version].begin_string, comp_id, venue)
        files = {"DataDictionary": dictionary_path(version)}
        if version == "5.0":
            files = {"TransportDataDictionary": dictionary_path("transport"), "DefaultApplVerID": "FIX.5.0SP2"}
            files["AppDataDictionary"] = dictionary_path(version)
        values = {"ConnectionType": "initiator", "SocketConnectHost": "127.0.0.1", "SocketConnectPort": port}
        values |= {"NonStopSession": "Y", "HeartBtInt": 30, "SocketNodelay": "Y"} | files | settings
        section, self._settings = quickfix.Dictionary(), quickfix.SessionSettings()
        for key, value in values.items():
            section.setString(key, str(value))
        self._settings.set(self._id, section)
        self._store = quickfix.FileStoreFactory(str(folder))

    def __enter__(self):
        self._initiator = quickfix.SocketInitiator(self, self._store, self._settings)
        self.session = quickfix.Session.lookupSession(self._id)
        try:
            self._until(self.session.isLoggedOn, "the Logon")
        except BaseException:
            self._free()
            raise
        return self

    def __exit__(self, failure, *_):
        try:
            self.session.logout()
            self.session.next(quickfix.UtcTimeStamp())
            self._until(lambda: not self.session.isLoggedOn(), "the Logout")
        finally:
            self._free()
        assert failure or not self.rejects, self.rejects

    def _free(self):
        self._initiator.stop(True)
        del self._initiator.this  # which frees the session's name, even if a traceback holds the wrapper

    def send(self, kind, body=""):
        """Groups are kept as they are written."""
        text = f"8={self._id.getBeginString().getValue()}|9=0|35={kind}|{body}10=000|".replace("|", wire.SOH)
        assert self.session.send(quickfix.Message(text, *dictionaries(self.version), False))

    def receive(self):
        """The next application message."""
        self._until(lambda: self.rejects or self._messages, "a message")
        assert not self.rejects, self.rejects
        return self._messages.popleft()

    def _until(self, condition, what):
        """QuickFIX runs only here, on the test's own thread, which spares its second of sleep at each end."""
        wait_for(lambda: condition() or (self._initiator.poll() and False), what, pause=0.001)

    # QuickFIX's callbacks

    def onCreate(self, _):
        pass

    def onLogon(self, _):
        pass

    def onLogout(self, _):
        pass

    def toAdmin(self, message, _):
        self._note_reject(message)

    def toApp(self, message, _):
        self._note_reject(message)

    def fromAdmin(self, message, _):
        self._note_reject(message)
        self.admin.append(Received(message.toString()))

    def fromApp(self, message, _):
        self._messages.append(Received(message.toString()))

    def _note_reject(self, message):
        if message.getHeader().getField(35) == "3":
            self.rejects.append(message.toString().replace(wire.SOH, "|"))
