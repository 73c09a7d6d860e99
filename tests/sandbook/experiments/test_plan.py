"""What an experiment is asked for, and what it refuses before any run starts."""

import os
import re
from pathlib import Path

import pytest

from config.errors import BadInput
from marketdata.fitted.files import as_toml, shipped
from matching.calendar import format_time
from sandbook.experiments.plan import Request, check_programs, make_plan

QUOTES = "time,symbol,venue,bid,bid_size,ask,ask_size\n{0}T09:30:00,IBM,NYSE,250.00,500,250.05,500\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SANDBOOK_")]:
        monkeypatch.delenv(name)
    for day in ("2026-03-02", "2026-03-03"):
        Path(f"{day}.csv").write_text(QUOTES.format(day))
    Path("shared.toml").write_text('pitch_udp = "127.0.0.1:30001"\n')


def plan(**changes):
    usual = {"algos": ["a=true", "b=true 'two words'"], "seeds": "1-2", "lockstep": ["BROKER1"], "until": "10:30"}
    return make_plan(Request(**usual | {"flags": {}, "start_seconds": 1, "most_seconds": 1} | changes))


def test_each_seed_has_its_algos_together():
    jobs = plan(seeds="7, 1-2").jobs
    assert [str(job.folder) for job in jobs[:3]] == ["runs/a/seed-7", "runs/b/seed-7", "runs/a/seed-1"]
    assert (len(jobs), jobs[1].command) == (6, ("true", "two words"))


def test_a_session_that_only_lockstep_names_can_be_measured():
    (job, *_) = plan(lockstep=["NEW", "DATA"], measured=["NEW"], flags={"session": ["DATA:4.4"]}).jobs
    assert {"--session=DATA:4.4", "--lockstep=NEW", "--lockstep=DATA"} < set(job.serve)
    assert job.sessions == ("NEW",)


def test_the_market_is_the_fitted_one_unless_another_is_given(tmp_path, monkeypatch):
    assert "--market=fitted" in plan().jobs[0].serve and plan().fitted_symbols == 12
    Path("mine.toml").write_text(as_toml(shipped("thin")))
    found = plan(flags={"market": ["fitted:mine.toml:calm"]})
    assert f"--market=fitted:{tmp_path}/mine.toml:calm" in found.jobs[0].serve
    assert (found.files, found.recordings) == ([tmp_path / "mine.toml"], [])
    monkeypatch.setenv("SANDBOOK_MARKET", "synthetic")
    assert "--market=synthetic" in plan().jobs[0].serve


def test_times_of_day_fall_on_each_recorded_day(tmp_path):
    found = plan(seeds=None, days=["2026-03-02.csv", "2026-03-03.csv"], flags={"start": "9:45"})
    assert [(job.case, format_time(job.start)[:16], format_time(job.until)[:16]) for job in found.jobs[::2]] == [
        ("2026-03-02", "2026-03-02T09:45", "2026-03-02T10:30"),
        ("2026-03-03", "2026-03-03T09:45", "2026-03-03T10:30"),
    ]
    assert found.files == [tmp_path / "2026-03-02.csv", tmp_path / "2026-03-03.csv"]
    assert f"--market={tmp_path}/2026-03-03.csv" in found.jobs[-1].serve


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"algos": ["python algo.py --qty=5"]}, "expected NAME=COMMAND"),
        ({"algos": ["../up=true"]}, "expected NAME=COMMAND"),
        ({"algos": ["a=true", "A=true"]}, "given twice"),
        ({"algos": ["a= "]}, "is empty"),
        ({"algos": ["a=echo 'open"]}, "no closing quotation"),
        ({"algos": ["a=./nothing"]}, "./nothing is not a program"),
        ({"algos": ["a=FAST=1 true"]}, "without a shell"),
        ({"seeds": None}, "give --seeds"),
        ({"seeds": "20-1"}, "rising ranges"),
        ({"seeds": "1-3,2"}, "given twice"),
        ({"seeds": "1-999999999999"}, "at most 10,000"),
        ({"until": "soon"}, "--until: expected a time"),
        ({"until": "25:00"}, "--until: expected a time"),
        ({"until": "09:00"}, "not after the start"),
        ({"thresholds": ["speed=1"]}, "the measures are shortfall_bps,"),
        ({"thresholds": ["profit=-1"]}, "0 or more"),
        ({"thresholds": ["profit=1"], "algos": ["a=true"]}, "a second --algo"),
        ({"thresholds": ["profit=1"], "seeds": "1"}, "two seeds or days"),
        ({"templates": [Path("none.cfg")]}, "cannot be read"),
        ({"lockstep": ["A", "A"]}, "--lockstep"),
        ({"flags": {"start": "dawn"}}, "--start: expected a time"),
        ({"measured": ["NOBODY"]}, "no such session"),
        ({"most_seconds": float("nan")}, "above 0"),
        ({"flags": {"market": ["none.csv"]}}, "no such file"),
        ({"flags": {"venue": "nyse"}}, "--venue"),
        ({"flags": {"config": "shared.toml"}}, "pitch_udp is set"),
        ({"days": ["2026-03-02.csv"]}, "one seed at most"),
        ({"days": ["2026-03-02.csv,none.csv"], "seeds": None}, "--day none.csv: no such file"),
        ({"days": ["2026-03-02.csv", "./2026-03-02.csv"], "seeds": None}, "given twice"),
        ({"days": ["2026-03-02.csv"], "seeds": None, "until": "2026-03-03T10:00"}, "times of day"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        check_programs(plan(**changes))
