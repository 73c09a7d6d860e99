"""A real `sandbook certify` on free loopback ports, and the clients that sit it."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from tests.support.served import FREE_PORTS, environment, request, wait_for

ROOT = Path(__file__).parents[2]
SESSION = "BROKER1"
PATIENCE = 150  # seconds


@dataclass
class Certifying:
    folder: Path
    process: subprocess.Popen
    ports: dict

    @property
    def url(self):
        return f"http://127.0.0.1:{self.ports['http_port']}"

    def run_client(self, script, *arguments, **variables):
        address = ("--fix-port", str(self.ports["fix_port"]), "--url", self.url)
        command = [sys.executable, ROOT / script, *arguments, *address]
        return subprocess.run(command, env=environment(**variables), capture_output=True, text=True, timeout=PATIENCE)

    def call(self, path="", body=None):
        """Under /api/v1/certification. Returns the status and the answer."""
        return request(self.ports["http_port"], "POST" if body else "GET", f"/api/v1/certification{path}", body)

    def case(self, number):
        return next(case for case in self.call()[1]["cases"] if case["number"] == number)

    def await_verdict(self, number):
        wait_for(lambda: self.case(number)["verdict"] not in ("pending", "running"), f"a verdict on {number}")
        return self.case(number)

    def await_text(self, text, times=1):
        wait_for(lambda: self.terminal.count(text) >= times, f"{text!r} on the terminal")

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.exit_code()

    def exit_code(self):
        return self.process.wait(PATIENCE)

    @property
    def terminal(self):
        return (self.folder / "terminal.txt").read_text()

    @property
    def html(self):
        return (self.folder / "report" / "report.html").read_text()

    def cases(self, verdict):
        """From the JUnit file: the sentence of each case with this verdict, by number."""
        found = {}
        for case in ElementTree.parse(self.folder / "report" / "junit.xml").iter("testcase"):
            (outcome,) = case
            if outcome.tag == {"passed": "system-out", "failed": "failure", "skipped": "skipped"}[verdict]:
                found[int(case.get("name").split()[0])] = outcome.get("message") or outcome.text
        return found


def only(*numbers):
    return [option for number in numbers for option in ("--case", number)]


@contextmanager
def certifying(folder, *options, stdin=subprocess.DEVNULL, **variables):
    ready = folder / "ready.json"
    ready.unlink(missing_ok=True)
    command = [sys.executable, "-m", "sandbook", "certify", "--session", SESSION, "--report", "report", *FREE_PORTS]
    with (folder / "terminal.txt").open("w") as terminal:
        process = subprocess.Popen(
            [*command, "--ready-file", ready, *map(str, options)],
            cwd=folder,
            env=environment(**variables),
            stdin=stdin,
            stdout=terminal,
            stderr=terminal,
        )
    try:
        wait_for(lambda: ready.exists() or process.poll() is not None, "the ready file")
        assert ready.exists(), (folder / "terminal.txt").read_text()
        yield Certifying(folder, process, json.loads(ready.read_text()))
    finally:
        process.kill()
        process.wait()
