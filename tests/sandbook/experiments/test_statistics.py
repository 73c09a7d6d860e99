"""Intervals, verdicts, thresholds and the page, from figures that are given."""

import json
import re
from decimal import Decimal
from random import Random

import pytest

from sandbook.experiments import formats
from sandbook.experiments.intervals import critical_t, estimate
from sandbook.experiments.jobs import Job, Outcome
from sandbook.experiments.plan import Plan
from sandbook.experiments.results import Results

FAILED = Outcome(3, "the algo exited with 3")


def results(key="shortfall_bps", threshold=None, recordings=(), **figures):
    """Each algo's figure on seeds 1 and up."""
    jobs, outcomes = [], []
    for seed, row in enumerate(zip(*figures.values(), strict=True), 1):
        for algo, figure in zip(figures, row, strict=True):
            times = {"start": 0, "until": 1, "start_seconds": 1, "most_seconds": 1}
            jobs.append(Job(algo=algo, command=("x",), seed=seed, serve=(), cwd="", **times))
            total = {"bought_shares": 100, "sold_shares": 0, key: figure and str(figure)}
            outcomes.append(figure if figure is FAILED else Outcome(total=total))
    thresholds = {key: Decimal(threshold)} if threshold else {}
    return Results(Plan(dict.fromkeys(figures, ("<x>",)), jobs, thresholds, "EDGX", [*recordings], []), outcomes)


def summary(found, out):
    return json.loads(formats.to_json(found, out))


def comparison(found, out, key="shortfall_bps"):
    (row,) = (row for row in summary(found, out)["comparisons"] if row["measure"] == key)
    return row


@pytest.mark.parametrize(
    ("freedom", "tabled"),
    [(1, 12.7062), (2, 4.3027), (3, 3.1824), (4, 2.7764), (9, 2.2622), (19, 2.0930), (120, 1.9799), (9_999, 1.9602)],
)
def test_critical_values_are_those_of_the_tables(freedom, tabled):
    assert critical_t(freedom) == pytest.approx(tabled, abs=5e-5)


def test_the_interval_holds_the_true_mean_nineteen_times_in_twenty():
    rng = Random(1)
    found = [estimate([Decimal(f"{rng.gauss(3, 2):.2f}") for _ in range(4)]) for _ in range(2_000)]
    assert 1_870 < sum(one.low < 3 < one.high for one in found) < 1_930


def test_pairing_finds_a_small_difference_in_markets_that_differ_widely(tmp_path):
    # The differences are -1, -2, -3 and -2: a deviation of 0.8165, so 3.1824 * 0.8165 / 2 either way.
    found = results(old=[10, -40, 75, 3], new=[9, -42, 72, 1])
    assert comparison(found, tmp_path) == {
        "a": "old",
        "b": "new",
        "measure": "shortfall_bps",
        "mean": "-2.0000",
        "low": "-3.2992",
        "high": "-0.7008",
        "pairs": 4,
        "verdict": "better",
        "text": "new is 2.00 lower than old on average (95% interval -3.30 to -0.70, over 4 seeds). "
        "That is more than noise, and better.",
    }
    (old, _) = (row for row in summary(found, tmp_path)["distributions"] if row["measure"] == "shortfall_bps")
    figures = [old[key] for key in ("runs", "mean", "deviation", "min", "median", "max")]
    assert figures == [4, "12.0000", "47.4623", "-40.0000", "6.5000", "75.0000"]


