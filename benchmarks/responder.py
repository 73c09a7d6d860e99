"""The bare responder: the gateway's front door, QuickFIX and the outbound store, with canned reports and no book.

It answers the benchmark's load with as many reports as the exchange does, of the same kinds: each order gets an
acknowledgement, and an IOC order also gets the two fills of a trade. `benchmarks.fix` starts it.
"""

import argparse
import asyncio
import json
import signal
import sys
from pathlib import Path

import uvloop

from config.sessions import FixSettings, SessionSettings
from gateway.fix.session.fix_session import FixSession
from gateway.fix.session.front_door import FrontDoor
from gateway.store.outbound import OutboundStore
from gateway.store.outbox import Outbox
from sandbook.load.setup import session_names
from sandbook.server import gc_tuning, logs


def _canned(fields: str) -> str:
    shared = "20=0|17=000000001|37=100000000001|55=ZVZZT|54=1|38=100|40=2|44=9.99|59=0|47=A|60=20260302-15:00:00.000|"
    return f"35=8|50=TEST|57=SANDBOOK|{shared}{fields}11=".replace("|", "\x01")


ACK = _canned("150=0|39=0|151=100|14=0|6=0|32=0|31=0|9730=A|9690=9.99|9691=9.99|")
FILL = _canned("150=2|39=2|151=0|14=100|6=9.99|32=100|31=9.99|382=1|375=EDGX|9730=R|9882=N|9621=0.30000|")


class Responder:
    def __init__(self) -> None:
        self._requests: list[tuple[FixSession, str]] = []

    def on_logon(self, line: FixSession) -> None: ...

    def on_logout(self, line: FixSession) -> None: ...

    def on_message(self, line: FixSession, text: str) -> None:
        self._requests.append((line, text))

    def flush(self) -> None:
        requests, self._requests = self._requests, []
        for line, text in requests:
            start = text.index("\x0111=") + 4
            cl_ord_id = text[start : text.index("\x01", start) + 1]
            line.send(ACK + cl_ord_id)
            if "\x0159=3\x01" in text:
                line.send(FILL + cl_ord_id)
                line.send(FILL + cl_ord_id)


async def serve(count: int, data_dir: Path, ready_file: Path) -> None:
    sessions = [SessionSettings(comp_id=name, rate_limit=0) for name in session_names(count)]
    outbox = Outbox(OutboundStore(data_dir, FixSettings().max_store_megabytes), sys.exit)
    outbox.store.open()
    door = FrontDoor(Responder(), "EDGX", sessions, FixSettings(), host="127.0.0.1", port=0, outbox=outbox)
    await door.start()
    trading = asyncio.create_task(gc_tuning.while_trading(lambda: 0))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, trading.cancel)
    draft = ready_file.with_suffix(".draft")
    draft.write_text(json.dumps({"fix_port": door.port}))
    draft.rename(ready_file)
    await asyncio.wait([trading])
    await door.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=1)
    parser.add_argument("--data-dir", type=Path, required=True)
    parser.add_argument("--ready-file", type=Path, required=True)
    args = parser.parse_args()
    logs.configure()
    uvloop.run(serve(args.sessions, args.data_dir, args.ready_file))
