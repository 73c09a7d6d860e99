"""The move from release 1's QuickFIX stores, whole or damaged. test_format_1.py has a client collect its resends."""

import os
import re
import shutil

import pytest
from structlog.testing import capture_logs

from config.errors import BadInput
from config.loading import load_settings
from gateway.store.outbound import OutboundStore
from sandbook.journal.recovery import recover
from sandbook.server.audit import audit
from tests.sandbook.test_format_1 import FIXTURE

STORE = "fix/FIX.4.2-EDGX-BROKER"


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(FIXTURE / "data", tmp_path / "data")


def start(data, **flags):
    """Each session's next numbers in and out, once the start has made the store ready."""
    recovered = recover(data)
    audit(load_settings(FIXTURE / "lab.toml", {"data_dir": data} | flags), recovered.engine, recovered)
    return {entry.session: (entry.next_in, entry.next_out) for entry in OutboundStore(data / "sent", 1).standings()}


def numbers_of(data, comp_id):
    next_out, next_in = map(int, (data / f"fix/FIX.4.2-EDGX-{comp_id}.seqnums").read_text().split(":"))
    return next_in, next_out


def test_the_numbers_move_over_once_and_the_old_files_are_kept(data):
    numbers = {comp_id: numbers_of(data, comp_id) for comp_id in ("BROKER", "RETAIL")}
    assert start(data) == start(data) == numbers
    (aside,) = data.glob("before-*")
    assert sorted(os.listdir(aside / "fix")) == sorted(os.listdir(FIXTURE / "data/fix"))
    assert not (data / "fix").exists()


def test_a_move_that_was_cut_short_is_done_again(data):
    (data / "sent.draft").mkdir()
    (data / "sent.draft/00000001.messages").write_bytes(b"half")
    numbers = numbers_of(data, "BROKER")
    assert start(data)["BROKER"] == numbers


def test_a_request_that_quickfix_had_counted_and_the_journal_lost_is_asked_for(data):
    engine, (next_in, next_out) = recover(data).engine, numbers_of(data, "BROKER")
    (data / f"{STORE}.seqnums").write_text(f"{next_out:020} : {next_in + 1:020}")
    mark = f'["BROKER",{next_in},{engine.last_report},["0001","TEST"],{engine.last_seq["BROKER"]}]'
    (data / "fix/checkpoint").write_text(f'{{"version":1,"stored":{engine.last_report}}}\n{mark}\n')
    assert start(data)["BROKER"] == (next_in, next_out)


@pytest.mark.parametrize("kept", [0, 0.45, 0.98])
@pytest.mark.parametrize("name", [f"{STORE}.body", f"{STORE}.header", f"{STORE}.seqnums", "fix/checkpoint"])
def test_a_cut_or_empty_file_is_named_with_what_to_do(data, name, kept):
    path = data / name
    os.truncate(path, int(path.stat().st_size * kept))
    with pytest.raises(BadInput, match=rf"(?s){re.escape(str(path))} is .*--fresh.*--accept-differences"):
        start(data)
    assert sorted(os.listdir(data)) == ["fix", "journal"]


@pytest.mark.parametrize("suffix", ["body", "header"])
def test_zeros_are_damage_which_costs_other_sessions_nothing(data, suffix):
    with (data / f"{STORE}.{suffix}").open("r+b") as file:
        file.seek(20)
        file.write(bytes(10))
    with pytest.raises(BadInput, match=f"{suffix} is damaged.*BROKER gets no resends"):
        start(data)
    numbers = numbers_of(data, "RETAIL")
    assert start(data, accept_differences=True) == {"RETAIL": numbers}


def test_its_reports_show_that_the_journal_has_lost_its_end(data):
    (data / "fix/checkpoint").unlink()
    segment = data / "journal/00000002.commands"
    os.truncate(segment, segment.stat().st_size // 3)
    with pytest.raises(BadInput, match=r"(?s)the journal has lost its end.*BROKER taker"):
        start(data)


@pytest.mark.parametrize(
    ("gone", "warning"), [(f"{STORE}.*", "a FIX store is missing"), ("fix/checkpoint", "checkpoint is missing")]
)
def test_what_an_operator_may_have_removed_gets_only_a_warning(data, gone, warning):
    for path in data.glob(gone):
        path.unlink()
    with capture_logs() as logs:
        start(data)
    assert [warning in entry["event"] for entry in logs if entry["log_level"] == "warning"] == [True]