@pytest.mark.parametrize(
    ("key", "new", "verdict", "words"),
    [
        ("shortfall_bps", [3, 4, 6], "worse", "more than noise, and worse."),
        ("profit", [3, 4, 6], "better", "more than noise, and better."),
        ("orders", [3, 4, 6], "higher", "That is more than noise."),
        ("profit", [9, 1, 4], "within noise", "That could be noise."),
        ("profit", [1, 2, 3], "identical", "new and old are the same on each of 3 seeds."),
        ("profit", [2, 3, 4], "better", "new is 1.00 higher than old on each of 3 seeds."),
        ("profit", [5, None, FAILED], "too few pairs", "one seed cannot tell a difference from noise."),
        ("profit", [None] * 3, "too few pairs", "No seed has this figure for both old and new."),
    ],
)
def test_verdicts(tmp_path, key, new, verdict, words):
    found = results(key, old=[1, 2, 3], new=new)
    row = comparison(found, tmp_path, key)
    assert row["verdict"] == verdict
    assert words in row["text"]
    assert words in formats.to_html(found, tmp_path)


@pytest.mark.parametrize(
    ("key", "new", "passed", "words"),
    [
        ("shortfall_bps", [3, 4, 6], False, "worse than old by 2.33, beyond the threshold of 2, and more than noise"),
        ("shortfall_bps", [3, 4, 5], True, "within the threshold of 2"),
        ("shortfall_bps", [20, 1, 4], True, "beyond the threshold of 2, but that could be noise"),
        ("shortfall_bps", [-9, -8, -7], True, "new is no worse than old"),
        ("profit", [-9, -8, -7], False, "worse than old by 10.00"),
        ("orders", [-9, -8, -7], False, "differs from old by 10.00"),
        ("shortfall_bps", [1, 2, None], False, "only 2 of 3 seeds have it"),
    ],
)
def test_thresholds(tmp_path, key, new, passed, words):
    report = summary(results(key, "2", old=[1, 2, 3], new=new), tmp_path)
    (gate,) = report["thresholds"]
    assert (report["passed"], gate["passed"]) == (passed, passed)
    assert words in gate["text"]


def test_a_failed_run_takes_only_its_own_pair_out_and_says_so(tmp_path, capsys):
    found = results(old=[1, 100, 3], new=[2, FAILED, 5], newer=[1, 101, 5])
    log = tmp_path / "runs/new/seed-2/algo.log"
    log.parent.mkdir(parents=True)
    log.write_bytes(b"x" * 100_000 + b"\n<script>\x1b[2J\xff\n")
    report = summary(found, tmp_path)
    pairs = [(row["b"], row["pairs"], row["mean"]) for row in report["comparisons"][:2]]
    assert pairs == [("new", 2, "1.5000"), ("newer", 3, "1.0000")]
    assert (report["passed"], report["failed_runs"], len(report["runs"])) == (False, 1, 9)
    formats.print_results(found, tmp_path)
    page, printed = formats.to_html(found, tmp_path), capsys.readouterr().out
    for text in (page, printed):
        assert "1 of 9 runs failed" in text
        assert "the algo exited with 3" in text
        assert "\\x1b[2J" in text
    assert re.search(r"Shortfall with fees, bps +2 +2\.00 +3\.50 +1\.50 ", printed)  # old's 100 is in no pair
    assert "<script" not in page
    assert "<x>" not in page


def test_cautions(tmp_path):
    def cautions(*arguments, **figures):
        return " ".join(summary(results(*arguments, **figures), tmp_path)["cautions"])

    assert cautions(old=range(1, 11), new=range(2, 12)) == ""
    assert "only 2 seeds" in cautions(old=[1, 2], new=[1, 2])
    assert "same recording" in cautions(recordings=["day.csv"], old=[1, 2], new=[1, 2])
    assert "new bought fewer shares than old" in cautions("bought_shares", old=[600, 600], new=[300, 310])
    assert "new traded nothing on 1 seed" in cautions("bought_shares", old=[600, 600], new=[0, 600])


def test_one_algo_alone_has_its_distributions_and_many_seeds_are_thinned(tmp_path):
    found = results(only=range(1, 1_001))
    assert summary(found, tmp_path)["comparisons"] == []
    page = formats.to_html(found, tmp_path)
    assert (page.count("<svg"), page.count("<circle")) == (2, 400)
    assert "seed 1000: 1,000" in page
