"""The pytest plugin, in projects of users' own."""

import importlib.metadata
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import psutil
import pytest

from sandbook_client import Lab
from tests.support.served import PATIENCE, STILL, Served, wait_for

ROOT = Path(__file__).parents[2]
PROGRAM = Path(sys.executable).with_name("sandbook")
TOKEN = "a-token-for-this-test"
NEEDED_BY_PYTEST = ("pytest", "iniconfig", "packaging", "pluggy", "pygments")

# Each of these passes only in a lab that the other has left no trace in.
TWO_TESTS = """
import pytest

@pytest.mark.parametrize("turn", [1, 2])
def test_alone(sandbook, turn):
    assert (sandbook.orders(), sandbook.clock().time.minute) == ([], 0)
    sandbook.enter("BROKER1", "buy", 100, "IBM", "1.00")
    sandbook.advance(60)
"""


@pytest.fixture
def project(pytester, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("SANDBOOK_", "PYTEST_XDIST"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTEST_PLUGINS", "sandbook_client.plugin")
    yield pytester
    assert left_running(pytester.path) == []


def left_running(folder):
    """Whatever was started in a project has it as its working directory."""
    mine = psutil.Process()
    return [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(folder) and p != mine]


def run(project, *arguments):
    return project.runpytest_subprocess(*arguments, timeout=PATIENCE)


def test_tests_share_a_lab_for_each_set_of_options_and_a_failed_one_shows_its_orders(project):
    project.makeini("[pytest]\nsandbook_config = lab.toml")
    project.makefile(".toml", lab='start = 2026-03-03T11:00:00\nsymbols = [{ symbol = "IBM" }]')
    project.makepyfile(
        TWO_TESTS
        + """
seen = {}

@pytest.mark.sandbook(seed=7)
def test_seeded(sandbook):
    assert (sandbook.exchange().seed, sandbook.clock().time.day) == (7, 3)
    seen.update(url=sandbook.url, bid=sandbook.symbol("IBM").nbbo.bid)

@pytest.mark.sandbook(market="manual", venue="edgx")
class TestManual:
    @pytest.mark.sandbook(venue="edga")
    def test_fails(self, sandbook):
        assert (sandbook.exchange().venue, sandbook.symbol("IBM").nbbo.bid) == ("edga", None)
        sandbook.enter("BROKER1", "buy", 100, "IBM", "10.00", cl_ord_id="mine")
        assert sandbook.order("mine").filled == 100

def test_not_seeded(sandbook):
    assert (sandbook.exchange().seed, sandbook.url) == (1, seen["url"])
    sandbook.child.process.kill()
    sandbook.child.wait(None)
    assert False

def test_after_the_lab_was_killed(sandbook):
    assert sandbook.url != seen["url"]
"""
    )
    result = run(project)
    result.assert_outcomes(passed=4, failed=2)
    result.stdout.fnmatch_lines(
        [
            "*- Sandbook orders -*",
            "*, ClOrdID mine of BROKER1: buy 100 IBM at 10.00, limit, day. Now resting: 0 filled, 100 left",
            "  11:00:00.000000 accepted*",
            "*- Sandbook log, in *serve.log -*",
            "E * assert False",
            "Not to be had: no lab answers*",
        ]
    )


def test_each_worker_of_xdist_has_a_lab_of_its_own(project):
    project.makepyfile(TWO_TESTS + "    open(f'port-{sandbook.fix_port}', 'w')")
    run(project, "-p", "xdist", "-n", "2", "--dist", "each").assert_outcomes(passed=4)
    assert len(list(project.path.glob("port-*"))) == 2


def test_a_running_lab_is_used_by_its_url_and_left_running(project, tmp_path, monkeypatch):
    project.makepyfile(
        TWO_TESTS
        + """
@pytest.mark.sandbook(market="synthetic")
def test_with_options(sandbook): ...

@pytest.mark.sandbook(seed=5)
def test_the_report(sandbook):
    sandbook.enter("BROKER1", "buy", 100, "IBM", "1.00")
    assert (sandbook.report().total.orders, sandbook.exchange().seed) == (1, 5)
    sandbook.set_speed(3)
"""
    )
    with Served(tmp_path, "", *STILL, env={"SANDBOOK_API_TOKEN": TOKEN}) as served:
        options = ("--sandbook-url", served.url, "--sandbook-program", "not-needed")
        run(project, *options, "-x").stdout.fnmatch_lines(["Sandbook: * needs its token: *SANDBOOK_API_TOKEN*"])
        monkeypatch.setenv("SANDBOOK_API_TOKEN", TOKEN)
        result = run(project, *options)
        result.assert_outcomes(passed=3, errors=1)
        result.stdout.fnmatch_lines(["Sandbook: this test needs a lab started with market*"])
        assert Lab(served.url).clock().speed == 0
        result = run(project, *options, "-p", "xdist", "-n", "2")
        result.assert_outcomes(errors=4)
        result.stdout.fnmatch_lines(["Sandbook: workers would reset each other's lab*"])


def test_a_lab_that_cannot_start_says_why_and_other_tests_run(project):
    project.makepyfile(
        """
import pytest

def test_needs_no_lab(): ...

@pytest.mark.sandbook(program="./no-such-program")
def test_program(sandbook): ...

@pytest.mark.sandbook(config="missing.toml")
def test_config(sandbook): ...

@pytest.mark.sandbook("manual")
def test_marker(sandbook): ...
"""
    )
    result = run(project, "--strict-markers")
    result.assert_outcomes(passed=1, errors=3)
    result.stdout.fnmatch_lines(
        [
            "Sandbook: the sandbook program is set to ./no-such-program, and there is no such program",
            "Sandbook: the lab did not start, and exited with 2:",
            "*missing.toml*",
            "Sandbook: the marker takes keywords*",
        ]
    )
    result.stdout.no_fnmatch_line("*sandbook_client/*")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "killed"])
