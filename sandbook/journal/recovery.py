"""A restart: the newest snapshot, and the commands since, applied again and held against their digests."""

from dataclasses import dataclass, field
from pathlib import Path
from zlib import crc32

import structlog

from config.runtime.records import Seal
from matching.commands import Command, Refused
from matching.engine import Engine
from matching.events import Event
from sandbook.journal.boot import this_boot
from sandbook.journal.reader import Reader
from sandbook.journal.records import Header

log = structlog.get_logger()


@dataclass
class Rerun:
    """What came of applying the commands since a snapshot."""

    engine: Engine
    first_report: int = 0  # the number of the last one before them
    commands: int = 0
    events: list[Event] = field(default_factory=list)  # of the batches that gave what they first gave
    differing: int = 0  # the other batches
    first_difference: list[Command | Event] = field(default_factory=list)  # its commands, and the events of today


@dataclass(frozen=True)
class Recovered:
    rerun: Rerun
    header: Header  # of the last segment
    whole: Seal  # that segment, up to the end of its last whole record
    torn: int  # bytes after that
    from_release_1: bool  # the snapshot is

    @property
    def engine(self) -> Engine:
        return self.rerun.engine

    @property
    def may_have_lost_its_tail(self) -> bool:
        return self.header.unsynced_on not in ("", this_boot())


def recover(data_dir: Path) -> Recovered:
    """Checks every file, and changes none. Raises `BadInput`."""
    reader = Reader(data_dir)
    reader.check_older_snapshots()
    from_release_1 = False
    for last in reader.segments(reader.oldest):
        from_release_1 |= last.header.number == reader.newest and last.header.recording is None
    rerun = _rerun(reader, reader.engine(reader.newest))
    if rerun.differing and from_release_1:
        rerun = _from_an_older_snapshot(reader) or rerun
    whole = last.whole()
    return Recovered(rerun, last.header, Seal(len(whole), crc32(whole)), len(last.data) - len(whole), from_release_1)


def _rerun(reader: Reader, engine: Engine) -> Rerun:
    rerun = Rerun(engine, engine.last_report)
    for batch in reader.batches(reader.newest):
        caused: list[Event] = []
        refused = False
        for time, command in batch.commands:
            try:
                caused += engine.apply(time, command)
            except Refused:
                refused = True
        rerun.commands += len(batch.commands)
        if not refused and batch.matches(caused):
            rerun.events += caused
        else:
            rerun.differing += 1
            rerun.first_difference = rerun.first_difference or [*(command for _, command in batch.commands), *caused]
    return rerun


def _from_an_older_snapshot(reader: Reader) -> Rerun | None:
    """Release 1's snapshots leave out some of what decided its fills. The commands that came before bring it back."""
    for number in reversed(reader.snapshots[:-1]):
        log.info("the newest snapshot does not give the journal's events: trying an older one", snapshot=number)
        engine = reader.engine(number)
        try:
            for batch in reader.batches(number, until=reader.newest):
                for time, command in batch.commands:
                    engine.apply(time, command)
        except Refused:
            continue
        if not (rerun := _rerun(reader, engine)).differing:
            return rerun
    return None
