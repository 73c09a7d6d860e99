"""What a client was told never changes: a start that would change it stops, and says what can be done."""

import os
import re
import shutil
import socket
from pathlib import Path

import pytest
from msgspec import msgpack, structs
from structlog.testing import capture_logs

from config.errors import BadInput
from config.loading import load_settings
from config.runtime.records import frame
from matching.commands import NewOrder, SkipIds, TradeRecorded
from matching.ids import parse_id
from sandbook.journal import read_run
from sandbook.journal.files import Files
from sandbook.journal.records import FIRST_LINE, Batch, Header, encode, unframe
from sandbook.journal.recovery import recover
from sandbook.journal.replay import replay
from sandbook.reports.run import measure
from sandbook.server import startup
from sandbook.server.audit import IDS_SKIPPED, audit
from sandbook.server.stores import NUMBERS_SKIPPED
from tests.support.feed import FeedSubscriber
from tests.support.fix import FixClient, pick
from tests.support.served import FREE_PORTS, Served, sandbook

CONFIG = """
market = "manual"
speed = 0
start = 2026-03-02T10:00:00
symbols = [{ symbol = "IBM" }]
sessions = [{ comp_id = "A", cancel_on_disconnect = false }, { comp_id = "B", cancel_on_disconnect = false }]
"""
SEGMENT, CHECKPOINT = "sent/00000001.messages", "sent/checkpoint"


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A's bid rests, B sells into it, and the exchange is killed. `before_the_fill` is a copy from in between."""
    run = Served(tmp_path_factory.mktemp("killed"), CONFIG).start()
    with FixClient(run.ports["fix_port"], "A") as run.a, FixClient(run.ports["fix_port"], "B") as run.b:
        run.a.order("bid", "buy", 300, "10.00")
        run.call("GET", "/clock")
        run.before_the_fill = shutil.copytree(run.data_dir, run.folder / "earlier")
        run.b.order("offer", "sell", 100, "10.00")
        run.a.settle()
        run.call("GET", "/clock")  # the checkpoint is written just after the reports leave
        run.kill()
    return run


@pytest.fixture
def lab(killed, tmp_path):
    lab = Served(tmp_path, CONFIG)
    shutil.copytree(killed.data_dir, lab.data_dir)
    return lab


def audited(lab, **flags):
    settings = load_settings(lab.config, {"data_dir": lab.data_dir} | flags)
    recovered = recover(lab.data_dir)
    return audit(settings, recovered.engine, recovered)


def refusal(lab, *options):
    """The message of a start that exits with 2 and changes nothing."""
    before = contents(lab.data_dir)
    result = sandbook("serve", *FREE_PORTS, "--config", lab.config, *options, cwd=lab.folder)
    assert (result.returncode, "Traceback" in result.stderr, contents(lab.data_dir)) == (2, False, before)
    return result.stderr


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rewrite(lab, *, header=lambda header: header, command=lambda command: command):
    """Alter the last segment, and leave its digests as they are."""
    files = Files(lab.data_dir)
    path = files.segment(files.segments()[-1])
    first, *others = (payload for payload, _ in unframe(path, path.read_bytes()))
    records = [header(msgpack.decode(first, type=Header))]
    for batch in (msgpack.decode(payload, type=Batch) for payload in others):
        records.append(structs.replace(batch, commands=[(time, command(each)) for time, each in batch.commands]))
    path.write_bytes(FIRST_LINE + b"".join(frame(encode(record)) for record in records))


def without_the_fill(command):
    """As a release would behave under which the two orders do not trade."""
    is_offer = isinstance(command, NewOrder) and command.cl_ord_id == "offer"
    return structs.replace(command, price=100_100) if is_offer else command


def after_a_reboot(header):
    return structs.replace(header, unsynced_on=header.unsynced_on and "an earlier boot")


def lose_the_tail(lab, killed):
    shutil.copytree(killed.before_the_fill / "journal", lab.data_dir / "journal", dirs_exist_ok=True)


