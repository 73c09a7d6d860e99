"""The report's folder: what an earlier run left there is moved aside or carried on, and never overwritten."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import msgspec
from msgspec import Struct

from config.errors import BadInput, writing
from config.runtime.disk import draft
from sandbook.certification.results import CaseResult, Line, Verdict
from sandbook.journal.files import set_aside

HTML, JUNIT, RESULTS = "report.html", "junit.xml", "results.json"
STOPPED = "The run was stopped before this case had a verdict."

_FORMAT = 1
_WHEN = "%Y-%m-%d %H:%M:%S UTC"
_MAX_BYTES = 256 << 20


class Saved(Struct):
    format: int
    session: str
    venue: str
    written: str
    results: Sequence[CaseResult]


def now() -> str:
    return datetime.now(UTC).strftime(_WHEN)


def save(folder: Path, session: str, venue: str, results: Sequence[CaseResult]) -> None:
    """It appears whole or not at all."""
    path = folder / RESULTS
    with writing(path):
        draft(path).write_bytes(msgspec.json.encode(Saved(_FORMAT, session, venue, now(), results)))
        draft(path).replace(path)


def make_way(folder: Path) -> Path | None:
    """Find out now whether it can be written, and leave no earlier report to be taken for this run's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft(folder / RESULTS).write_bytes(b"")
        draft(folder / RESULTS).unlink()
        return set_aside(folder, [folder / name for name in (HTML, JUNIT, RESULTS)])
    except OSError as error:
        raise BadInput(f"--report: {folder} cannot be written: {error.strerror}") from None


def read_earlier(folder: Path, session: str, venue: str) -> dict[int, CaseResult]:
    """Empty if there is no report. Raises `BadInput`."""
    path = next((folder / name for name in (RESULTS, JUNIT) if (folder / name).exists()), None)
    if path is None:
        return {}
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError("it is too large")
        saved = msgspec.json.decode(path.read_bytes(), type=Saved) if path.name == RESULTS else _from_junit(path)
        if saved.format != _FORMAT:
            raise ValueError("a later release wrote it")
    except (OSError, ValueError, RecursionError, msgspec.DecodeError, ElementTree.ParseError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise BadInput(
            f"--resume: {path} cannot be read: {cause}. Without --resume it is moved aside, and the run starts anew"
        ) from None
    if (saved.session, saved.venue) != (session, venue):
        raise BadInput(
            f"--resume: {folder} holds the results of {saved.session[:40]!r} on {saved.venue[:8]}, and this run is of "
            f"{session} on {venue}: give another --report"
        )
    for result in saved.results:
        result.earlier = result.earlier or saved.written
        if result.verdict.is_open or result.reason == STOPPED:
            result.verdict, result.reason = Verdict.NOT_SHOWN, STOPPED
    return {result.number: result for result in saved.results}


def _from_junit(path: Path) -> Saved:
    """Release 1 wrote no results file. Its JUnit has each verdict with its messages, and its page has the venue."""
    root = ElementTree.parse(path).getroot()
    venue = re.search(r"<h1>\S+ on (EDG[XA]):", path.with_name(HTML).read_text(encoding="utf-8"))
    if not (venue and (title := root.get("name", "")).startswith("certification of ")):
        raise ValueError("it is no report of `sandbook certify`")
    verdicts = {"system-out": Verdict.PASSED, "failure": Verdict.FAILED, "skipped": Verdict.SKIPPED}
    results = []
    for case in root.iter("testcase"):
        number, _, name = case.get("name", "").partition(" ")
        for outcome in (each for each in case if each.tag in verdicts):
            reason, *evidence = (outcome.text or outcome.get("message", "")).split("\n")
            lines = [Line("note", text) for text in evidence]
            results.append(CaseResult(int(number), "", name, "", verdicts[outcome.tag], reason, lines=lines))
    written = datetime.fromtimestamp(path.stat().st_mtime, UTC).strftime(_WHEN)
    return Saved(_FORMAT, title.removeprefix("certification of "), venue[1], written, results)


def carry_on(new: CaseResult, old: CaseResult, *, only: Collection[int], skip: Collection[int]) -> CaseResult:
    """A pass stands, unless --case names it. Any other verdict stands, unless this run takes or skips the case."""
    old = msgspec.structs.replace(old, group=new.group, title=new.title, expects=new.expects)
    is_chosen = new.verdict is Verdict.PENDING
    if old.verdict is Verdict.PASSED and not (is_chosen and new.number in only):
        return old
    if not is_chosen and new.number not in skip and (only or old.verdict is not Verdict.NOT_SHOWN):
        return old
    old.reopen()
    old.verdict, old.reason = new.verdict, new.reason
    return old


def as_they_stand(results: Sequence[CaseResult], earlier: Mapping[int, CaseResult]) -> list[CaseResult]:
    """A case that was to be sat again, and has no new verdict, keeps its earlier pass or failure."""

    def standing(result: CaseResult) -> CaseResult:
        old = earlier.get(result.number)
        if not (result.verdict.is_open and old and old.verdict in (Verdict.PASSED, Verdict.FAILED)):
            return result
        return msgspec.structs.replace(old, group=result.group, title=result.title, expects=result.expects)

    return list(map(standing, results))
