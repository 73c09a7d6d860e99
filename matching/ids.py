"""Order and execution ids are integers, written in base 36 on FIX and on the feeds."""

import re
from functools import lru_cache

_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_PAIRS = [first + second for first in _DIGITS for second in _DIGITS]

FIRST_ORDER_ID = 36**11
# Added to an execution id, these give its first character.
AUCTION_EXECUTION = _DIGITS.index("C") * 36**8
ROUTED_EXECUTION = _DIGITS.index("R") * 36**8


@lru_cache(maxsize=1_024)
def _leading_digits(number: int, width: int) -> str:
    """Ids are given out in turn, so those in use share all but their last two digits."""
    text = ""
    while number:
        number, digit = divmod(number, 36)
        text = _DIGITS[digit] + text
    return text.zfill(width)


def format_order_id(order_id: int) -> str:
    return _leading_digits(order_id // 1_296, 10) + _PAIRS[order_id % 1_296]


def format_exec_id(exec_id: int) -> str:
    return _leading_digits(exec_id // 1_296, 7) + _PAIRS[exec_id % 1_296]


def report_number(exec_id: int) -> int:
    """An execution id without its first character. It rises with every report, and is never reused."""
    return exec_id % 36**8


def parse_id(text: str) -> int | None:
    """The id that `text` spells, or None if it spells none."""
    return int(text, 36) if re.fullmatch(r"[0-9A-Za-z]{1,12}", text) else None