def assert_new_ids(lab, killed):
    given = [parse_id(m[tag]) for m in killed.a.received + killed.b.received if m["35"] == "8" for tag in ("17", "37")]
    with FixClient(lab.ports["fix_port"], "B", logon="108=30|141=Y|") as client:
        (ack,) = client.order("new", "buy", 100, "9.00")
    assert parse_id(ack["17"]) > max(given[0::2]) and parse_id(ack["37"]) > max(given[1::2])
    book = lab.call("GET", "/symbols/IBM/book")
    with FeedSubscriber(lab.ports["mqtt_port"]) as feed:
        assert feed.book("IBM", through=book["seq"]) == book


# A plain restart


def test_a_kill_alone_needs_no_flag_and_skips_no_id(lab):
    with capture_logs() as logs:
        assert audited(lab) is None
    assert logs == []


def test_a_clean_stop_leaves_nothing_to_apply_again_even_after_a_reboot(lab):
    with lab:
        pass
    with socket.create_server(("127.0.0.1", 0)) as taken:  # nor does a start that fails change that
        options = ("--config", lab.config, "--fix-port", taken.getsockname()[1])
        assert sandbook("serve", *FREE_PORTS, *options, cwd=lab.folder).returncode == 2
    rewrite(lab, header=after_a_reboot)
    recovered = recover(lab.data_dir)
    assert (recovered.rerun.commands, recovered.engine.live_order("A", "bid").filled) == (0, 100)
    assert audited(lab) is None


# Other events


def test_commands_that_now_give_other_events_stop_the_start_until_that_is_accepted(lab, killed):
    rewrite(lab, command=without_the_fill)
    message = refusal(lab)
    assert "A bid (100000000001): was told 100 filled at 10.0000 and 200 open; now 0 filled and 300 open" in message
    assert "B offer (100000000002): was told 100 filled at 10.0000 and 0 open; now 0 filled and 100 open" in message
    assert "--accept-differences" in message

    lab.options = ["--accept-differences"]
    lab.start()
    assert lab.call("GET", "/orders/bid")["filled"] == 0
    assert lab.call("GET", "/sessions/A")["next_out"] == int(killed.a.received[-1]["34"]) + 1  # nothing is sent anew
    assert_new_ids(lab, killed)
    lab.kill()
    assert audited(lab) is None


def test_an_order_is_named_even_if_only_the_wording_of_its_report_differs(lab):
    def with_an_account(command):
        if not isinstance(command, NewOrder) or command.cl_ord_id != "offer":
            return command
        return structs.replace(command, instructions=structs.replace(command.instructions, account="X"))

    rewrite(lab, command=with_an_account)
    with pytest.raises(BadInput, match=r"in 1 batch.*concerned:\n  B offer\n(  B no-such-order\n)?  A bid\n"):
        audited(lab)


def test_a_report_says_when_its_fills_are_not_those_of_the_run(lab, caplog):
    assert (measure(lab.data_dir).total.fills.total(), caplog.messages) == (2, [])
    rewrite(lab, command=without_the_fill)
    assert measure(lab.data_dir).total.fills.total() == 0
    assert "the events are not those that clients were sent" in caplog.text


# A lost tail


def test_a_lost_tail_stops_the_start_and_once_accepted_no_id_is_given_out_again(lab, killed):
    lose_the_tail(lab, killed)
    message = refusal(lab)
    assert "the journal has lost its end" in message
    assert "B offer (100000000002): was told 100 filled at 10.0000 and 0 open; now unknown" in message
    lab.env = {"SANDBOOK_ACCEPT_DIFFERENCES": "true"}
    with lab:
        assert_new_ids(lab, killed)
    assert audited(lab) is None


def test_stores_without_their_journal_are_no_new_run(lab):
    shutil.rmtree(lab.data_dir / "journal")
    assert re.search("(?s)the journal is missing.*A bid", refusal(lab))


def test_ids_are_still_skipped_if_the_start_that_moved_the_evidence_aside_fails(lab, killed):
    lose_the_tail(lab, killed)
    for path in (lab.data_dir / "sent").iterdir():
        os.truncate(path, 0)
    assert audited(lab, accept_differences=True) == audited(lab) == SkipIds(IDS_SKIPPED)
    with lab:
        assert_new_ids(lab, killed)
    assert audited(lab) is None


def test_a_power_cut_that_took_the_end_of_every_file_skips_ids_without_a_flag(killed, tmp_path):
    lab = Served(tmp_path, CONFIG)
    shutil.copytree(killed.before_the_fill, lab.data_dir)
    rewrite(lab, header=after_a_reboot)
    lab.start()
    assert lab.call("GET", "/sessions/A")["next_out"] == 4 + NUMBERS_SKIPPED  # its fill, now lost, was number 4
    assert_new_ids(lab, killed)
    lab.kill()
    assert "the machine may have gone down" in lab.log
    assert audited(lab) is None


