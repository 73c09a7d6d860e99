"""The outbound store as a start finds it: whole, damaged, or still in release 1's files. And how each is made ready."""

import shutil
from collections.abc import Iterable, Iterator

import structlog
from msgspec import structs

from config.runtime.disk import draft, publish
from config.settings import Settings
from gateway.fix import release_1
from gateway.store.outbound import OutboundStore, build
from gateway.store.segments import CHECKPOINT, Damaged, Entry, Write, salvage
from matching.engine import Engine
from sandbook.journal.files import Files, set_aside

log = structlog.get_logger()

NUMBERS_SKIPPED = 10_000_000  # more than a session is sent before the system writes a file out


class FoundStore:
    """One that is whole, or missing. Nothing is changed before `make_ready`."""

    def __init__(self, settings: Settings) -> None:
        self.problems: list[str] = []
        self.sessions: list[str] = []
        self.last_report: int | None = None
        self._files, self._megabytes = Files(settings.data_dir), settings.fix.max_store_megabytes

    def sent_after(self, last_report: int) -> Iterator[bytes]:
        """At least the messages with later reports."""
        if last_report < (self.last_report or 0):
            for write in salvage(self._files.store):
                if write.last_report > last_report:
                    yield from (message for entry in write.entries for message in entry.messages)

    def make_ready(self, power_cut: bool) -> None:
        if self._files.release_1_stores.exists():
            folder = set_aside(self._files.data_dir, [self._files.release_1_stores])
            log.info("release 1's FIX stores have been taken over, and its files may be deleted", at=str(folder))
        if power_cut and self.sessions:
            self._skip_numbers()

    def _skip_numbers(self) -> None:
        """A number that a client has seen would hide the message that took it next. A gap fill covers the jump."""
        store = OutboundStore(self._files.store, self._megabytes, fsync=True)
        try:
            store.open()
            store.write(_skipping(store.last_report or 0, store.standings()))
        finally:
            store.close()

    def _replace_with(self, writes: Iterable[Write], megabytes: int) -> None:
        folder = self._files.store
        shutil.rmtree(draft(folder), ignore_errors=True)
        build(draft(folder), writes, megabytes)
        if aside := set_aside(self._files.data_dir, [folder]):
            log.warning("the damaged store was moved aside, and what could be read of it is kept", to=str(aside))
        publish(folder)


class _DamagedStore(FoundStore):
    def __init__(self, settings: Settings, damage: Damaged) -> None:
        super().__init__(settings)
        self.problems.append(f"{damage}. Some messages can no longer be resent, so have clients check their orders.")
        self._latest: dict[str, Entry] = {}
        for write in salvage(self._files.store):
            self._latest |= {entry.session: entry for entry in write.entries}
            self.last_report = write.last_report if self._latest else None
        self.sessions = list(self._latest)

    def make_ready(self, power_cut: bool) -> None:
        self._replace_with(self._writes(), self._megabytes)
        super().make_ready(power_cut=False)

    def _writes(self) -> Iterator[Write]:
        if self.last_report is not None:
            yield from salvage(self._files.store)
            yield _skipping(self.last_report, self._latest.values())


class _Release1Stores(FoundStore):
    def __init__(self, settings: Settings, engine: Engine) -> None:
        super().__init__(settings)
        self._engine, folder = engine, self._files.release_1_stores
        marks: dict[str, release_1.Mark] = {}
        try:
            self.last_report, marks = release_1.read_checkpoint(folder / CHECKPOINT)
        except FileNotFoundError:
            log.warning("the FIX checkpoint is missing: if the last run was killed, have clients check their orders")
        except Damaged as error:
            self.problems.append(f"{error}. Without it, the last requests before a kill may go unanswered.")
        self._stores = release_1.QuickFixStore.all_in(folder, marks)
        self._whole = [store for store in self._stores if self._is_whole(store)]
        self.sessions = [store.comp_id for store in self._whole]
        for comp_id in sorted(marks.keys() - {store.comp_id for store in self._stores}):
            log.warning("a FIX store is missing: have its client log on with 141=Y", session=comp_id)

    def _is_whole(self, store: release_1.QuickFixStore) -> bool:
        if damage := store.damage():
            consequence = f"{store.comp_id} gets no resends and must log on with ResetSeqNumFlag (141=Y)"
            self.problems.append(f"{damage}. Without that store, {consequence}.")
        elif cause := store.mismatch():
            log.warning(
                "a FIX store does not end at its sequence number. Unless that was set through the API, the store was "
                "cut: have its client check its orders, and log on with 141=Y",
                session=store.comp_id,
                cause=cause,
            )
        return not damage

    def sent_after(self, last_report: int) -> Iterator[bytes]:
        for store in self._stores:
            yield from store.sent()

    def make_ready(self, power_cut: bool) -> None:
        stored = self._engine.last_report if self.last_report is None else self.last_report
        writes = (write for store in self._whole for write in store.writes(self._engine, stored))
        size = sum(path.stat().st_size for path in self._files.release_1_stores.iterdir())
        self._replace_with(writes, max(self._megabytes, size >> 19))  # with room for them all
        super().make_ready(power_cut)


def find_store(settings: Settings, engine: Engine) -> FoundStore:
    """The engine must stand at the journal's end. Raises `BadInput` for a newer format."""
    files = Files(settings.data_dir)
    if files.release_1_stores.exists() and not files.store.exists():
        return _Release1Stores(settings, engine)
    try:
        store = OutboundStore(files.store, settings.fix.max_store_megabytes)
    except Damaged as damage:
        return _DamagedStore(settings, damage)
    found = FoundStore(settings)
    found.last_report, found.sessions = store.last_report, [entry.session for entry in store.standings()]
    if engine.last_seq and not found.sessions:
        log.warning("the outbound store is missing: have clients log on with 141=Y", folder=str(files.store))
    elif found.sessions and not (files.store / CHECKPOINT).exists():
        log.warning("the outbound store's checkpoint is missing, so a cut would not show", folder=str(files.store))
    return found


def _skipping(last_report: int, latest: Iterable[Entry]) -> Write:
    return Write(
        last_report, [structs.replace(each, first=each.next_out + NUMBERS_SKIPPED, messages=[]) for each in latest]
    )
