import errno
import os
import shutil
import tempfile
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from structlog.testing import capture_logs

from config.errors import BadInput
from config.rules import load_rules
from config.runtime.disk import draft
from config.runtime.records import frame
from config.settings import JournalSettings
from matching.calendar import at
from matching.commands import Configure, NewOrder
from matching.core import Core, Stopped
from matching.engine import Engine
from matching.instructions import Side
from matching.setup import Listing, Port, Setup
from sandbook.journal import read_run
from sandbook.journal.files import Files
from sandbook.journal.records import FIRST_LINE, Batch, encode
from sandbook.journal.recovery import recover
from sandbook.journal.replay import replay
from sandbook.journal.writer import Journal


def order(number):
    side = Side.BUY if number % 3 else Side.SELL
    return NewOrder("A", f"order-{number}", "IBM", side, 100, 100_000 + number % 5 * 100)


class Run:
    """A core with a journal, begun or resumed."""

    def __init__(self, folder, **options):
        self.files = Files(folder)
        self.journal = Journal(folder, JournalSettings(**options))
        if recovered := self.journal.recover():
            self.engine = recovered.engine
            self.journal.resume(recovered, ("manual",))
        else:
            start, ports = at(date(2026, 3, 2), 10), (Port("A", "A"),)
            self.engine = Engine(Setup(rules=load_rules("edgx"), start=start, listings=(Listing("IBM"),), ports=ports))
            self.journal.begin(self.engine, ("manual",))
        self.core = Core(self.engine, journal=self.journal)

    def enter(self, numbers):
        for number in numbers:
            self.core.execute(order(number))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.journal.close()


def commands_in(folder):
    return [command for _, command in read_run(folder)[1]]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Twelve orders in one segment, and where each one's record ends."""
    folder = tmp_path_factory.mktemp("sample")
    with Run(folder) as run:
        ends = [run.files.segment(1).stat().st_size]
        for number in range(12):
            run.enter([number])
            ends.append(run.files.segment(1).stat().st_size)
    return folder, ends


def altered(sample, change):
    folder = tempfile.TemporaryDirectory(dir=sample[0].parent)
    shutil.copytree(sample[0], folder.name, dirs_exist_ok=True)
    segment = Files(Path(folder.name)).segment(1)
    segment.write_bytes(change(segment.read_bytes()))
    return folder


@given(data=st.data(), zeros=st.sampled_from([0, 0, 5, 4_096]))
def test_a_journal_cut_anywhere_gives_exactly_the_records_that_are_whole(sample, data, zeros):
    _, ends = sample
    cut = data.draw(st.integers(ends[0], ends[-1]))
    whole = [end for end in ends if end <= cut]
    with altered(sample, lambda written: written[:cut] + bytes(zeros)) as folder:
        assert commands_in(Path(folder)) == [order(number) for number in range(len(whole) - 1)]
        assert recover(Path(folder)).torn == cut + zeros - whole[-1]


@given(data=st.data(), bit=st.integers(0, 7))
def test_any_flipped_bit_is_found_and_never_passes_for_a_torn_end(sample, data, bit):
    place = data.draw(st.integers(0, sample[1][-1] - 1))

    def flip(written):
        return written[:place] + bytes([written[place] ^ 1 << bit]) + written[place + 1 :]

    with altered(sample, flip) as folder, pytest.raises(BadInput, match=r"is damaged|upgrade Sandbook"):
        recover(Path(folder))


@given(data=st.data(), noise=st.binary(max_size=40), lost=st.integers(0, 40))
def test_no_splice_yields_a_command_that_was_not_written_or_any_other_error(sample, data, noise, lost):
    place = data.draw(st.integers(0, sample[1][-1]))
    with altered(sample, lambda written: written[:place] + noise + written[place + lost :]) as folder:
        try:
            found = commands_in(Path(folder))
        except BadInput:
            return
    assert found == [order(number) for number in range(len(found))]


def test_a_torn_record_is_dropped_with_a_warning_and_the_journal_goes_on(sample):
    with altered(sample, lambda written: written[:-7]) as folder:
        with capture_logs() as logs, Run(Path(folder)) as run:
            run.enter([99])
        assert [entry["log_level"] for entry in logs if "torn" in entry["event"]] == ["warning"]
        assert commands_in(Path(folder)) == [*map(order, range(11)), order(99)]


async def test_a_restart_takes_the_snapshot_and_only_the_commands_since(tmp_path):
    with Run(tmp_path) as run:
        run.enter(range(30))
        await run.journal.snapshot(run.engine)
        run.enter(range(30, 34))
    recovered = recover(tmp_path)
    assert recovered.rerun.commands == 4
    assert recovered.engine.depth("IBM") == run.engine.depth("IBM")
    assert recovered.engine.displayed("IBM") == run.engine.displayed("IBM")
    assert commands_in(tmp_path) == [order(number) for number in range(34)]


