"""`sandbook report`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from config.errors import BadInput

app = typer.Typer()

_PARENTS_PRINTED = 20
_SPOOL_BYTES = 2**24


@app.command()
def report(
    data_dir: Annotated[Path, typer.Argument(metavar="DATA_DIR", help="Of a run, which may still be going.")],
    session: Annotated[list[str] | None, typer.Option(metavar="COMP_ID", help="Only this session. Repeatable.")] = None,
    symbol: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this symbol. Repeatable.")] = None,
    run: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only this run. The first is 1, and a reset starts the next.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write CSV; - is standard output.")] = None,
    json: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JSON; - is standard output.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write one page, with charts.")] = None,
    parents: Annotated[Path | None, typer.Option(metavar="FILE", help="Write each parent order, as CSV.")] = None,
    fills: Annotated[Path | None, typer.Option(metavar="FILE", help="Write each fill, as CSV.")] = None,
) -> None:
    """Execution quality, fees and profit, for each run, parent order, session and symbol."""
    from sandbook.output import tables
    from sandbook.reports import formats, sheets
    from sandbook.reports.run import measure

    paths = [path for path in (csv, json, html, parents, fills) if path]
    if len(set(paths)) < len(paths):
        raise BadInput("--csv, --json, --html, --parents and --fills each need a file of their own")
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES, "w+", encoding="utf-8", errors="replace", newline="") as spool:
        symbols = [name.upper() for name in symbol or ()]
        result = measure(data_dir, session or (), symbols, run, spool if fills else None)
        if (session or symbol) and not result.rows:
            where = f"run {run} of {data_dir}" if run else data_dir
            raise BadInput(f"{where} holds no orders for {', '.join([*(session or ()), *(symbol or ())])}")
        # Files come first: a reader such as `head` may close standard output.
        for path, render in (
            (csv, formats.to_csv),
            (json, formats.to_json),
            (html, formats.to_html),
            (parents, formats.parents_to_csv),
        ):
            if path:
                tables.write(path, render(result))
        if fills:
            spool.seek(0)
            tables.write(fills, spool)
    if tables.STANDARD_OUTPUT not in paths:
        print(sheets.headline(result), sheets.summary(result), sep="\n")
        tables.print_sheets([*sheets.leading_sheets(result, _PARENTS_PRINTED), *sheets.row_sheets(result)])
