"""Text for people: other people's text made safe to show, and lines that several commands print alike."""

import re

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text from elsewhere, unable to move a terminal's cursor or forge a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else _escape(c) for c in text)


def printable_lines(text: str) -> str:
    """With its tabs and line feeds, and an escape for each character that XML forbids or a terminal would obey."""
    return _UNPRINTABLE.sub(lambda match: _escape(match[0]), text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def history_line(clock: str, text: str, rule: str | None, bid: str | None, ask: str | None) -> str:
    """One step of an order's life."""
    return f"{clock} {text}{f' ({rule})' if rule else ''}  [NBBO {bid or 'none'} x {ask or 'none'}]"


def _escape(character: str) -> str:
    return ascii(character)[1:-1]
