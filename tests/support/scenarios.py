"""Scenario files for tests."""

import textwrap
from pathlib import Path

SHIPPED = Path(__file__).parents[2] / "examples" / "scenarios"


def write(folder, text, name="test.yaml"):
    path = folder / name
    path.write_text(textwrap.dedent(text).lstrip("\n"))
    return path
