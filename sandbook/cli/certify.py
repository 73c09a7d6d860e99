"""`sandbook certify`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sandbook.cli.options import CERTIFY_OPTIONS, takes_settings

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
    *CERTIFY_OPTIONS,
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
    from sandbook.certification.certify import certify
    from sandbook.certification.script import write_script

    if settings.script:
        write_script(settings)
        return
    if len(settings.session) != 1:
        raise BadInput("give one --session COMP_ID, to name the client")
    if not settings.report:
        raise BadInput("give --report DIR, for the report")
    comp_id = str(parse_session(settings.session[0])["comp_id"])
    raise typer.Exit(certify(settings, comp_id, settings.report, typer.echo))
