"""The pytest plugin. Until a test asks for one of its fixtures, it does nothing."""

import os
from collections.abc import Callable, Generator, Iterator, Mapping
from pathlib import Path
from typing import Any

import pytest

from sandbook_client.errors import SandbookError
from sandbook_client.histories import histories
from sandbook_client.lab import Lab
from sandbook_client.labs import Labs, SharedLab
from sandbook_client.launch import LocalLab, start_lab

# What a failed test shows, by title.
_EVIDENCE = pytest.StashKey[dict[str, Callable[[], str]]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("sandbook")
    for name, metavar, text in (
        ("program", "COMMAND", "the sandbook program (default: SANDBOOK_PROGRAM, else the one on the PATH)"),
        ("config", "FILE", "the config file of the labs that tests start"),
        ("url", "URL", "use and reset this running lab; under xdist, one for each worker, with commas between"),
    ):
        group.addoption(f"--sandbook-{name}", metavar=metavar, help=text)
        parser.addini(f"sandbook_{name}", text)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "sandbook(**options): options of `sandbook serve` for this test's lab")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed:
        for title, tell in item.stash.get(_EVIDENCE, {}).items():
            try:
                report.sections.append((title, tell()))
            except SandbookError as error:
                report.sections.append((title, f"Not to be had: {error}"))
    return report


@pytest.fixture
def sandbook(request: pytest.FixtureRequest, _sandbook_labs: Labs) -> Lab:
    """A lab, reset for this test. `@pytest.mark.sandbook(market="manual", seed=7)` gives it options."""
    options = _marked_options(request)
    seed = options.pop("seed", None)
    try:
        if not isinstance(seed, int | None):
            raise SandbookError(f"a seed is an integer, and not {seed!r}")
        if urls := _setting(request.config, "url"):
            lab = _running_lab(request, _sandbook_labs, urls, options).renew(seed)
        else:
            lab = _sandbook_labs.with_options(options).renew(seed)
    except SandbookError as error:
        raise pytest.fail.Exception(f"Sandbook: {error}", pytrace=False) from None
    evidence = request.node.stash.setdefault(_EVIDENCE, {})
    evidence["Sandbook orders"] = lambda: histories(lab)
    if isinstance(lab, LocalLab):
        child, start = lab.child, lab.child.log.stat().st_size
        evidence[f"Sandbook log, in {child.log}"] = lambda: child.tail(start) or "Nothing during this test."
    return lab


@pytest.fixture(scope="session")
def _sandbook_labs(pytestconfig: pytest.Config, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Labs]:
    def start(options: Mapping[str, Any]) -> LocalLab:
        return start_lab(tmp_path_factory.mktemp("sandbook"), **_settings(pytestconfig) | dict(options))

    labs = Labs(start)
    yield labs
    labs.stop()


def _running_lab(request: pytest.FixtureRequest, labs: Labs, urls: str, options: Mapping[str, object]) -> SharedLab:
    if options:
        raise SandbookError(
            f"this test needs a lab started with {', '.join(options)}, and a running lab can be given only a seed: "
            "run it without --sandbook-url"
        )
    each = urls.replace(",", " ").split()
    worker = getattr(request.config, "workerinput", {"workerid": "gw0", "workercount": 1})
    number = int(worker["workerid"].removeprefix("gw"))
    if len(each) < (needed := max(worker["workercount"], number + 1)):
        raise SandbookError(f"workers would reset each other's lab: give --sandbook-url {needed} URLs, or use -n 0")
    return labs.at(each[number])


def _marked_options(request: pytest.FixtureRequest) -> dict[str, object]:
    """A test's own marker beats its class's, which beats its module's."""
    options: dict[str, object] = {}
    for marker in request.node.iter_markers("sandbook"):
        if marker.args:
            pytest.fail('Sandbook: the marker takes keywords, such as sandbook(market="manual")', pytrace=False)
        options = {**marker.kwargs, **options}
    return options


def _settings(config: pytest.Config) -> dict[str, Any]:
    """For `start_lab`."""
    return {"program": _setting(config, "program"), "config": _setting(config, "config"), "cwd": config.rootpath}


def _setting(config: pytest.Config, name: str) -> str | None:
    """A path on the command line starts from where pytest was run, and one in its settings from the root directory."""
    option, in_file = config.getoption(f"sandbook_{name}"), config.getini(f"sandbook_{name}")
    text: str | None = option or in_file or None
    if text and (name == "config" or (name == "program" and os.sep in text.split()[0])):
        return str(Path(config.invocation_params.dir if option else config.rootpath, os.path.expanduser(text)))
    return text
