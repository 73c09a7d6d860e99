"""The Compose file, and a stand-in for `docker compose` that runs its services from buildah's images.

Each service gets its image, command, environment, user, volumes, start order and health check from the file, and a
network namespace of its own on a bridge with no way out. Published ports, restarts, `init`, `read_only` and dropped
capabilities need Docker, and are not imitated.
"""

import contextlib
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import psutil
import yaml

from tests.support.served import wait_for

DOCKER = Path(__file__).parents[2] / "docker"
UNHURRIED = {"seconds": 120, "pause": 0.2}  # for a wait whose every look starts a container
STAND_INS = {"eclipse-mosquitto:2.0": "localhost/sandbook-mosquitto"}


def read_compose(**variables):
    def substitute(match):
        name, colon, default = match.groups()
        if not name:
            return "$"
        return (variables.get(name) or default) if colon else variables.get(name, default)

    return yaml.safe_load(re.sub(r"\$\$|\$\{(\w+)(:?)-([^}]*)\}", substitute, (DOCKER / "compose.yaml").read_text()))


def _run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


class Lab(contextlib.ExitStack):
    def __init__(self, images, folder, **variables):
        super().__init__()
        self.services = read_compose(**variables)["services"]
        self.folder = folder
        self.processes = {}
        self._buildah = ("buildah", "--root", images, "--runroot", f"{images}/run", "--storage-driver", "vfs")
        self._containers = {}
        self._addresses = {name: f"10.213.0.{number}" for number, name in enumerate(self.services, 2)}

    def __enter__(self):
        hub = self._add_namespace("hub")
        _run("ip", "-n", hub, "link", "add", "bridge0", "up", "type", "bridge")
        return self

    def up(self, name):
        """Start a service, after those that it depends on."""
        if name in self.processes:
            return self.processes[name]
        for other, need in self.services[name].get("depends_on", {}).items():
            process = self.up(other)
            if need["condition"] == "service_completed_successfully":
                assert process.wait() == 0, self.log(other)
            elif need["condition"] == "service_healthy":
                self.wait_until_healthy(other)
        words = self.services[name].get("command") or self.image(name)["Cmd"]
        command = self._command(name, shlex.split(words) if isinstance(words, str) else words)
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        return self.processes[name]

    def stop(self, name):
        """SIGTERM to the container's first process, and its exit code."""
        process = self.processes.pop(name)
        descendants = psutil.Process(process.pid).children(recursive=True)
        next(each for each in descendants if not each.cmdline()[0].startswith("buildah")).terminate()
        return process.wait(10)

    def exec(self, name, *command):
        return subprocess.run(self._command(name, command), stdin=subprocess.DEVNULL, capture_output=True, text=True)

    def healthy(self, name):
        kind, *test = self.services[name].get("healthcheck", {}).get("test") or self.image(name)["Healthcheck"]["Test"]
        return self.exec(name, *(["/bin/sh", "-c"] if kind == "CMD-SHELL" else []), *test).returncode == 0

    def wait_until_healthy(self, name):
        wait_for(lambda: self.processes[name].poll() is not None or self.healthy(name), f"{name}'s health", **UNHURRIED)
        assert self.processes[name].poll() is None, self.log(name)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def image(self, name):
        return json.loads(_run(*self._buildah, "inspect", self._container(name)))["Docker"]["config"]

    def _command(self, name, command):
        service = self.services[name]
        options = ["--isolation", "chroot", "--network", "host", "--no-hosts"]
        options += [f"--env={key}={value}" for key, value in service.get("environment", {}).items()]
        options += [f"--volume={self._mount(name, *volume.split(':'))}" for volume in service.get("volumes", ())]
        options += [f"--user={service['user']}"] if "user" in service else []
        inside = ("ip", "netns", "exec", self._namespace(name))
        return [*inside, *self._buildah, "run", *options, self._container(name), "--", *command]

    def _mount(self, name, source, target, mode="rw"):
        """As in Docker, a new volume is a copy of the folder that it covers, owner included."""
        if source.startswith("."):
            return f"{DOCKER / source}:{target}:{mode}"
        if not (self.folder / source).exists():
            _run("cp", "-a", self._root(name) + target, self.folder / source)
        return f"{self.folder / source}:{target}:{mode}"

    def _root(self, name):
        return _run(*self._buildah, "mount", self._container(name))

    def _container(self, name):
        if name not in self._containers:
            image = self.services[name]["image"]
            self._containers[name] = _run(*self._buildah, "from", "--pull-never", STAND_INS.get(image, image))
            self.callback(_run, *self._buildah, "rm", self._containers[name])
            self._add_namespace(name)
            if self.services[name].get("network_mode") != "none":
                self._plug_in(name)
        return self._containers[name]

    def _plug_in(self, name):
        hub, own = self._namespace("hub"), self._namespace(name)
        _run("ip", "-n", hub, "link", "add", name, "type", "veth", "peer", "name", "eth0", "netns", own)
        _run("ip", "-n", hub, "link", "set", name, "master", "bridge0", "up")
        _run("ip", "-n", own, "address", "add", f"{self._addresses[name]}/24", "dev", "eth0")
        _run("ip", "-n", own, "link", "set", "eth0", "up")
        hosts = {"localhost": "127.0.0.1"} | self._addresses
        Path(self._root(name), "etc/hosts").write_text("".join(f"{ip} {host}\n" for host, ip in hosts.items()))

    def _namespace(self, name):
        return f"sandbook-{os.getpid()}-{self.folder.name}-{name}"

    def _add_namespace(self, name):
        namespace = self._namespace(name)
        _run("ip", "netns", "add", namespace)
        self.callback(self._remove_namespace, name)
        _run("ip", "-n", namespace, "link", "set", "lo", "up")
        return namespace

    def _remove_namespace(self, name):
        for pid in _run("ip", "netns", "pids", self._namespace(name)).split():
            with contextlib.suppress(psutil.NoSuchProcess):
                psutil.Process(int(pid)).kill()
        if name in self.processes:
            self.processes[name].wait()
        _run("ip", "netns", "delete", self._namespace(name))
