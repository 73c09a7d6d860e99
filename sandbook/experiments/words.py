"""An experiment's results in sentences and tables, for the terminal and the page."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from matching.calendar import to_datetime
from sandbook.experiments.measures import LEADING, MEASURES, Measure
from sandbook.experiments.results import Comparison, Gate, Results
from sandbook.output.tables import Cell, Sheet, show
from sandbook.output.text import counted

_FEW_PAIRS = 10


def rounded(number: Decimal | None, places: int = 2) -> Decimal | None:
    """With more places where it would otherwise look like zero."""
    if number is None:
        return None
    places = max(places, min(-number.adjusted(), 6)) if number else places
    return Decimal(f"{number:z.{places}f}")


def headline(results: Results) -> str:
    plan, first = results.plan, results.plan.jobs[0]
    start, until = (f"{to_datetime(time):%Y-%m-%d %H:%M:%S}" for time in (first.start, first.until))
    when = f"{start} to {until[11:] if until[:10] == start[:10] else until}"
    when = f"until {until[11:]}" if first.day else when
    return f"{', '.join(plan.algos)} on {counted(plan.cases, plan.unit)}. {plan.market}, {when} US Eastern"


def shown_measures(results: Results) -> tuple[list[Measure], list[Measure]]:
    """Those that lead, and the rest. One that is always empty or zero is in neither, unless it has a threshold."""
    gated = [MEASURES[key] for key in results.plan.thresholds]
    present = [m for m in MEASURES.values() if any(any(d.values.values()) for d in results.distributions[m.key])]
    leading = list(dict.fromkeys([*gated, *(measure for measure in present if measure in LEADING)]))
    return leading, [measure for measure in present if measure not in leading]


def sentence(comparison: Comparison, unit: str) -> str:
    a, b, found = comparison.a, comparison.b, comparison.estimate
    pairs = counted(len(comparison.differences), unit)
    if not found:
        return f"No {unit} has this figure for both {a} and {b}."
    if comparison.verdict == "identical":
        return f"{b} and {a} are the same on each of {pairs}."
    change = f"{show(rounded(abs(found.mean)))} {'higher' if found.mean > 0 else 'lower'} than {a}"
    if found.low is None:
        return f"{b} is {change}, but one {unit} cannot tell a difference from noise."
    judgement = f", and {comparison.verdict}" if comparison.measure.better else ""
    if found.low == found.high:
        return f"{b} is {change} on each of {pairs}. That is more than noise{judgement}."
    interval = f"95% interval {show(rounded(found.low))} to {show(rounded(found.high))}, over {pairs}"
    verdict = f"That is more than noise{judgement}" if comparison.direction else "That could be noise"
    return f"{b} is {change} on average ({interval}). {verdict}."


def conclusions(results: Results) -> list[str]:
    """On the first measure alone, which is chosen before the runs: among many, one would stand out by chance."""
    return [
        f"{measure.title}: {sentence(comparison, results.plan.unit)}"
        for measure in shown_measures(results)[0][:1]
        for comparison in results.comparisons[measure.key]
    ]


def gate_sentence(gate: Gate, unit: str) -> str:
    comparison, threshold = gate.comparison, show(gate.threshold)
    moved = "is worse than" if comparison.measure.better else "differs from"
    change = f"{comparison.b} {moved} {comparison.a} by {show(rounded(gate.loss))}"
    if not gate.is_judged:
        pairs = f"{len(comparison.differences):,} of {counted(gate.cases, unit)}"
        reason = f"it cannot be judged, as only {pairs} have it for both {comparison.a} and {comparison.b}"
    elif gate.loss <= 0:
        reason = f"{comparison.b} is no worse than {comparison.a}"
    elif gate.loss <= gate.threshold:
        reason = f"{change}, within the threshold of {threshold}"
    else:
        noise = "and more than noise" if comparison.direction else f"but that could be noise: more {unit}s would tell"
        reason = f"{change}, beyond the threshold of {threshold}, {noise}"
    return f"{'PASS' if gate.passed else 'FAIL'} {comparison.measure.key}: {reason}."


def cautions(results: Results) -> Iterator[str]:
    """What a reader must know before trusting the figures."""
    plan = results.plan
    if results.failed:
        yield (
            f"{len(results.failed):,} of {counted(len(results.runs), 'run')} failed. A failed run has no figures, and "
            f"its {plan.unit} is left out of that algo's comparisons. That flatters one that fails in hard markets."
        )
    for bought, sold in zip(results.distributions["bought_shares"], results.distributions["sold_shares"], strict=True):
        if idle := sum(not (shares + sold.values[case]) for case, shares in bought.values.items()):
            yield f"{bought.algo} traded nothing on {counted(idle, plan.unit)}, so it has no prices to compare there."
    for key in ("bought_shares", "sold_shares"):
        for comparison in results.comparisons[key]:
            if comparison.direction:
                yield (
                    f"{comparison.b} {key.split('_')[0]} {'more' if comparison.direction > 0 else 'fewer'} shares than "
                    f"{comparison.a}, so their costs are not those of the same task."
                )
    if plan.recordings and plan.unit == "seed" and plan.cases > 1:
        yield "Every seed plays the same recording, so the intervals say nothing of other days. Use --day for those."
    elif len(plan.algos) > 1 and 1 < plan.cases < _FEW_PAIRS:
        yield f"With only {counted(plan.cases, plan.unit)}, the intervals are rough. Use {_FEW_PAIRS} or more."


def distribution_sheet(results: Results, measures: Sequence[Measure]) -> Sheet:
    rows: list[list[Cell]] = [
        [measure.title * (index == 0), found.algo, len(found.values), *map(rounded, found.figures().values())]
        for measure in measures
        for index, found in enumerate(results.distributions[measure.key])
    ]
    headings = ["Measure", "Algo", "Runs", "Mean", "Deviation", "Least", "Median", "Most"]
    return Sheet(f"Each measure over the {results.plan.unit}s", headings, rows)


def comparison_sheets(results: Results, measures: Sequence[Measure]) -> list[Sheet]:
    first, *others = results.plan.algos
    sheets = []
    for index, other in enumerate(others):
        comparisons = [results.comparisons[measure.key][index] for measure in measures]
        if not any(comparison.pairs for comparison in comparisons):
            continue
        rows: list[list[Cell]] = []
        for comparison in comparisons:
            figures = map(rounded, (*comparison.means, *interval_of(comparison).values()))
            rows.append([comparison.measure.title, len(comparison.differences), *figures, comparison.verdict])
        headings = ["Measure", "Pairs", first, other, "Difference", "95% low", "95% high", "Verdict"]
        sheets.append(Sheet(f"{other} against {first}, paired by {results.plan.unit}", headings, rows))
    return sheets


def interval_of(comparison: Comparison) -> dict[str, Decimal | None]:
    return {key: getattr(comparison.estimate, key, None) for key in ("mean", "low", "high")}
