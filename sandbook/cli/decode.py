"""`sandbook decode`: FIX logs and PITCH captures in words."""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from config.errors import BadInput
from sandbook.output.text import printable

app = typer.Typer()

_STANDARD_INPUT = "-"


@app.command()
def decode(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="SOURCE", help="A FIX log, a PITCH pcap, or a message. Default: standard input."),
    ] = None,
) -> None:
    """Print FIX 4.2, 4.4 and 5.0 messages with their tags and values named, or the messages of a PITCH capture."""
    try:
        for source in sources or [_STANDARD_INPUT]:
            for line in _describe_source(source):
                print(line)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _describe_source(source: str) -> Iterator[str]:
    from config.readers.compression import read_head
    from config.readers.textfiles import read_lines
    from gateway.fix.codec.log_reader import MESSAGE_END

    if source == _STANDARD_INPUT:
        return _describe_fix(read_lines(Path("/dev/stdin"), MESSAGE_END), "standard input")
    if "=" in source and not os.path.exists(source):
        return _describe_fix(source.split("\n"), "the argument")
    path = Path(source)
    if path.is_file():
        from marketdata.pitch.capture import is_pcap

        if is_pcap(read_head(path, 16)):
            from marketdata.pitch.pcap import describe

            return describe(path)
    return _describe_fix(read_lines(path, MESSAGE_END), source)


def _describe_fix(lines: Iterable[str], name: str) -> Iterator[str]:
    from gateway.fix.codec.describe import describe, value_name
    from gateway.fix.codec.log_reader import find_messages

    found = skipped = 0
    for line in lines:
        before = found
        for prefix, fields, flaws in find_messages(line):
            found += 1
            header = dict(fields)
            route = f"{header['49']} -> {header['56']}" if "49" in header and "56" in header else ""
            kind = value_name("35", header.get("35", "")) or "Message"
            yield printable("  ".join(filter(None, [kind, route, prefix])))
            for tag, tag_name, value, meaning in describe(fields):
                yield printable(f"{tag:>7}  {tag_name:<23}  {value}{f'  ({meaning})' if meaning else ''}")
            yield from (f"      ! {flaw}" for flaw in flaws)
            yield ""
        skipped += found == before and bool(line.strip())
    if not found:
        raise BadInput(f"{printable(name)} holds no FIX message: expected fields such as 8=FIX.4.2|9=5|35=0")
    if skipped:
        print(f"sandbook: lines of {printable(name)} without a FIX message: {skipped}", file=sys.stderr)
