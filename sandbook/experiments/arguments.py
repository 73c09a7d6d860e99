"""The experiment's own options, from text. Each function raises `BadInput`."""

import os
import re
import shlex
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from config.errors import BadInput
from sandbook.experiments.jobs import ALGO_LOG, DATA, EXCHANGE_LOG, READY
from sandbook.experiments.measures import MEASURES

MAX_SEEDS = 10_000
MAX_TEMPLATE_BYTES = 1 << 20

_NAME = re.compile(r"\w[\w.+-]{0,39}")  # it names a folder
_SEEDS = re.compile(r"\s*([0-9]{1,18})\s*(?:-\s*([0-9]{1,18})\s*)?")
_AMOUNT = re.compile(r"[0-9]{1,18}(\.[0-9]*)?|\.[0-9]+")


def read_algos(texts: Sequence[str]) -> dict[str, tuple[str, ...]]:
    algos: dict[str, tuple[str, ...]] = {}
    for text in texts:
        name, equals, command = text.partition("=")
        if not equals or not _NAME.fullmatch(name):
            raise BadInput(f"--algo {text!r}: expected NAME=COMMAND, with a name of up to 40 letters, digits and _.+-")
        if name.casefold() in map(str.casefold, algos):
            raise BadInput(f"--algo {name} is given twice")
        try:
            algos[name] = tuple(shlex.split(command))
        except ValueError as error:
            raise BadInput(f"--algo {name}: its command cannot be split: {str(error).lower()}") from None
        if not algos[name]:
            raise BadInput(f"--algo {name}: its command is empty")
    return algos


def read_seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        if not (match := _SEEDS.fullmatch(part)) or int(match[1]) > int(match[2] or match[1]):
            raise BadInput(f"--seeds {text!r}: expected numbers and rising ranges, such as 1-20 or 1,5,10-12")
        span = range(int(match[1]), int(match[2] or match[1]) + 1)
        if len(seeds) + len(span) > MAX_SEEDS:
            raise BadInput(f"--seeds: an experiment takes at most {MAX_SEEDS:,}")
        seeds += span
    if len(set(seeds)) < len(seeds):
        raise BadInput(f"--seeds {text}: a seed is given twice, and its runs would count as two")
    return seeds


def read_day(text: str) -> list[str]:
    """A day's files."""
    return [text] if os.path.exists(text) else [name.strip() for name in text.split(",")]


def read_thresholds(texts: Sequence[str]) -> dict[str, Decimal]:
    thresholds = {}
    for text in texts:
        key, _, amount = (part.strip() for part in text.partition("="))
        if not _AMOUNT.fullmatch(amount):
            raise BadInput(f"--threshold {text!r}: expected a measure and an amount of 0 or more, as shortfall_bps=0.5")
        if key not in MEASURES:
            raise BadInput(f"--threshold {key!r}: the measures are {', '.join(MEASURES)}")
        if key in thresholds:
            raise BadInput(f"--threshold {key} is given twice")
        thresholds[key] = Decimal(amount)
    return thresholds


def read_templates(paths: Sequence[Path]) -> dict[str, bytes]:
    templates: dict[str, bytes] = {}
    for path in paths:
        if path.name in (*templates, ALGO_LOG, EXCHANGE_LOG, DATA, READY):
            raise BadInput(f"--template {path}: a run's folder already has a {path.name}")
        try:
            with path.open("rb") as file:
                templates[path.name] = file.read(MAX_TEMPLATE_BYTES + 1)
        except OSError as error:
            raise BadInput(f"--template {path}: cannot be read: {error.strerror}") from None
        if len(templates[path.name]) > MAX_TEMPLATE_BYTES:
            raise BadInput(f"--template {path}: a template is at most 1 MB")
    return templates