async def test_a_snapshot_that_never_finished_costs_nothing(tmp_path):
    with Run(tmp_path) as run:
        run.enter(range(5))
        await run.journal.snapshot(run.engine)
        run.enter(range(5, 8))
    run.files.snapshot(2).rename(draft(run.files.snapshot(2)))
    with Run(tmp_path) as again:
        assert again.engine.displayed("IBM") == run.engine.displayed("IBM")
    assert not list(run.files.folder.glob("*.draft"))


def flip_last_but_one(path):
    data = bytearray(path.read_bytes())
    data[-2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda files: flip_last_but_one(files.segment(1)), "00000001.commands is damaged"),
        (lambda files: os.truncate(files.segment(1), files.segment(1).stat().st_size - 3), "00000001.commands is dam"),
        (lambda files: flip_last_but_one(files.snapshot(1)), "00000001.snapshot is damaged"),
        (lambda files: flip_last_but_one(files.snapshot(2)), "00000002.snapshot is damaged"),
        (lambda files: os.truncate(files.snapshot(2), 100), "00000002.snapshot is damaged"),
        (lambda files: files.segment(1).unlink(), "00000001.commands is missing"),
        (lambda files: files.segment(2).unlink(), "00000002.commands is missing"),
        (lambda files: [files.segment(number).unlink() for number in (1, 2)], "00000001.commands is missing"),
        (lambda files: [files.snapshot(number).unlink() for number in (1, 2)], "it has no snapshot"),
        (
            lambda files: files.segment(2).write_bytes(files.segment(2).read_bytes().replace(b"format 1", b"format 2")),
            "is in journal format 2, and this release reads 1",
        ),
    ],
)
async def test_other_damage_or_a_newer_format_stops_the_start_and_touches_nothing(tmp_path, harm, message):
    with Run(tmp_path) as run:
        run.enter(range(5))
        await run.journal.snapshot(run.engine)
        run.enter(range(5, 8))
    harm(run.files)
    before = contents(tmp_path)
    with pytest.raises(BadInput, match=message):
        Run(tmp_path)
    assert contents(tmp_path) == before


def test_a_data_directory_has_one_holder_at_a_time(tmp_path):
    with Run(tmp_path), pytest.raises(BadInput, match="another exchange is using"):
        Run(tmp_path)
    with Run(tmp_path) as run:
        assert run.engine.symbols() == ["IBM"]


async def test_disk_use_is_bounded_and_what_is_left_still_replays(tmp_path):
    with Run(tmp_path, max_megabytes=1) as run:
        for lot in range(24):
            for number in range(20):
                run.core.execute(NewOrder("A", f"{lot}.{number}", "UNKNOWN", Side.BUY, 1, 1))
                run.journal.write(
                    [(run.engine.now, padding := Configure())] * 200, run.engine.apply(run.engine.now, padding)
                )
            await run.journal.snapshot(run.engine)
            assert sum(map(len, contents(tmp_path).values())) <= 2**20
    assert run.files.segments()[0] > 1
    lines = []
    assert replay(tmp_path, (), lines.append)
    assert lines[0].startswith("Older history has been dropped")


@pytest.mark.parametrize("fsync", [False, True])
def test_fsync_follows_each_batch_only_when_asked_for(tmp_path, monkeypatch, fsync):
    with Run(tmp_path, fsync=fsync) as run:
        synced = []
        monkeypatch.setattr(os, "fsync", synced.append)
        run.enter(range(3))
    assert len(synced) == 3 * fsync


def test_a_batch_that_cannot_be_synced_is_neither_published_nor_kept(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with Run(tmp_path, fsync=True) as run:
        run.enter([0])
        published = []
        run.core.subscribers.append(published.extend)
        monkeypatch.setattr(os, "fsync", fail)
        with pytest.raises(Stopped):
            run.enter([1])
    assert (published, commands_in(tmp_path)) == ([], [order(0)])


def test_replay_shows_a_batch_whose_events_are_not_the_recorded_ones(sample):
    forged = frame(encode(Batch([(at(date(2026, 3, 2), 10), order(50))], events=1, digest=0)))
    with altered(sample, lambda written: written + forged) as folder:
        lines = []
        assert not replay(Path(folder), (), lines.append)
        assert recover(Path(folder)).rerun.differing == 1
    assert lines[0].startswith("The batch from command 13, at 2026-03-02T10:00:00")
    assert '"cl_ord_id":"order-50"' in lines[1]
    assert lines[-1].endswith("1 batches differ from the journal.")


def test_each_file_names_its_format(sample):
    assert {data[: len(FIRST_LINE)] for data in contents(sample[0]).values()} == {b"sandbook journal, format 1\n"}
