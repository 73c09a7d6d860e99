import textwrap

import pytest


@pytest.fixture
def write(tmp_path):
    def write(text, name="ONE_2026-03-02.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(textwrap.dedent(text).lstrip("\n").encode(encoding))
        return tmp_path / name

    return write
