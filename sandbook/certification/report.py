"""The report of a certification: one HTML page that needs nothing else, and JUnit XML."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby
from pathlib import Path

from config.errors import writing
from gateway.fix.codec import wire
from gateway.fix.codec.describe import describe, value_name
from gateway.views import Finding
from matching.calendar import SECOND
from sandbook.certification.folder import HTML, JUNIT, now, save
from sandbook.certification.progress import Progress
from sandbook.certification.results import CaseResult, Line, Verdict
from sandbook.output.html import render
from sandbook.output.junit import Result, write_junit
from sandbook.output.text import printable_lines

# A message's one-line summary starts with these tags, and leaves out the routine ones.
_TELLING_TAGS = ("43", "97", "11", "41", "19", "58", "32", "31", "9620", "14", "151", "17")
_ROUTINE_TAGS = frozenset({"8", "9", "10", "34", "35", "49", "50", "52", "56", "57", "60", "122"})
# Findings that cases cause on purpose. The guided mode fails on any other reject.
_PROVOKED = {
    "guided": re.compile("-rejected-|sequence-gap"),
    "free": re.compile("-rejected-[AK]|(cancel|replace)-rejected-[Om]|sequence-gap"),
}
_FAULTS = {"withhold": "withheld", "garble": "garbled", "ignore_inbound": "ignored", "silence": "withheld"}


@dataclass(frozen=True)
class Row:
    """A line of evidence, as it is shown."""

    kind: str
    text: str
    time: str = ""
    seq: str = ""
    name: str = ""
    note: str = ""
    raw: str = ""
    fields: Sequence[Sequence[str]] = ()
    culprit: str | None = None


def counts(progress: Progress) -> dict[Verdict, int]:
    """Only a run that has cases not shown counts them."""
    verdicts = (Verdict.PASSED, Verdict.FAILED, Verdict.NOT_SHOWN, Verdict.SKIPPED)
    return {each: progress.count(each) for each in verdicts if each is not Verdict.NOT_SHOWN or progress.count(each)}


def standing(progress: Progress) -> str:
    return "passed" if progress.passed else "failed" if progress.count(Verdict.FAILED) else "incomplete"


def write_report(folder: Path, progress: Progress, findings: Sequence[Finding]) -> None:
    save(folder, progress.session, progress.venue, progress.results)
    write_junit(folder / JUNIT, f"certification of {progress.session}", [_junit(each) for each in progress.results])
    sat = [result for result in progress.results if result.verdict is not Verdict.SKIPPED or result.attempts]
    page = render(
        "certification/report.html.j2",
        progress=progress,
        standing=standing(progress),
        counts=counts(progress),
        groups=[(group, list(results)) for group, results in groupby(sat, lambda each: each.group)],
        row_of=_row,
        findings=[finding for finding in findings if not _PROVOKED[progress.mode].search(finding.code)],
        finished=now(),
        version=version("sandbook"),
    )
    with writing(folder / HTML):
        (folder / HTML).write_text(printable_lines(page), encoding="utf-8")


def _junit(result: CaseResult) -> Result:
    """A case that was not shown is a failure here, since a CI server takes a skipped test for no trouble."""
    details = [f"{'Attested. ' * result.attested}{result.reason}"]
    if result.verdict is Verdict.NOT_SHOWN:
        details = [f"Not shown. {result.reason}"]
    details += [f"It leaves open {result.unshown}."] if result.unshown else []
    details += [f"Attempt {number}: {attempt.reason}" for number, attempt in enumerate(result.attempts, 1)]
    for row in map(_row, result.lines):
        details.append(f"{row.time:<12} {row.kind:<10} {row.raw or row.text} {row.note}".rstrip())
    return Result(
        f"certification.{result.group}",
        f"{result.number} {result.title}",
        result.seconds,
        failure=details[0] if result.verdict not in (Verdict.PASSED, Verdict.SKIPPED) else "",
        skipped=result.reason if result.verdict is Verdict.SKIPPED else "",
        details="\n".join(details),
    )


def _row(line: Line) -> Row:
    if line.kind in ("prompt", "note"):
        return Row(line.kind, line.text)
    time = datetime.fromtimestamp(line.time / SECOND, UTC).time().isoformat("milliseconds")
    if not line.data:
        return Row(line.kind, line.text, time, name=f"{line.kind.removesuffix('ed')}ed", culprit=line.culprit)
    fields = wire.parse(line.data)
    return Row(
        "exchange" if line.kind == "out" else "client",
        _summary(fields),
        time,
        fields.get("34", ""),
        _name(fields),
        "refused" if line.kind == "refused" else _FAULTS.get(line.text, line.text),
        wire.printable(line.data),
        describe(wire.pairs(line.data)),
        line.culprit,
    )


def _summary(fields: wire.Fields) -> str:
    telling = [tag for tag in _TELLING_TAGS if fields.get(tag, "0") != "0" or tag == "151"]
    tags = dict.fromkeys([*telling, *(tag for tag in fields if tag not in _ROUTINE_TAGS)])
    return " ".join(f"{tag}={fields[tag]}" for tag in tags if tag in fields)


def _name(fields: wire.Fields) -> str:
    kind = fields.get("35", "")
    name, outcome = value_name("35", kind) or f"35={kind}", value_name("150", fields.get("150", ""))
    return f"{name}: {outcome}" if outcome else name