@pytest.mark.parametrize(("fsync", "skip"), [("true", None), ("false", SkipIds(IDS_SKIPPED))])
def test_only_a_run_without_fsync_can_have_lost_its_tail(lab, fsync, skip):
    with lab:
        pass
    lab.env = {"SANDBOOK_JOURNAL_FSYNC": fsync}
    lab.start().call("DELETE", "/orders/bid")
    lab.kill()
    rewrite(lab, header=after_a_reboot)
    assert audited(lab) == skip


# The outbound store


@pytest.mark.parametrize("kept", [0, 0.02, 1 / 3, 0.5, 0.98])
@pytest.mark.parametrize("name", [SEGMENT, CHECKPOINT])
def test_a_cut_or_empty_file_is_named_with_what_to_do(lab, name, kept):
    path = lab.data_dir / name
    os.truncate(path, int(path.stat().st_size * kept))
    with pytest.raises(BadInput, match=rf"(?s){re.escape(str(path))} is .*--fresh.*--accept-differences"):
        audited(lab)


@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes().replace(b"bid", b"bad"))]
)
def test_a_missing_or_altered_segment_stops_the_start(lab, harm):
    harm(lab.data_dir / SEGMENT)
    assert f"{SEGMENT} is damaged" in refusal(lab)


def test_a_store_that_has_gone_back_behind_its_checkpoint_stops_the_start(lab, killed):
    shutil.copy(killed.before_the_fill / SEGMENT, lab.data_dir / SEGMENT)
    with pytest.raises(BadInput, match="it is cut short"):
        audited(lab)


def test_numbers_set_by_hand_are_no_damage(lab):
    lab.start().call("PUT", "/sessions/A/sequence", {"next_out": 1})
    lab.call("PUT", "/sessions/A/sequence", {"next_in": 2, "next_out": 500})
    lab.kill()
    with lab:
        assert [lab.call("GET", "/sessions/A")[key] for key in ("next_in", "next_out")] == [2, 500]
    assert "warning" not in lab.log


def test_only_a_fix_session_that_is_left_out_is_warned_of(lab):
    with capture_logs() as logs:
        audited(lab, sessions=[{"comp_id": "B"}])
    assert [(entry["session"], entry["orders"]) for entry in logs] == [("A", 1)]


@pytest.mark.parametrize(
    ("harm", "warning"),
    [
        (lambda data: shutil.rmtree(data / "sent"), "the outbound store is missing"),
        (lambda data: (data / CHECKPOINT).unlink(), "checkpoint is missing"),
    ],
)
def test_what_an_operator_may_have_done_on_purpose_gets_only_a_warning(lab, harm, warning):
    harm(lab.data_dir)
    with capture_logs() as logs:
        assert audited(lab) is None
    assert [warning in entry["event"] for entry in logs] == [True]


def test_accepted_damage_keeps_what_can_be_read_and_uses_no_number_twice(lab, killed):
    size = (killed.before_the_fill / SEGMENT).stat().st_size + 50
    os.truncate(lab.data_dir / SEGMENT, size)
    lab.options = ["--accept-differences"]
    with lab, FixClient(lab.ports["fix_port"], "A", seq=killed.a.seq) as a:
        assert int(a.logon["34"]) > NUMBERS_SKIPPED
        reports = [report for report in a.ask("2", "7=1|16=0|") if report["35"] == "8"]
        assert [pick(report, "150 97") for report in reports] == ["150=0", "150=1 97=Y"]
    (aside,) = lab.data_dir.glob("before-*")
    assert (aside / SEGMENT).stat().st_size == size


# Starting anew


