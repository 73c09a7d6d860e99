"""What the command line says about itself, and while it waits."""

import re
import threading
from importlib.metadata import version

import pytest
import typer
from typer.testing import CliRunner

from sandbook.cli import build_app, control

APP = build_app()
COMMANDS = typer.main.get_command(APP).commands


def words(*arguments):
    done = CliRunner().invoke(APP, list(arguments), env={"COLUMNS": "300"})
    assert done.exit_code == 0
    return " ".join(re.sub(r"\x1b\[[\d;]*m|│", "", done.stdout).split())


def test_the_version_is_the_installed_one():
    assert words("--version") == f"sandbook {version('sandbook')}"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_each_option_as_it_was_written(name):
    shown = words(name, "--help")
    assert [each.help for each in COMMANDS[name].params if not each.hidden and (each.help or "") not in shown] == []
    assert "[[" not in shown


def test_certify_shows_its_own_defaults_and_no_option_that_it_refuses():
    shown = words("certify", "--help")
    assert "Default: warning." in shown
    assert re.findall("--market|--scenario|--without", shown) == []


def test_a_long_step_of_the_clock_says_how_far_it_has_got(monkeypatch, capsys):
    looks = threading.Semaphore(0)

    class SlowExchange:
        def call(self, method, path, body=None):
            if method == "GET":
                looks.release()
                return {"time": "2026-03-02T10:44:25.796224-05:00"}
            return looks.acquire(timeout=30) and looks.acquire(timeout=30)

    monkeypatch.setattr(control, "_PROGRESS_SECONDS", 0.01)
    assert control._step(SlowExchange(), {"to": "2026-03-02T16:00:00"})
    assert capsys.readouterr().err.startswith("at 2026-03-02T10:44:25; Ctrl-C ends the step here\n")


@pytest.mark.parametrize(("typed", "sent"), [("9:45", "09:45"), ("9:45:30", "09:45:30"), ("16:00", "16:00")])
def test_a_time_of_day_is_on_the_exchanges_own_date(monkeypatch, typed, sent):
    steps = []

    def call(self, method, path, body=None):
        if method == "POST":
            steps.append(body["to"])
        return {"time": "2026-03-02T09:30:00.000000-05:00", "phase": "regular", "speed": 0}

    monkeypatch.setattr(control.Control, "call", call)
    words("clock", "--to", typed)
    assert steps == [f"2026-03-02T{sent}"]
