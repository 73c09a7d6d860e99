"""A user's folder may hold modules named as ours or Python's are. No process of ours may import them."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from benchmarks.fix import serving
from tests.support.served import PATIENCE, environment

MODULES = ["config.py", "matching.py", "marketdata.py", "gateway/__init__.py", "json.py", "socket.py", "typer.py"]
COMMAND = [Path(sysconfig.get_path("scripts"), "sandbook")]
MODULE = [sys.executable, "-m", "sandbook"]


def fill(folder, names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(f"raise SystemExit('imported the user\\\\'s {name}')")
    return folder


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("program", "names"),
    [(COMMAND, [*MODULES, "sandbook.py", "types.py"]), (MODULE, MODULES)],  # -m itself would find those two
    ids=["sandbook", "python -m sandbook"],
)
def test_the_demo_with_its_exchange_and_publisher(tmp_path, program, names):
    assert "The Retail Priority order overtook" in run(*program, "demo", cwd=fill(tmp_path, names))


def test_the_benchmarks_exchange(tmp_path, monkeypatch):
    monkeypatch.chdir(fill(tmp_path, [*MODULES, "benchmarks.py"]))
    with serving("ephemeral") as ports:
        assert ports["fix_port"]


def test_a_working_directory_that_has_been_removed(tmp_path):
    (tmp_path / "gone").mkdir()
    script = 'rmdir "$PWD" && exec "$@"'
    assert (
        run("sh", "-c", script, "sh", *MODULE, "--version", cwd=os.path.realpath(tmp_path / "gone"))[:8] == "sandbook"
    )
