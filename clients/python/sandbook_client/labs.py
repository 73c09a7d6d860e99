"""The labs that one pytest process uses, and what makes a used one as good as new."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sandbook_client.errors import SandbookError
from sandbook_client.lab import Lab
from sandbook_client.launch import LocalLab

_KEPT_RUNNING = 3
_LONG_JOURNAL = 2**22  # bytes. A report replays all of it, which from here on takes longer than a new start


@dataclass(frozen=True)
class SharedLab:
    """A lab, and the seed and speed that it had before any test."""

    lab: Lab
    seed: int
    speed: float

    @classmethod
    def of(cls, lab: Lab) -> "SharedLab":
        return cls(lab, lab.exchange().first_seed, lab.clock().speed)

    def renew(self, seed: int | None = None) -> Lab:
        lab = self.lab
        lab.set_speed(0)
        lab.reset(seed=self.seed if seed is None else seed)
        if (pitch := lab.feed()["pitch"]) and pitch["ports"]:
            lab.clear_packet_faults()
        for session in lab.sessions():
            if not session.logged_on and (session.next_in, session.next_out) != (1, 1):
                lab.set_sequence(session.comp_id, next_in=1, next_out=1)
        lab.set_speed(self.speed)
        return lab


class Labs:
    """One for each set of options. Only those used last are kept running."""

    def __init__(self, start: Callable[[Mapping[str, object]], LocalLab]) -> None:
        self._start = start
        self._running: dict[str, tuple[LocalLab, SharedLab]] = {}
        self._borrowed: SharedLab | None = None

    def at(self, url: str) -> SharedLab:
        """One that somebody else started."""
        self._borrowed = self._borrowed or SharedLab.of(Lab(url))
        return self._borrowed

    def with_options(self, options: Mapping[str, object]) -> SharedLab:
        key = repr(sorted(options.items()))
        if key in self._running and _is_spent(self._running[key][0]):
            self._stop(key)
        if key not in self._running:
            if len(self._running) == _KEPT_RUNNING:
                self._stop(next(iter(self._running)))
            lab = self._start(options)
            self._running[key] = lab, SharedLab.of(lab)
        self._running[key] = self._running.pop(key)
        return self._running[key][1]

    def stop(self) -> None:
        for key in list(self._running):
            self._stop(key)
        if self._borrowed:
            with contextlib.suppress(SandbookError):
                self._borrowed.lab.set_speed(self._borrowed.speed)

    def _stop(self, key: str) -> None:
        self._running.pop(key)[0].stop()


def _is_spent(lab: LocalLab) -> bool:
    """An earlier test has ended it, or it has a long journal and no client that would miss it."""
    if lab.is_over or lab.child.wait(0) is not None:
        return True
    size = sum(path.stat().st_size for path in lab.data_dir.glob("journal/*.commands"))
    return size > _LONG_JOURNAL and not any(session.logged_on for session in lab.sessions())
