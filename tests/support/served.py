"""A real `sandbook serve` on free loopback ports, for tests."""

import contextlib
import http.client
import json
import os
import random
import socket
import subprocess
import sys
import time
from pathlib import Path

from sandbook_client import SandbookError
from sandbook_client.child import Child
from sandbook_client.launch import await_ports

HOST = "127.0.0.1"
PATIENCE = 60  # seconds; only a failing test waits this long
FREE_PORTS = ("--fix-port", "0", "--http-port", "0", "--mqtt-port", "0")
# A market where nothing happens unless the test says so.
STILL = ("--market", "manual", "--speed", "0", "--start", "2026-03-02T10:00:00")


def environment(**variables):
    """The test's own variables, and none of the developer's SANDBOOK_ ones."""
    return {name: value for name, value in os.environ.items() if not name.startswith("SANDBOOK_")} | variables


def sandbook(*arguments, cwd=None, env=None):
    """Run one command to its end."""
    command = [sys.executable, "-m", "sandbook", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=environment(**env or {}), capture_output=True, text=True, timeout=PATIENCE
    )


def wait_for(condition, what="the condition", *, seconds=PATIENCE, pause=0.01):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return result


def free_port(kind=socket.SOCK_STREAM):
    """A port that stays free while nothing holds it, as across a restart.

    It is below those that the system hands out by itself, and no other xdist worker draws it.
    """
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = range(10_000 + worker, 32_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
    for port in random.SystemRandom().sample(ports, 100):
        with socket.socket(type=kind) as probe, contextlib.suppress(OSError):
            probe.bind((HOST, port))
            return port
    raise AssertionError("no port is free")


def request(port, method, path, body=None, headers=None):
    connection = http.client.HTTPConnection(HOST, port, timeout=PATIENCE)
    try:
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection.request(method, path, data, {"Content-Type": "application/json"} | (headers or {}))
        reply = connection.getresponse()
        text = reply.read().decode()
        return reply.status, json.loads(text) if text and "json" in reply.getheader("Content-Type", "") else text
    finally:
        connection.close()


class Served:
    """It runs in `folder`, so without --ephemeral its data is in `data_dir`. Later options beat earlier ones."""

    def __init__(self, folder, config_text="", *options, env=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data_dir = self.folder / "sandbook-data"
        self.config = self.folder / "lab.toml"
        self.config.write_text(config_text)
        self.options = [str(option) for option in options]
        self.env = env or {}
        self.headers = {}
        self.child = self.process = None
        self.ports = {}

    def start(self):
        ready = self.folder / "ready.json"
        ready.unlink(missing_ok=True)
        command = [sys.executable, "-m", "sandbook", "serve", "--config", self.config, "--ready-file", ready]
        command += [*FREE_PORTS, *self.options]
        self.child = Child(command, self.folder / "serve.log", cwd=self.folder, variables=self.env)
        self.process = self.child.process
        try:
            self.ports = await_ports(self.child, ready)
        except SandbookError as error:
            self.stop()
            raise AssertionError(error) from None
        return self

    def stop(self):
        """SIGTERM. Returns the exit code."""
        return self.child.stop()

    def kill(self):
        """Its own process alone, as in a crash."""
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        """All that it has printed, over every start."""
        return (self.folder / "serve.log").read_text(errors="replace")

    @property
    def url(self):
        return f"http://{HOST}:{self.ports['http_port']}"

    def request(self, method, path, body=None, headers=None):
        """Any path from the root. Returns the status and the answer, decoded if it is JSON."""
        return request(self.ports["http_port"], method, path, body, self.headers | (headers or {}))

    def call(self, method, path, body=None):
        """A call under /api/v1 that must succeed."""
        status, answer = self.request(method, f"/api/v1{path}", body)
        assert status < 300, f"{method} {path}: {status} {answer}"
        return answer

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
