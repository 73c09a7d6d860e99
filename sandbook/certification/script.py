"""Every step of a certification, written out in advance as a page or as CSV."""

from collections.abc import Iterator

from config.errors import BadInput
from config.settings import Settings
from sandbook.certification.case import Case
from sandbook.certification.catalog import case_numbered, choose
from sandbook.certification.free.reading import read
from sandbook.certification.session_steps import Question
from sandbook.output.html import render
from sandbook.output.tables import as_csv, write

_HEADINGS = ("case", "group", "title", "step", "action", "instruction", "passes_when")


def write_script(settings: Settings) -> None:
    """Each file's name gives its form. Raises `BadInput`."""
    paths, venue, free = settings.script, settings.venue.upper(), settings.free
    excuses = choose(settings.venue, settings.profile, settings.case, settings.skip)
    cases = [case_numbered(number) for number, excuse in excuses.items() if not excuse]
    for path in paths:
        if path.suffix.lower() not in (".html", ".htm", ".csv"):
            raise BadInput(f"--script: {path} must end in .html, for a page, or in .csv")
    scripts = [(case, [("show", read(case).needs)] if free else list(_prompts(case))) for case in cases]
    rows = [
        (case.number, case.group, case.title, number, action, text, case.expects)
        for case, steps in scripts
        for number, (action, text) in enumerate(steps, 1)
    ]
    for path in paths:
        if path.suffix.lower() == ".csv":
            write(path, as_csv(_HEADINGS, rows))
        else:
            write(path, render("certification/script.html.j2", scripts=scripts, venue=venue, free=free))


def _prompts(case: Case) -> Iterator[tuple[str, str]]:
    for cue in case.scenario.cues:
        if isinstance(cue.step, Question):
            yield from cue.step.script(case.symbol)
