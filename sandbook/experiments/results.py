"""What the runs add up to: each measure's distribution, the paired differences, and the thresholds' verdicts."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from sandbook.experiments.intervals import Estimate, estimate
from sandbook.experiments.jobs import Job, Outcome
from sandbook.experiments.measures import MEASURES, Measure
from sandbook.experiments.plan import Plan


@dataclass(frozen=True)
class Distribution:
    algo: str
    measure: Measure
    values: dict[str, Decimal]  # by case, for the good runs that have this figure

    def figures(self) -> dict[str, Decimal | None]:
        values = list(self.values.values())
        return {
            "mean": statistics.mean(values) if values else None,
            "deviation": statistics.stdev(values) if len(values) > 1 else None,
            "min": min(values, default=None),
            "median": statistics.median(values) if values else None,
            "max": max(values, default=None),
        }


@dataclass(frozen=True)
class Comparison:
    """`b` less `a`."""

    a: str
    b: str
    measure: Measure
    pairs: dict[str, tuple[Decimal, Decimal]]  # by case, where both have the figure

    @cached_property
    def differences(self) -> dict[str, Decimal]:
        return {case: b - a for case, (a, b) in self.pairs.items()}

    @property
    def means(self) -> list[Decimal | None]:
        """Of `a` and of `b`, over the pairs alone."""
        return [statistics.mean(side) for side in zip(*self.pairs.values(), strict=True)] or [None, None]

    @cached_property
    def estimate(self) -> Estimate | None:
        return estimate(list(self.differences.values())) if self.differences else None

    @property
    def direction(self) -> int:
        """1 or -1 if the whole interval lies on that side of zero, and otherwise 0."""
        found = self.estimate
        if not found or found.low is None or found.high is None:
            return 0
        return (found.low > 0) - (found.high < 0)

    @property
    def verdict(self) -> str:
        if len(self.differences) < 2:
            return "too few pairs"
        if not any(self.differences.values()):
            return "identical"
        if not self.direction:
            return "within noise"
        if not self.measure.better:
            return "higher" if self.direction > 0 else "lower"
        return "better" if self.direction == self.measure.better else "worse"


@dataclass(frozen=True)
class Gate:
    comparison: Comparison
    threshold: Decimal
    cases: int

    @property
    def is_judged(self) -> bool:
        """Only on every case: a version that fills nothing on its bad days must not pass for that."""
        return len(self.comparison.differences) == self.cases

    @property
    def loss(self) -> Decimal:
        """How much worse `b` is. Where neither way is better, any change counts."""
        mean = self.comparison.estimate.mean if self.comparison.estimate else Decimal(0)
        return -self.comparison.measure.better * mean if self.comparison.measure.better else abs(mean)

    @property
    def passed(self) -> bool:
        return self.is_judged and not (self.loss > self.threshold and self.comparison.direction)


class Results:
    def __init__(self, plan: Plan, outcomes: Sequence[Outcome]) -> None:
        self.plan = plan
        self.runs: list[tuple[Job, Outcome]] = list(zip(plan.jobs, outcomes, strict=True))
        self.failed = [(job, outcome) for job, outcome in self.runs if outcome.failure]
        self.distributions = {
            key: [Distribution(algo, measure, self._values(algo, key)) for algo in plan.algos]
            for key, measure in MEASURES.items()
        }
        self.comparisons = {
            key: [_compare(first, other) for other in others] for key, (first, *others) in self.distributions.items()
        }
        self.gates = [
            Gate(comparison, threshold, plan.cases)
            for key, threshold in plan.thresholds.items()
            for comparison in self.comparisons[key]
        ]

    @property
    def passed(self) -> bool:
        return not self.failed and all(gate.passed for gate in self.gates)

    def _values(self, algo: str, key: str) -> dict[str, Decimal]:
        return {
            job.case: figure
            for job, outcome in self.runs
            if job.algo == algo and (figure := outcome.figure(key)) is not None
        }


def _compare(a: Distribution, b: Distribution) -> Comparison:
    pairs = {case: (value, b.values[case]) for case, value in a.values.items() if case in b.values}
    return Comparison(a.algo, b.algo, a.measure, pairs)
