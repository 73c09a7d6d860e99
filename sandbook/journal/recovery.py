"""A restart: the newest snapshot, and the commands since, applied again."""

from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

import structlog

from config.errors import BadInput
from matching.commands import Refused
from matching.engine import Engine
from matching.events import Event
from sandbook.journal.reader import Reader
from sandbook.journal.records import Batch, Header, Seal

log = structlog.get_logger()


@dataclass(frozen=True)
class Recovered:
    engine: Engine
    events: list[Event]  # since the snapshot
    commands: int  # likewise
    header: Header  # of the last segment
    whole: Seal  # that segment, up to the end of its last whole record
    torn: int  # bytes after that


def recover(data_dir: Path) -> Recovered:
    """Checks every file, and changes none. Raises `BadInput`."""
    reader = Reader(data_dir)
    reader.check_older_snapshots()
    engine = reader.engine(reader.newest)
    events: list[Event] = []
    commands = differing = 0
    for segment in reader.segments(reader.oldest):
        if segment.header.number < reader.newest:
            continue
        for batch in segment.batches():
            caused = apply_batch(engine, batch)
            differing += not batch.matches(caused)
            commands += len(batch.commands)
            events += caused
    if differing:
        log.warning(
            "the journal's commands now give other events than when they were written: see `sandbook replay`",
            batches=differing,
            written_by=segment.header.release,
        )
    whole = Seal(segment.end, crc32(segment.data[: segment.end]))
    return Recovered(engine, events, commands, segment.header, whole, len(segment.data) - segment.end)


def apply_batch(engine: Engine, batch: Batch) -> list[Event]:
    events: list[Event] = []
    for time, command in batch.commands:
        try:
            events += engine.apply(time, command)
        except Refused as refusal:
            raise BadInput(f"this release refuses a {type(command).__name__} in the journal: {refusal}") from None
    return events
