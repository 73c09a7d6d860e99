"""Runs a journal again, and says where its events, or its fills under other rules, are not the run's."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from msgspec import json

from matching.calendar import format_time
from matching.commands import Refused
from matching.events import Event
from matching.ids import format_order_id
from matching.prices import format_fee, format_price
from sandbook.journal.reader import Reader
from sandbook.journal.records import Batch
from sandbook.journal.what_if import Difference, Outcome, WhatIf
from sandbook.orderspec import side_name

_MOST_BATCHES_SHOWN = 5
_MOST_LINES_SHOWN = 20  # of one batch's commands, and of its events


def replay(data_dir: Path, without: Sequence[str], say: Callable[[str], None]) -> bool:
    """Whether the events are the same. Raises `BadInput`."""
    reader = Reader(data_dir)
    engine = reader.engine(reader.oldest)
    what_if = WhatIf(reader.engine(reader.oldest), without) if without else None
    if reader.oldest > 1:
        say(f"Older history has been dropped: the replay begins at {format_time(engine.now)}.")
    commands = events = differing = 0
    for batch in reader.batches(reader.oldest):
        caused: list[Event] = []
        refusals = []
        for time, command in batch.commands:
            try:
                as_run = engine.apply(time, command)
            except Refused as refusal:
                refusals.append(f"  now refused: {refusal}")
                continue
            caused += as_run
            if what_if:
                what_if.follow(time, command, as_run)
        if refusals or not batch.matches(caused):
            differing += 1
            if differing <= _MOST_BATCHES_SHOWN:
                for line in (*_mismatch(commands + 1, batch, caused), *refusals):
                    say(line)
        commands += len(batch.commands)
        events += len(caused)
    verdict = f"{differing:,} batches differ from the journal" if differing else "all as the journal recorded them"
    say(f"Replayed {commands:,} commands into {events:,} events: {verdict}.")
    if what_if:
        for line in _comparison(what_if, f"without {', '.join(without)}"):
            say(line)
    return not differing and not (what_if and what_if.differing)


def _mismatch(number: int, batch: Batch, caused: Sequence[Event]) -> Iterator[str]:
    yield (
        f"The batch from command {number:,}, at {format_time(batch.commands[0][0])}, gave {batch.events} events "
        f"and now gives {len(caused)}, with another digest:"
    )
    yield from (f"  command {json.encode(command).decode()}" for _, command in batch.commands[:_MOST_LINES_SHOWN])
    yield from (f"  event   {json.encode(event).decode()}" for event in caused[:_MOST_LINES_SHOWN])


def _comparison(what_if: WhatIf, label: str) -> Iterator[str]:
    differences = list(what_if.differences())
    for difference in differences:
        order = difference.order
        limit = f" at {format_price(order.price)}" if order.price else ""
        yield ""
        yield (
            f"{order.session} {order.cl_ord_id} ({format_order_id(difference.order_id)}): "
            f"{side_name(order)} {order.qty} {order.symbol}{limit}"
        )
        for name, outcome in (("as run", difference.as_run), (label, difference.what_if)):
            yield from (f"  {name + ':':<{len(label) + 1}} {line}" for line in _outcome(outcome))
    yield ""
    yield from _totals(differences, label)
    if what_if.impossible:
        yield f"Control commands that would have found nothing to act on: {what_if.impossible:,}."
    yield (
        f"{label.capitalize()}: {len(differences):,} orders differ in fills, fees or rejection, "
        f"and {what_if.differing:,} commands give other events."
    )


def _outcome(outcome: Outcome) -> list[str]:
    lines = [
        f"{format_time(fill.time)[:23]} {fill.qty} at {format_price(fill.price)} on {fill.contra}, "
        f"{fill.liquidity.name.lower()}, code {fill.fee_code}, fee {format_fee(fill.fee)}"
        for fill in outcome.fills.values()
    ]
    return lines or [f"rejected: {outcome.rejection}" if outcome.rejection else "no fills"]


def _totals(differences: Sequence[Difference], label: str) -> Iterator[str]:
    shares: Counter[str] = Counter()
    fees: Counter[str] = Counter()
    for difference in differences:
        for sign, outcome in ((-1, difference.as_run), (1, difference.what_if)):
            shares[difference.order.session] += sign * sum(fill.qty for fill in outcome.fills.values())
            fees[difference.order.session] += sign * sum(fill.fee for fill in outcome.fills.values())
    for session in sorted(shares):
        change = "+" * (fees[session] >= 0) + format_fee(fees[session])
        yield f"{session}, {label}: {shares[session]:+,} shares filled, {change} in fees"
