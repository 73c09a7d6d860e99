"""A real `sandbook experiment`, of twenty simulated seconds a run."""

import json
import os
import shlex
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.served import PATIENCE, environment, wait_for

SMALL_ALGO = shlex.join([sys.executable, str(Path(__file__).with_name("small_algo.py"))])
SHORT = ("--market", "synthetic", "--lockstep", "ALGO", "--start", "2026-03-02T10:00:00", "--until", "10:00:20")


def algo(name, arguments):
    return "--algo", f"{name}={SMALL_ALGO} {{fix_port}} {arguments}"


def marked(mark):
    """The live processes that inherited this mark."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("TEST_MARK") == mark:
                found.append(process)
    return found


class Experiment:
    """It runs in `folder`. All that it starts can be found by a mark in their environment."""

    def __init__(self, folder, *options, env=None):
        self.out, self.mark = folder / "out", uuid.uuid4().hex
        self.process = subprocess.Popen(
            [sys.executable, "-m", "sandbook", "experiment", "--out", "out", *map(str, options)],
            cwd=folder,
            env=environment(TEST_MARK=self.mark, **env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )

    def finish(self):
        self.stdout, self.stderr = self.process.communicate(timeout=2 * PATIENCE)
        assert "Traceback" not in self.stderr, self.stderr
        self.code = self.process.returncode
        return self

    def wait_for_algo(self, name, seed=1):
        log = self.out / "runs" / name / f"seed-{seed}" / "algo.log"
        wait_for(lambda: (log.exists() and log.read_text()) or self.process.poll() is not None, "the algo")
        assert self.process.poll() is None, self.process.communicate()

    def signal_group(self, number):
        """As a terminal or a CI server does."""
        os.killpg(self.process.pid, number)

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in marked(self.mark):
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()
