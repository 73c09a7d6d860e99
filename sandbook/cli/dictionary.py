"""`sandbook dictionary`: the dialect, for a client's own QuickFIX."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from config.errors import BadInput

app = typer.Typer()


@app.command()
def dictionary(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="Default: standard output.")] = None,
    fix_version: Annotated[Literal["4.2", "4.4", "5.0"], typer.Option(help="The session's version.")] = "4.2",
) -> None:
    """Export a FIX data dictionary with Cboe's tags, in QuickFIX's XML format.

    That of 5.0 is an AppDataDictionary, to go with the stock FIXT11.xml.
    """
    from gateway.fix.codec.dialects import DIALECTS
    from gateway.fix.codec.dictionary import client_dictionary

    text = client_dictionary(DIALECTS[fix_version])
    if file is None:
        print(text, end="")
        return
    try:
        file.write_text(text)
    except OSError as error:
        raise BadInput(f"cannot write {file}: {error.strerror}") from None
