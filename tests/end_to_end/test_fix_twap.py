"""The example that uses FIX alone, in lockstep."""

import shlex
import sys
from pathlib import Path

from sandbook_client import start_lab
from sandbook_client.child import Child
from tests.support.experiments import Experiment
from tests.support.served import sandbook

ROOT = Path(__file__).parents[2]
ONE_MINUTE = ("--minutes", "1", "--slices", "8", "--qty", "4000")
SPIN = "while True: pass"


def test_it_finishes_and_the_review_finds_nothing(tmp_path):
    with start_lab(tmp_path, lockstep="BROKER1") as lab:
        output = lab.run_algo([sys.executable, ROOT / "examples/fix_twap.py", *ONE_MINUTE, "--side", "sell"])
        review = sandbook("review", "BROKER1", "--url", lab.url)
        assert lab.report().total.sold_shares == 4_000
    assert output.endswith("Filled 4,000 of 4,000 IBM; done.\n")
    assert (review.returncode, review.stdout.split("; ")[1]) == (0, "findings: none\n")


def test_ten_runs_with_random_delays_on_a_loaded_machine_give_the_same_reports(tmp_path):
    slow = shlex.join([sys.executable, str(ROOT / "tests/support/slow_twap.py"), *ONE_MINUTE])
    options = ["--lockstep", "BROKER1", "--start", "2026-03-02T10:00:00", "--until", "10:01:05", "--seeds", 7]
    options += [f"--algo=run{number}={slow}" for number in range(10)]
    with Child([sys.executable, "-c", SPIN], tmp_path / "spin.log"), Experiment(tmp_path, *options, "--jobs", 5) as run:
        assert run.finish().code == 0, run.stdout
    totals = [each["total"] for each in run.summary["runs"]]
    heard = [(run.out / each["folder"] / "algo.log").read_text() for each in run.summary["runs"]]
    assert (totals, heard) == ([totals[0]] * 10, [heard[0]] * 10)
    assert 0 < totals[0]["added_shares"] < totals[0]["bought_shares"] == 4_000
    assert heard[0].count("'17': ") > 20
