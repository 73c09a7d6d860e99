"""Real experiments, with algos that behave well and badly."""

import json
import signal

import pytest

from tests.support.experiments import SHORT, SMALL_ALGO, Experiment, algo, marked
from tests.support.served import sandbook, wait_for


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "start.sh").write_text(f"trap 'kill 0' EXIT\ntrap '' TERM\n{SMALL_ALGO} {{fix_port}} 300 {{other}}\n")
    algos = [
        *algo("good", "100"),
        *algo("stays", "200 stay stubborn daemon"),
        *algo("leaves", "100 leave"),
        *("--algo", "script=sh {run_dir}/start.sh", "--template", "start.sh"),
        *algo("crashes", "100 crash-on-1 daemon"),
        *algo("hangs", "100 hang"),
        *("--algo", "quits=true"),
    ]
    patience = {"SANDBOOK_LOCKSTEP_TIMEOUT_SECONDS": "5"}
    with Experiment(folder, *SHORT, *algos, "--seeds", 1, "--jobs", 4, env=patience) as experiment:
        experiment.finish()
        experiment.left = marked(experiment.mark)
        experiment.runs = {run["algo"]: run for run in experiment.summary["runs"]}
        yield experiment


@pytest.mark.parametrize(("name", "shares"), [("good", 100), ("stays", 200), ("leaves", 100), ("script", 300)])
def test_a_run_is_good_however_its_algo_takes_the_end(mixed, name, shares):
    run = mixed.runs[name]
    assert (run["exit_code"], run["failure"], run["total"]["bought_shares"]) == (0, None, shares)


@pytest.mark.parametrize(
    ("name", "code", "cause"),
    [
        ("crashes", 3, "the algo exited with 3"),
        ("hangs", 1, "the exchange exited with 1: "),
        ("quits", 1, "the algo exited before the clock started"),
    ],
)
def test_a_failed_run_has_its_cause_and_no_figures(mixed, name, code, cause):
    run = mixed.runs[name]
    assert (mixed.code, run["exit_code"], run["total"]) == (1, code, None)
    assert run["failure"].startswith(cause)
    assert f"FAILED {name}, seed 1: {cause}" in mixed.stdout
    assert cause in (mixed.out / "report.html").read_text()


def test_a_failed_runs_log_is_shown(mixed):
    assert mixed.runs["crashes"]["logs"]["algo.log"][-1] == "<b>out of cheese</b>"
    assert "<b>out of cheese</b>" in mixed.stdout
    assert "&lt;b&gt;out of cheese" in (mixed.out / "report.html").read_text()


def test_no_process_is_left_and_each_run_was_announced(mixed):
    assert mixed.left == []
    assert "[7/7]" in mixed.stderr


def test_a_total_is_that_of_the_report(mixed):
    report = sandbook("report", mixed.out / mixed.runs["good"]["folder"] / "data", "--json", "-")
    assert json.loads(report.stdout)["total"] == mixed.runs["good"]["total"]


def test_braces_that_are_no_placeholder_stay(mixed):
    assert (mixed.out / "runs/script/seed-1/algo.log").read_text() == "seed 1 {other}\n"


def test_an_earlier_experiment_is_not_overwritten(mixed):
    before = mixed.summary
    with Experiment(mixed.out.parent, *SHORT, *algo("a", "100"), "--seeds", 1) as again:
        assert (again.finish().code, again.summary) == (2, before)
        assert "holds an earlier experiment" in again.stderr


def test_an_algo_that_never_logs_on_runs_out_of_time(tmp_path):
    with Experiment(tmp_path, *SHORT, *algo("a", "100 silent"), "--seeds", 1, "--start-timeout", 0.5) as experiment:
        assert (experiment.finish().code, marked(experiment.mark)) == (1, [])
        assert "the clock did not start in 0.5 seconds" in experiment.stdout


def test_settings_that_only_the_exchange_refuses_end_the_experiment(tmp_path):
    with Experiment(tmp_path, *SHORT, *algo("a", "100"), "--seeds", "1-50", "--scenario", "none.yaml") as experiment:
        assert (experiment.finish().code, marked(experiment.mark)) == (2, [])
        assert "none.yaml" in experiment.stderr.splitlines()[-1]
        assert list(experiment.out.iterdir()) == []


def test_a_run_whose_keeper_is_killed_fails_and_leaves_no_process(tmp_path):
    wrapped = f'a=sh -c "{SMALL_ALGO} {{fix_port}} 100 silent; true"'
    with Experiment(tmp_path, *SHORT, "--algo", wrapped, "--seeds", 1) as run:
        run.wait_for_algo("a")
        (keeper,) = (process for process in marked(run.mark) if process.ppid() == run.process.pid)
        keeper.kill()
        assert "the process that kept this run was ended by signal 9" in run.finish().stdout
        wait_for(lambda: not marked(run.mark), "the processes to end", pause=0.1)


@pytest.mark.parametrize(
    ("number", "habits"), [(signal.SIGINT, ""), (signal.SIGTERM, ""), (signal.SIGKILL, "stubborn")]
)
def test_no_process_outlives_an_experiment_that_is_stopped(tmp_path, number, habits):
    with Experiment(tmp_path, *SHORT, *algo("a", f"100 silent daemon {habits}"), "--seeds", "1-3", "--jobs", 1) as run:
        run.wait_for_algo("a")
        assert len(marked(run.mark)) >= 5
        run.signal_group(number)
        run.finish()
        if number == signal.SIGKILL:
            wait_for(lambda: not marked(run.mark), "the processes to end", pause=0.1)
        else:
            assert (run.code, marked(run.mark), run.summary["failed_runs"]) == (128 + number, [], 3)
            assert "stopped with 3 runs not done" in run.stdout
