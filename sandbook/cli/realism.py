"""`sandbook realism` and `sandbook fit`."""

import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from config.errors import BadInput
from sandbook.output.text import printable

if TYPE_CHECKING:
    from config.settings import Settings

app = typer.Typer()

_MOST_MARKETS = 5

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="A recording: its orders, or quotes and trades.")]
Symbol = Annotated[str, typer.Option(metavar="NAME", help="Default: the busiest in the files.", show_default=False)]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="Leave out what is before this time, such as 10:00.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Leave out what is after this time.")]
Venue = Annotated[str | None, typer.Option(metavar="edgx|edga", help="Whose quotes are this book's. Default: edgx.")]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE", envvar="SANDBOOK_CONFIG", show_envvar=False, help="Settings in TOML.")
]


@app.command()
def realism(
    files: Files,
    market: Annotated[
        list[str] | None,
        typer.Option("--market", metavar="MARKET", help="As for serve. Repeatable. Default: fitted, and synthetic."),
    ] = None,
    json: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JSON; - is standard output.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write one page, with plots.")] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=100, help="Runs of each made-up market.")] = 3,
    symbol: Symbol = "",
    start: Start = None,
    until: Until = None,
    venue: Venue = None,
    config: Config = None,
) -> None:
    """Say how real a market is: its measures beside a recording's."""
    from config.market import parse_market, with_file
    from sandbook.output import tables
    from sandbook.realism import formats
    from sandbook.realism.recordings import recorded
    from sandbook.realism.scorecard import made_up, score

    specs = list(dict.fromkeys(market or ("fitted", "synthetic")))
    other_files = [Path(spec).expanduser() for spec in specs if parse_market(spec).kind == "recorded"]
    if len(specs) - max(len(other_files) - 1, 0) > _MOST_MARKETS:
        raise BadInput(f"--market: at most {_MOST_MARKETS} fit side by side")
    _check_outputs([path for path in (json, html) if path], [*files, *(Path(parse_market(s).file) for s in specs)])
    settings = _settings(config, venue)
    names = [with_file(spec, os.path.basename) for spec in specs]
    named = zip(specs, names if len(set(names)) == len(names) else specs, strict=True)
    makers = [made_up(spec, name, settings) for spec, name in named if parse_market(spec).kind != "recorded"]
    subject = recorded(files, settings, symbol, start, until)
    others = [recorded(other_files, settings, symbol, start, until)] if other_files else []
    card = score(subject, lambda price: [*(make(subject, price) for make in makers), *others], seeds, _tell)
    for path, render in ((json, formats.to_json), (html, formats.to_html)):
        if path:
            tables.write(path, render(card))
    if tables.STANDARD_OUTPUT not in (json, html):
        print(*map(printable, (formats.headline(card), *subject.notes, *formats.verdicts(card))), sep="\n")
        tables.print_sheets([formats.sheet(card)])


@app.command()
def fit(
    files: Files,
    out: Annotated[Path, typer.Option(metavar="PROFILE", help="The file to write, in TOML; - is standard output.")],
    symbol: Symbol = "",
    start: Start = None,
    until: Until = None,
    venue: Venue = None,
    config: Config = None,
) -> None:
    """Fit a market to a recording, for `--market fitted:PROFILE`."""
    from marketdata.fitted.files import as_toml, is_profile
    from sandbook.output import tables
    from sandbook.realism.fit import fit
    from sandbook.realism.recordings import recorded

    _check_outputs([out], files)
    if out.is_file() and out.stat().st_size and not is_profile(out):
        raise BadInput(f"--out {out}: this file is not a profile, so it is not overwritten")
    subject = recorded(files, _settings(config, venue), symbol, start, until)
    _tell("Fitting. For an hour of a liquid stock, this takes about 20 seconds")
    profile = fit(subject)
    tables.write(out, as_toml(profile))
    lines = [f"{profile.source}.", *subject.notes, "The recording does not show these, so they are defaulted:"]
    lines += [*(f"  - {what}" for what in profile.defaulted), f"Trade on it with --market fitted:{out}"]
    print(*map(printable, lines), sep="\n", file=sys.stderr if out == tables.STANDARD_OUTPUT else sys.stdout)


def _settings(config: Path | None, venue: str | None) -> "Settings":
    from config.loading import load_settings
    from sandbook.server import gc_tuning, logs

    settings = load_settings(config, {"venue": venue} if venue else {}, os.environ)
    logs.configure(settings.log_format, settings.log_level)
    logging.getLogger("marketdata.recorded.replay").setLevel(logging.ERROR)  # it speaks to those who trade on it
    gc_tuning.while_starting()
    return settings


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Before the long work, and so that no recording is overwritten."""
    taken = {os.path.realpath(os.path.expanduser(path)) for path in inputs}
    for path in outputs:
        if (whole := os.path.realpath(path)) in taken:
            raise BadInput(f"{path} is given twice, and would be overwritten")
        if os.path.isdir(whole) or not os.path.isdir(os.path.dirname(whole)):
            raise BadInput(f"{path}: cannot be written: it must be a file in a folder that exists")
        taken.add(whole)


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr)
