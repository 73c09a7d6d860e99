"""Runs on the workers of a Dask cluster, which is an optional extra. Each run's folder comes back with its outcome."""

import contextlib
import io
import os
import socket
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import msgspec

from config.errors import BadInput, writing
from sandbook.experiments.jobs import Job, Outcome, carry_out
from sandbook.output.text import counted

_CONNECT_SECONDS = 10


class _Cluster:
    def __init__(self, executor: Any, out: Path, at_once: int) -> None:
        self.at_once = at_once
        self._executor, self._out = executor, out

    def submit(self, job: Job) -> Future[Any]:
        try:
            future: Future[Any] = self._executor.submit(_work, job)
        except Exception as error:  # the scheduler has gone
            future = Future()
            future.set_exception(error)
        return future

    def collect(self, job: Job, future: Future[tuple[Outcome, bytes]]) -> Outcome:
        try:
            outcome, archive = future.result()
        except Exception as error:  # whatever a worker raised, or Dask did on losing one
            return Outcome(1, f"the cluster lost this run: {error!r}")
        with writing(self._out / job.folder), zipfile.ZipFile(io.BytesIO(archive)) as files:
            files.extractall(self._out / job.folder)
        return outcome


@contextlib.contextmanager
def cluster(
    address: str, out: Path, at_once: int, files: Sequence[Path], say: Callable[[str], None]
) -> Iterator[_Cluster]:
    """`files` are those that each worker must have. Raises `BadInput`."""
    try:
        import distributed
    except ImportError:
        advice = "install Sandbook's `dask` extra, or run `pip install distributed` in its environment"
        raise BadInput(f"--dask needs Dask: {advice}") from None
    if files:
        say("\n  ".join(["Each worker needs these files, at the same paths:", *map(str, files)]))
    try:
        connect: Any = distributed.Client
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BadInput(f"--dask {address}: no scheduler answers there ({error})") from None
    with client:  # when it closes, or this process dies, the scheduler cancels its runs
        workers = _check_workers(client, files)
        say(f"The cluster has {counted(workers, 'worker')}." if workers else "Waiting for the cluster's first worker.")
        yield _Cluster(client.get_executor(pure=False), out, at_once)


def _check_workers(client: Any, files: Sequence[Path]) -> int:
    names = [str(path) for path in files]
    try:
        answers = client.run(_sizes, names)
    except Exception as error:
        raise BadInput(f"a worker cannot run this release of Sandbook, which each one needs: {error!r}") from None
    for worker, sizes in answers.items():
        for name, ours, theirs in zip(names, _sizes(names), sizes, strict=True):
            if ours != theirs:
                raise BadInput(f"the worker {worker} {'lacks' if theirs is None else 'has a different'} {name}")
    return len(answers)


def _sizes(names: Sequence[str]) -> list[int | None]:
    return [os.path.getsize(name) if os.path.isfile(name) else None for name in names]


def _work(job: Job) -> tuple[Outcome, bytes]:
    """On a worker."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def should_stop() -> bool:
        """Dask cannot interrupt a task, and only marks it."""
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    archive = io.BytesIO()
    with tempfile.TemporaryDirectory(dir=worker.local_directory) as scratch:
        outcome = carry_out(job, folder := Path(scratch, "run").absolute(), should_stop)
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as files:
            for path in filter(Path.is_file, folder.rglob("*")):
                files.write(path, path.relative_to(folder))
    if outcome.failure:
        outcome = msgspec.structs.replace(outcome, failure=f"{outcome.failure} (on {socket.gethostname()})")
    return outcome, archive.getvalue()
