"""A data directory of format 1, which every release must open. Orders lie on both sides of its second snapshot."""

import shutil
from pathlib import Path

from matching.commands import NewOrder
from sandbook.journal import read_run
from tests.support.fix import FixClient, pick
from tests.support.served import Served

FIXTURE = Path(__file__).with_name("format-1")


def test_its_whole_journal_is_read():
    engine, commands = read_run(FIXTURE / "data")
    entered = [command.cl_ord_id for _, command in commands if isinstance(command, NewOrder)]
    assert (engine.seed, engine.symbols()) == (5, ["IBM", "INTC"])
    assert entered == ["early", "reserve", "midpoint", "expiring", "retail", "taker"]


def test_an_exchange_resumes_from_it(tmp_path):
    shutil.copytree(FIXTURE / "data", tmp_path / "sandbook-data")
    with Served(tmp_path, (FIXTURE / "lab.toml").read_text()) as served:
        assert served.call("GET", "/clock")["time"] == "2026-03-02T10:00:05.000000-05:00"
        assert served.call("GET", "/symbols/INTC")["status"] == "halted"
        assert served.call("GET", "/symbols/IBM")["bands"] == {"lower": "9.50", "upper": "10.50"}
        book = served.call("GET", "/symbols/IBM/book")
        assert [(order["qty"], order["price"], order["retail_priority"]) for order in book["bids"] + book["asks"]] == [
            (150, "10.00", True),
            (300, "10.00", False),
            (100, "9.95", False),
            (200, "10.05", False),
        ]
        assert served.call("GET", "/orders/reserve")["leaves"] == 1_000
        assert served.call("GET", "/orders/midpoint")["average_price"] == "10.025"
        assert "passed over" in served.call("GET", "/orders/early")["history"][-1]["text"]

        with FixClient(served.ports["fix_port"], "RETAIL", seq=4) as retail:
            assert retail.logon["34"] == "5"
            retail.send("2", "7=4|16=4|")
            assert pick(retail.read(), "43 11 32 151") == "43=Y 11=retail 32=50 151=150"

        served.call("POST", "/clock/advance", {"to": "2026-03-02T10:30:00"})
        assert served.call("GET", "/orders/expiring")["state"] == "cancelled"
