"""Experiments on a real Dask scheduler and worker, on loopback."""

import signal
import subprocess
import sys
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest

from config.errors import BadInput
from sandbook.experiments import cluster as dask
from tests.support.experiments import SHORT, Experiment, algo, marked
from tests.support.served import environment, wait_for

CLUSTER = """
import sys
from distributed import LocalCluster
options = dict(host="127.0.0.1", protocol="tcp", dashboard_address=None, local_directory=".", processes=False)
scheduler = dict(dashboard=False, dashboard_address="127.0.0.1:0")
with LocalCluster(n_workers=1, threads_per_worker=2, scheduler_kwargs=scheduler, **options) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""
QUOTES = """time,symbol,venue,bid,bid_size,ask,ask_size
{0}T10:00:00,IBM,NYSE,250.00,500,{1},500
{0}T10:01:00,IBM,NYSE,250.00,500,{1},500
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    mark, pipes = uuid.uuid4().hex, {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    folder, env = tmp_path_factory.mktemp("cluster"), environment(TEST_MARK=mark)
    with subprocess.Popen([sys.executable, "-c", CLUSTER], cwd=folder, env=env, **pipes) as process:
        address = process.stdout.readline().strip()
        yield SimpleNamespace(address=address, others=lambda: [p for p in marked(mark) if p.pid != process.pid])


def test_recorded_days_run_on_the_workers_and_their_folders_come_back(cluster, tmp_path):
    (tmp_path / "monday.csv").write_text(QUOTES.format("2026-03-02", "250.10"))
    (tmp_path / "tuesday.csv").write_text(QUOTES.format("2026-03-03", "250.20"))
    days = ("--day", "monday.csv", "--day", "tuesday.csv", "--start", "10:00:01", "--until", "10:00:20")
    with Experiment(tmp_path, *days, "--lockstep", "ALGO", *algo("a", "100"), "--dask", cluster.address) as run:
        assert run.finish().code == 0, run.stdout + run.stderr
    # Half the spread: 5 cents of 250.05, and 10 of 250.10
    assert [(one["day"], one["total"]["arrival_slippage_bps"]) for one in run.summary["runs"]] == [
        ("2026-03-02", "2.00"),
        ("2026-03-03", "4.00"),
    ]
    assert f"needs these files, at the same paths:\n  {tmp_path}/monday.csv\n  {tmp_path}/tuesday.csv" in run.stderr
    assert (run.out / "runs/a/2026-03-03/algo.log").read_text() == "seed 1\n"
    assert list((run.out / "runs/a/2026-03-03/data/journal").iterdir())
    assert cluster.others() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_workers_stop_their_runs_when_the_experiment_goes(cluster, tmp_path, number):
    options = (*algo("a", "100 silent"), "--seeds", 1, "--start-timeout", 600, "--dask", cluster.address)
    with Experiment(tmp_path, *SHORT, *options) as run:
        wait_for(lambda: len(cluster.others()) >= 4, "the algo", pause=0.1)
        run.signal_group(number)
        run.finish()
        wait_for(lambda: not cluster.others(), "the processes to end", pause=0.1)


def test_a_worker_that_lacks_a_recording_is_named(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("day.csv").write_text("rows")  # a relative path, which the worker looks for in its own folder
    with (
        pytest.raises(BadInput, match=r"the worker tcp://127\.0\.0\.1:\d+ lacks day\.csv"),
        dask.cluster(cluster.address, tmp_path, 1, [Path("day.csv")], print),
    ):
        pass


def test_without_dask_the_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BadInput, match="`dask` extra"), dask.cluster("127.0.0.1:1", tmp_path, 1, [], print):
        pass
