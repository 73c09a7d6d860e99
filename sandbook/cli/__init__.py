"""The `sandbook` command. Each module here with an `app` adds its commands, and imports what they need only when run."""

import importlib
import io
import pkgutil
import sys

import typer

from config.errors import BadInput


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="A simulator of the Cboe EDGX and EDGA stock exchanges.",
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
