"""A whole certification: the exchange, the cases and the report."""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path

from config.errors import BadInput
from config.settings import Settings
from sandbook.certification import folder, terminal
from sandbook.certification.catalog import all_cases, case_numbered, check_date, choose
from sandbook.certification.examiner import Examiner
from sandbook.certification.free.examiner import FreeExaminer
from sandbook.certification.premises import settings_for
from sandbook.certification.progress import Progress
from sandbook.certification.report import counts, standing, write_report
from sandbook.certification.results import CaseResult, Verdict
from sandbook.exchange import Exchange
from sandbook.output.text import counted
from sandbook.server import serve

MAX_STEP_SECONDS = 3_600
_LAST_LOOK_SECONDS = 0.5  # the API stays up this long, so that a script can read the verdict


def certify(settings: Settings, session: str, report: Path, say: Callable[[str], None]) -> int:
    """The exit code. A run that is interrupted still writes its report."""
    if not 0 < settings.step_timeout <= MAX_STEP_SECONDS:
        raise BadInput(f"--step-timeout must be more than 0 and at most {MAX_STEP_SECONDS:,} seconds")
    settings, venue = settings_for(settings, session, free=settings.free), settings.venue.upper()
    earlier = folder.read_earlier(report, session, venue) if settings.resume else {}
    results = _results(settings, earlier)
    progress = Progress(session, venue, results, say, "free" if settings.free else "guided")
    progress.attempts = settings.attempts or (None if terminal.is_attended() else 1)
    progress.on_verdict = lambda: folder.save(report, session, venue, folder.as_they_stand(results, earlier))
    if aside := folder.make_way(report):
        progress.say(f"The earlier report is now in {aside}.")
    if earlier:
        progress.on_verdict()  # the next --resume finds them, even if this run does not start
    elif settings.resume:
        progress.say(f"{report} holds no results, so there is nothing to carry on from.")
    if not progress.left():
        _conclude(progress, report, earlier, None)
        return int(not progress.passed)
    timeout = settings.step_timeout
    examiner = FreeExaminer(progress, timeout, settings.lull) if settings.free else Examiner(progress, timeout)

    async def companion(exchange: Exchange) -> int:
        check_date((case_numbered(each.number) for each in progress.left()), exchange.engine.day.date)
        exchange.certification = progress
        progress.say(f"Certifying {session} on {venue}: {counted(len(progress.left()), 'case')}.")
        progress.say("These cases prepare for Cboe's certification. They are not it.")
        if terminal.is_attended():
            progress.say(terminal.HELP[progress.mode])
        progress.say("")
        keyboard = asyncio.create_task(terminal.listen(progress))
        try:
            await examiner.run()
        finally:
            keyboard.cancel()
            _conclude(progress, report, earlier, exchange)
        await asyncio.sleep(_LAST_LOOK_SECONDS)
        return int(not progress.passed)

    code = serve.run(settings, companion, examiner.attach)
    return (
        0 if settings.free and not progress.running and progress.passed else code
    )  # Ctrl-C is a way to end a free run


def _results(settings: Settings, earlier: Mapping[int, CaseResult]) -> list[CaseResult]:
    excuses = choose(settings.venue, settings.profile, settings.case, settings.skip)
    results = []
    for case in all_cases():
        if case.number in excuses or case.number in earlier:
            excuse = excuses.get(case.number, f"The profile leaves out {case.group}.")
            verdict = Verdict.SKIPPED if excuse else Verdict.PENDING
            result = CaseResult(case.number, case.group, case.title, case.expects, verdict, excuse)
            old = earlier.get(case.number)
            results.append(folder.carry_on(result, old, only=settings.case, skip=settings.skip) if old else result)
    return results


def _conclude(progress: Progress, report: Path, earlier: Mapping[int, CaseResult], exchange: Exchange | None) -> None:
    progress.results = folder.as_they_stand(progress.results, earlier)
    progress.say("")
    for result in progress.left():
        if progress.mode == "free":
            result.verdict, result.reason, result.mode = Verdict.NOT_SHOWN, result.needs or folder.STOPPED, "free"
            progress.say(f"not shown  {result.number} {result.title}: {result.reason}")
        else:
            result.verdict, result.reason = Verdict.FAILED, folder.STOPPED
    write_report(report, progress, exchange.gateway.review(progress.session) if exchange else ())
    progress.finish()
    attested = sum(result.attested and result.verdict is Verdict.PASSED for result in progress.results)
    tally = ", ".join(
        f"{count} {verdict.words}" + f" ({attested} attested)" * (attested > 0 and verdict is Verdict.PASSED)
        for verdict, count in counts(progress).items()
    )
    progress.say(f"{standing(progress).upper()}: {tally}. Report: {report / folder.HTML}")
    if open_ := [each.number for each in progress.results if each.verdict in (Verdict.FAILED, Verdict.NOT_SHOWN)]:
        progress.say(f"To run one case again, add --case {open_[0]}. With --resume, the passes are kept.")
