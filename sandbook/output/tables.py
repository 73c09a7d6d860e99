"""Tables for people and for spreadsheets. In both, users' text stays text."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import IO

import msgspec
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from config.errors import writing
from sandbook.output.text import printable

Cell = str | int | Decimal | None

STANDARD_OUTPUT = Path("-")
_FORMULA = re.compile(r"'*\s*[-=+@]")
_UNLIMITED = 10_000  # columns of text


@dataclass(frozen=True)
class Sheet:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] = ()

    @property
    def numeric_columns(self) -> list[bool]:
        return [not any(isinstance(row[index], str) for row in self.rows) for index in range(len(self.headings))]


def show(cell: Cell) -> str:
    if isinstance(cell, str):
        return printable(cell)
    return "-" if cell is None else f"{Decimal(cell):,f}"


def print_sheets(sheets: Iterable[Sheet]) -> None:
    """A figure is never cut short to fit: headings wrap, and beyond that the table is wider than the terminal."""
    console = Console(width=_UNLIMITED, highlight=False)
    for sheet in sheets:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        rows = [[Text(show(cell)) for cell in row] for row in (*sheet.rows, sheet.total) if row]
        for index, (heading, numeric) in enumerate(zip(map(show, sheet.headings), sheet.numeric_columns, strict=True)):
            width = max([*map(len, heading.split()), *(row[index].cell_len for row in rows)])
            table.add_column(Text(heading), justify="right" if numeric else "left", max_width=max(width, 8))
        for row in rows:
            table.add_row(*row, style="bold" if sheet.total and row is rows[-1] else None)
        console.print(Text(f"\n{sheet.title}", style="bold"), table)


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """One line for the headings and one for each row, which a script can cut up."""
    lines = [headings, *([show(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def csv_lines(file: IO[str]) -> Callable[[Iterable[Cell]], object]:
    """Writes a row at each call. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(file, lineterminator="\n")
    return lambda row: writer.writerow(
        f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
    )


def as_csv(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    write_row = csv_lines(text)
    for row in (headings, *rows):
        write_row(row)
    return text.getvalue()


def as_json(document: object) -> str:
    """A `Decimal` is written as a string."""
    return msgspec.json.format(msgspec.json.encode(document)).decode() + "\n"


def unescaped(cell: str) -> str:
    """A text cell of `as_csv`, as it was."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write(path: Path, text: str | Iterable[str]) -> None:
    """In UTF-8, to a file, or for `-` to standard output."""
    pieces = (piece.encode("utf-8", "replace") for piece in ([text] if isinstance(text, str) else text))
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.writelines(pieces)
        return
    with writing(path), path.open("wb") as file:
        file.writelines(pieces)
