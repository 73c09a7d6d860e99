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
    hidden=("market", "scenario", "without", "lockstep", "until"),
    ephemeral=True,
    market=["manual"],
    log_level="warning",
)
def certify(
    settings: "Settings",
    session: Annotated[str, typer.Option(metavar="COMP_ID", help="The client's SenderCompID. It is added if new.")],
    report: Annotated[Path, typer.Option(metavar="DIR", help="Where to write report.html and junit.xml.")],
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
    from sandbook.certification.certify import Plan, certify

    client = next(each for each in settings.sessions if each.comp_id == parse_session(session)["comp_id"])
    if client.fix_version != "4.2" or client.standard_tags:
        raise BadInput(
            "--session: the cases prepare for Cboe, which speaks only FIX 4.2 with its own tags. "
            f"In place of {client.comp_id}, name a session that has neither fix_version nor standard_tags"
        )
    plan = Plan(client.comp_id, report, step_timeout, profile, case or [], skip or [])
    raise typer.Exit(certify(settings, plan, typer.echo))
