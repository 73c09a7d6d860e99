"""Data that release 1's own code wrote, which every release must open, and must replay to the very same events.

`format-1` is a short run, with orders on both sides of its second snapshot. `format-1-every-command` says in its
lab.toml what it holds. `format-1-random.tar.xz` has a journal for each venue: 6,600 random commands in all, with every
order type, which end in a snapshot.
"""

import json
import shutil
import tarfile
from pathlib import Path
from typing import get_args

import pytest

from gateway.fix.codec import wire
from gateway.fix.session.fix_session import split_messages
from matching.commands import Command, NewOrder
from matching.rulebook import CORRECTIONS, corrections_in
from sandbook.journal import read_run
from sandbook.journal.reader import Reader
from sandbook.journal.recovery import recover
from sandbook.journal.replay import replay
from tests.support.fix import FixClient, pick
from tests.support.served import Served

FIXTURE = Path(__file__).with_name("format-1")
EVERY_COMMAND = Path(__file__).with_name("format-1-every-command")
RESTAMPED = dict.fromkeys(("9", "10", "43", "52", "122"))  # what a resend writes afresh


@pytest.fixture(scope="module", params=["short", "every command", "edgx", "edga"])
def data_dir(request, tmp_path_factory):
    if folder := {"short": FIXTURE, "every command": EVERY_COMMAND}.get(request.param):
        return folder / "data"
    folder = tmp_path_factory.mktemp("random")
    with tarfile.open(FIXTURE.with_name("format-1-random.tar.xz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder / request.param


def test_a_replay_finds_no_difference(data_dir):
    assert replay(data_dir, (), print)


@pytest.mark.parametrize("data_dir", ["every command", "edgx", "edga"], indirect=True)
def test_a_snapshot_holds_the_orders_and_histories_that_its_commands_give(data_dir):
    def contents(engine):
        orders = engine.recent_orders(10_000)
        symbols = [(engine.symbol(symbol), engine.depth(symbol)) for symbol in engine.symbols()]
        return symbols, orders, [engine.history(order.order_id) for order in orders]

    reader = Reader(data_dir)
    replayed = reader.engine(reader.oldest)
    for batch in reader.batches(reader.oldest, until=reader.newest):
        for time, command in batch.commands:
            replayed.apply(time, command)
    assert replayed.recent_orders(1)
    assert contents(reader.engine(reader.newest)) == contents(replayed)


def test_the_second_fixture_has_every_command_of_release_1():
    found = {type(command) for _, command in read_run(EVERY_COMMAND / "data")[1]}
    later = {"SkipIds", "QuoteRecorded", "TradeRecorded", "RevealRecorded", "EndRecorded", "AdoptRecorded"}
    later |= {"SetOutcome", "EndHold"}
    assert {kind.__name__ for kind in set(get_args(Command)) - found} == later


def every_command(folder):
    shutil.copytree(EVERY_COMMAND, folder, dirs_exist_ok=True)
    (folder / "data").rename(folder / "sandbook-data")
    return Served(folder, (EVERY_COMMAND / "lab.toml").read_text())


def as_far_as(answer, told):
    """The answer without the keys that later releases have added."""
    if isinstance(told, dict) and isinstance(answer, dict):
        return {key: as_far_as(answer[key], told[key]) for key in told.keys() & answer.keys()}
    if isinstance(told, list) and isinstance(answer, list) and len(told) == len(answer):
        return list(map(as_far_as, answer, told))
    return answer


def test_what_release_1_left_at_a_kill_opens_whole_with_its_resends(tmp_path):
    answers = json.loads((EVERY_COMMAND / "answers.json").read_text())
    with every_command(tmp_path) as served:
        assert {path: as_far_as(served.call("GET", path), told) for path, told in answers.items()} == answers
        # Release 1's newest snapshot leaves out what decided this fill.
        assert served.call("GET", "/orders/mdo-buy")["filled"] == 500
        for comp_id in ("BROKER", "RETAIL", "FLEETING", "PURGE", "DROP"):
            stored = (EVERY_COMMAND / f"data/fix/FIX.4.2-EDGX-{comp_id}.body").read_bytes()
            sent = [fields for fields in map(wire.parse, split_messages(stored)) if fields["35"] not in "01245A"]
            with FixClient(served.ports["fix_port"], comp_id, seq=answers[f"/sessions/{comp_id}"]["next_in"]) as client:
                client.send("2", f"7=1|16={sent[-1]['34']}|")
                again = client.read_through(lambda message, last=sent[-1]: message["34"] == last["34"])
            assert [each | RESTAMPED for each in again if each["35"] != "4"] == [each | RESTAMPED for each in sent]
    assert "jump ahead" not in served.log and "accepted" not in served.log


def test_corrections_apply_from_the_first_start_on_and_leave_the_past_alone(tmp_path):
    with every_command(tmp_path) as served:
        served.call("POST", "/clock/advance", {"to": "2026-03-02T10:01:00"})
        assert served.call("GET", "/orders/expiring")["state"] == "cancelled"
        assert served.call("GET", "/symbols/REC/book")["asks"] == []  # the recording took up at its next row
        served.kill()
        served.start()
    assert served.log.count("a correction to the rules applies from now") == len(CORRECTIONS)
    assert corrections_in(read_run(served.data_dir)[0].rules.rulebook) == []
    assert corrections_in(recover(served.data_dir).engine.rules.rulebook) == list(CORRECTIONS)
    assert replay(served.data_dir, (), print)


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