def test_no_process_outlives_pytest(project, stop):
    project.makepyfile("import time\ndef test_hangs(sandbook):\n    open('begun', 'w')\n    time.sleep(60)")
    command = [sys.executable, "-m", "pytest", "--basetemp", project.path / "temp"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=heed_ctrl_c) as process:
        wait_for((project.path / "begun").exists, "the test")
        assert len(left_running(project.path)) >= 4  # pytest, the guard, the exchange and its feed
        process.send_signal(stop)
    wait_for(lambda: not left_running(project.path), "the lab's end", pause=0.1)


def heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job ignores it


def test_the_wheel_works_without_sandbook_beside_modules_of_the_same_names(project, tmp_path, monkeypatch):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT / "clients/python", check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    assert "sandbook_client/py.typed" in zipfile.ZipFile(wheel).namelist()

    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python = home / "bin/python"
    subprocess.run([sys.executable, "-m", "pip", "-q", "--python", python, "install", "--no-index", wheel], check=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    for installed in map(importlib.metadata.distribution, NEEDED_BY_PYTEST):  # ours, so that no index is needed
        for name in {file.parts[0] for file in installed.files} - {"..", "__pycache__"}:
            (packages / name).symlink_to(installed.locate_file(name))

    project.makepyfile(
        config="MINE = True",
        gateway="MINE = True",
        test_mine=TWO_TESTS
        + """
def test_my_own_modules(sandbook):
    import config, gateway, importlib.util
    assert config.MINE and gateway.MINE and not importlib.util.find_spec("sandbook")
    assert sandbook.report().total.orders == 0
""",
    )
    monkeypatch.delenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD")
    monkeypatch.delenv("PYTEST_PLUGINS")
    monkeypatch.setenv("PYTHONPATH", str(project.path))
    monkeypatch.setenv("PATH", os.path.dirname(shutil.which("sleep")))
    project.run(python, "-m", "pytest", "-x").stdout.fnmatch_lines(
        ["Sandbook: the sandbook program is not on the PATH*"]
    )
    monkeypatch.setenv("PATH", str(PROGRAM.parent), prepend=os.pathsep)
    project.run(python, "-m", "pytest", timeout=PATIENCE).assert_outcomes(passed=3)
