"""Algos run by the client, in lockstep labs."""

import sys
from pathlib import Path

import pytest

from sandbook_client import RunFailed, start_lab
from sandbook_client.histories import histories
from sandbook_client.labs import Labs
from tests.support.experiments import SMALL_ALGO

TWAP = Path(__file__).parents[2] / "examples/fix_twap.py"
BUY = f"{SMALL_ALGO} {{fix_port}} 100"


@pytest.fixture(scope="module")
def lab_with(tmp_path_factory):
    labs = Labs(lambda options: start_lab(tmp_path_factory.mktemp("lab"), lockstep="ALGO", **options))
    yield lambda seed=None, **options: labs.with_options(options).renew(seed)
    labs.stop()


def test_a_shared_lab_repeats_a_seed_after_another(lab_with):
    reports = []
    for seed in (3, 4, 3):
        lab = lab_with(seed)
        lab.run_algo([sys.executable, TWAP, "--session=ALGO", "--minutes=0.5", "--slices=2", "--parent=seed{seed}"])
        assert lab.report().parents[0].parent == f"seed{seed}"
        reports.append(lab.report().total)
    assert reports[0] == reports[2] != reports[1]


def test_an_algo_that_never_ends_is_stopped(lab_with):
    with pytest.raises(RunFailed, match=r"still running after 0\.5 seconds"):
        lab_with().run_algo(f"{BUY} silent", timeout=0.5)


def test_a_crash_has_its_output_the_labs_reason_and_its_orders(lab_with):
    lab = lab_with()
    cause = r"(?s)the algo exited with 3, and the lockstep run has failed: ALGO was disconnected.*out of cheese"
    with pytest.raises(RunFailed, match=cause):
        lab.run_algo(f"{BUY} crash-on-1")
    assert "ClOrdID ONE of ALGO" in histories(lab)


def test_a_lab_with_an_end_is_asked_after_it_and_then_replaced(lab_with):
    lab = lab_with(until="10:00:20")
    with pytest.raises(RunFailed, match="the clock never started"):
        lab.run_algo("true")
    lab.run_algo(f"{BUY} stay")
    report = lab.report()
    assert (report.total.bought_shares, report.end.second, lab.order("ONE").filled) == (100, 20, 100)
    assert lab_with(until="10:00:20").clock().time.second == 0