def test_fresh_keeps_the_last_run_under_a_dated_name_and_starts_anew(lab):
    assert "start anew with --fresh" in refusal(lab, "--seed", "9")
    assert "no such file" in refusal(lab, "--fresh", "--market", "missing.csv")
    last_run = contents(lab.data_dir)
    (lab.data_dir / "notes.txt").write_text("not the exchange's")
    lab.options = ["--fresh", "--seed", "9"]
    for _ in range(2):
        with lab, FixClient(lab.ports["fix_port"], "A") as client:
            assert (lab.call("GET", "/orders")["orders"], client.logon["34"]) == ([], "1")
    first, second = sorted(lab.data_dir.glob("before-20??-??-??-*"))
    assert (contents(first), recover(second).engine.seed) == (last_run, 9)
    assert (lab.data_dir / "notes.txt").exists()


def test_fresh_gets_past_a_damaged_journal(lab):
    os.truncate(Files(lab.data_dir).snapshot(1), 0)
    assert "start anew with --fresh" in refusal(lab)
    lab.options = ["--fresh"]
    with lab:
        assert lab.call("GET", "/orders")["orders"] == []


@pytest.mark.parametrize(("start", "warnings"), [("2026-03-02T10:00:00", 0), ("2026-03-03T09:30:00", 1)])
def test_a_start_time_that_is_ignored_gets_a_warning(lab, start, warnings):
    with capture_logs() as logs:
        startup.resume(load_settings(lab.config, {"start": start}), recover(lab.data_dir))
    assert sum("--start is ignored" in entry["event"] for entry in logs) == warnings


# A recording is known by its rows

ROWS = """time,symbol,venue,price,size
2026-03-02 10:00:01,IBM,NYSE,10.01,100
2026-03-02 10:00:09,IBM,NYSE,10.09,100
"""


def test_a_recording_may_be_renamed_or_saved_again_but_not_changed(tmp_path):
    (tmp_path / "day.csv").write_text(ROWS)
    lab = Served(tmp_path, CONFIG, "--market", "day.csv").start()
    lab.kill()
    (tmp_path / "day.csv").write_text(ROWS.replace("10.09", "10.08"))
    assert "the rows of this start's day.csv are not the same" in refusal(lab, "--market", "day.csv")
    assert "it ran with --market day.csv, and this start has --market manual" in refusal(lab)

    for name, text, time in (("renamed.csv", ROWS, "05"), ("windows.csv", ROWS.replace("\n", "\r\n"), "10")):
        (tmp_path / name).write_text(text)
        lab.options = ["--market", name]
        with lab:
            lab.call("POST", "/clock/advance", {"to": f"2026-03-02T10:00:{time}"})
    _, commands = read_run(lab.data_dir)
    assert [command.price for _, command in commands if isinstance(command, TradeRecorded)] == [100_100, 100_900]


def test_release_1_knew_a_recording_by_its_bookmark(tmp_path):
    fixture = Path(__file__).with_name("format-1-every-command")
    (original,) = fixture.glob("*.csv")

    def resumed(name, text):
        (tmp_path / name).write_text(text)
        settings = load_settings(fixture / "lab.toml", {"market": str(tmp_path / name)})
        return startup.resume(settings, recover(fixture / "data")).resumed

    assert resumed("REC_2026-03-02_renamed.csv", original.read_text())
    with pytest.raises(BadInput, match="are not the same"):
        resumed(original.name, original.read_text().replace(",150,", ",140,"))


@pytest.mark.parametrize("end", [Served.kill, Served.stop], ids=["from the journal", "from a snapshot"])
def test_the_seed_of_a_reset_survives_a_restart_with_the_first_options(tmp_path, end):
    config = 'speed = 0\nstart = 2026-03-02T10:00:00\nsymbols = [{ symbol = "IBM" }]'

    def market_after_a_reset(**body):
        lab.call("POST", "/reset", body)
        lab.call("POST", "/clock/advance", {"seconds": 20})
        return lab.call("GET", "/symbols/IBM")["quotes"]

    with Served(tmp_path, config, "--seed", 3) as lab:
        first, second = market_after_a_reset(), market_after_a_reset(seed=7)
        end(lab)
        lab.start()
        assert lab.call("GET", "/exchange")["seed"] == 7
        assert market_after_a_reset() == second != first
        assert [lab.request("POST", "/api/v1/reset", {"seed": bad})[0] for bad in (-1, 2**63, True, 1.5)] == [422] * 4
    assert replay(lab.data_dir, (), print)
    with pytest.raises(BadInput, match="it ran with --seed 3, and this start has --seed 4"):
        startup.resume(load_settings(lab.config, {"seed": 4}), recover(lab.data_dir))
