"""TOML files, however they were saved."""

import tomllib
from pathlib import Path
from typing import Any

from config.errors import BadInput
from config.textfiles import read_text


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except ValueError as error:
        raise BadInput(f"{path} is not valid TOML: {error}") from None
    except RecursionError:
        raise BadInput(f"{path} is nested too deeply") from None
