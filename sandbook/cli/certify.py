"""`sandbook certify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sandbook.cli.options import takes_settings

if TYPE_CHECKING:
    from config.settings import Settings

app = typer.Typer()


def _list_cases(wanted: bool) -> None:
    if wanted:
        from sandbook.certification.catalog import all_cases

        for case in all_cases():
            typer.echo(f"{case.number}  {case.group:<11} {case.title}")
        raise typer.Exit


@app.command()
@takes_settings(
    hidden=("market", "scenario", "without", "lockstep", "until", "outcome_table"),
    ephemeral=True,
    market=["manual"],
    log_level="warning",
)
def certify(
    settings: "Settings",
    session: Annotated[
        str | None,
        typer.Option(metavar="COMP_ID", help="The client's SenderCompID. It needs no config file. Required."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write report.html and junit.xml. Required.")
    ] = None,
    free: Annotated[
        bool,
        typer.Option(
            "--free",
            envvar="SANDBOOK_FREE",
            help="Give no prompts: tick the cases off as the client's own traffic allows.",
        ),
    ] = False,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", envvar="SANDBOOK_RESUME", help="Add to the results in --report. Else they are moved aside."
        ),
    ] = False,
    attempts: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=20,
            envvar="SANDBOOK_ATTEMPTS",
            help="The Nth wrong order fails a guided case. Default: 3 for a person at a terminal, else 1.",
        ),
    ] = None,
    script: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            envvar="SANDBOOK_SCRIPT",
            help="Write every step to this .html or .csv file, and exit. Repeat for both.",
        ),
    ] = None,
    step_timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long each prompt waits.")] = 60,
    profile: Annotated[
        str,
        typer.Option(
            metavar="NAMES", help="all, core, algo, or the optional groups that the client uses. all leaves out rpi."
        ),
    ] = "all",
    case: Annotated[list[int] | None, typer.Option(metavar="N", help="Run only this case. Repeat for several.")] = None,
    skip: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Leave this case out. Repeat for several.")
    ] = None,
    list_cases: Annotated[
        bool, typer.Option("--list", help="List the cases and exit.", is_eager=True, callback=_list_cases)
    ] = False,
) -> None:
    """Take the FIX client that connects through the certification cases. Exits with 0 only on a pass.

    The cases are Sandbook's own: they prepare for Cboe's certification, and are not it. The exchange has a manual
    market of its own, and keeps nothing unless --data-dir is given.
    """
    from config.errors import BadInput
    from config.sessions import parse_session
    from sandbook.certification.catalog import case_numbered, choose
    from sandbook.certification.certify import Plan, certify
    from sandbook.certification.script import write_script

    if script:
        excuses = choose(settings.venue, profile, case or [], skip or [])
        cases = [case_numbered(number) for number, excuse in excuses.items() if not excuse]
        write_script(script, cases, settings.venue.upper(), free=free)
        return
    if not session or not report:
        raise BadInput(f"give {'--report DIR, for the report' if session else '--session COMP_ID, to name the client'}")
    comp_id = str(parse_session(session)["comp_id"])
    plan = Plan(comp_id, report, step_timeout, profile, case or [], skip or [], free, resume, attempts)
    raise typer.Exit(certify(settings, plan, typer.echo))
