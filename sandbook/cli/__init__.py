"""The `sandbook` command. Each module here with an `app` adds commands, and imports what they need only when run."""

import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

from config.errors import BadInput


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sandbook {version('sandbook')}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version and exit.", is_eager=True, callback=_print_version)
    ] = False,
) -> None:
    """A simulator of the Cboe EDGX and EDGA stock exchanges."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_common_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "app"):
            app.add_typer(module.app)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' text must not crash an ASCII terminal
    try:
        build_app()(prog_name="sandbook")
    except BadInput as error:
        print(f"sandbook: {error}", file=sys.stderr)
        sys.exit(2)
