"""Before a start changes anything, holds the recovered exchange against what its clients were told.

The journal says what the exchange knows, and the outbound store what it has said. Where they disagree, the start stops
unless the operator accepts it. Wherever an id may have been given out and forgotten, a range of them is left unused.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from pathlib import Path

import structlog

from config.errors import BadInput
from config.runtime.disk import sync
from config.settings import Settings
from gateway.fix.codec import wire
from gateway.fix.codec.wire import Fields
from matching.commands import NotFound, SkipIds
from matching.engine import Engine
from matching.ids import format_order_id, parse_id, report_number
from matching.prices import ONE_DOLLAR
from sandbook.journal.recovery import Recovered, Rerun
from sandbook.output.text import printable
from sandbook.server.stores import FoundStore, find_store

log = structlog.get_logger()

# The system writes a file out within about a minute. The exchange takes many times that to use so many ids.
IDS_SKIPPED = 36**5
_MOST_ORDERS_NAMED = 20
_SKIP_OWED = "journal/ids-to-skip"  # an empty file, whose suffix says how far ahead the ids were


def audit(settings: Settings, engine: Engine, recovered: Recovered | None) -> SkipIds | None:
    """The command that must come before any id is given out, if one must. Raises `BadInput`."""
    store = find_store(settings, engine)
    found = _Audit(settings, engine, store)
    if recovered and recovered.rerun.differing:
        found.note_differences(recovered.rerun, recovered.header.release)
    else:
        found.check_for_a_lost_tail("the journal has lost its end" if recovered else "the journal is missing")

    if found.problems and not settings.accept_differences:
        raise BadInput(
            "\n".join(found.problems) + "\nNothing was changed. Restore the data directory from a copy, or start anew "
            "with --fresh, or trade on from what is left with --accept-differences"
        )
    for line in (line for problem in found.problems for line in problem.splitlines()):
        log.warning("accepted", difference=line.strip())
    if found.problems:  # the evidence is about to go, and this start may yet fail
        owing = settings.data_dir / f"{_SKIP_OWED}.{found.ids_ahead}"
        owing.parent.mkdir(exist_ok=True)
        owing.touch()
        sync(owing.parent)
    power_cut = bool(recovered and recovered.may_have_lost_its_tail)
    store.make_ready(power_cut)
    owed = [int(path.suffix[1:]) for path in settings.data_dir.glob(f"{_SKIP_OWED}.[0-9]*")]
    if not found.problems and not owed:
        if not power_cut:
            return None
        log.warning(
            "the machine may have gone down under the last run, and taken the journal's last seconds: have clients "
            "check their orders. With fsync under [journal], nothing is lost"
        )
    log.warning("ids and feed sequence numbers jump ahead, so that none is given out twice")
    return SkipIds(IDS_SKIPPED + max([found.ids_ahead, *owed]))


def note_ids_skipped(data_dir: Path) -> None:
    """Call it once the command that `audit` gave is safely on the disk."""
    for path in data_dir.glob(f"{_SKIP_OWED}.*"):
        path.unlink()


class _Audit:
    def __init__(self, settings: Settings, engine: Engine, store: FoundStore) -> None:
        self.problems = list(store.problems)
        self.ids_ahead = 0  # how far those that clients hold are beyond the engine's
        self._settings, self._engine, self._store = settings, engine, store
        self._note_told(store.last_report or 0)
        for comp_id in sorted(set(store.sessions) - {session.comp_id for session in settings.sessions}):
            if comp_id in engine.ports and (orders := engine.open_orders(comp_id)):
                log.warning(
                    "a session that is no longer configured still has open orders, and will get no report of them",
                    session=comp_id,
                    orders=orders,
                )

    def check_for_a_lost_tail(self, loss: str) -> None:
        told = self._told_after(self._engine.last_report)
        if self.ids_ahead:
            self.problems.append(
                f"{self._settings.data_dir}: {loss}. Clients were sent reports that it does not hold."
                + _listing(self._contradictions(told))
            )

    def note_differences(self, rerun: Rerun, release: str) -> None:
        contradicted = self._contradictions(self._told_after(rerun.first_report))
        batches = "1 batch" if rerun.differing == 1 else f"{rerun.differing:,} batches"
        self.problems.append(
            f"{self._settings.data_dir}: in {batches} of the journal, the commands now give other events than they "
            f"gave under release {release}. `sandbook replay` shows them."
            + _listing(contradicted | {name: "" for name in _orders_in(rerun) if name not in contradicted})
        )

    def _note_told(self, report: int, order_id: int = 0) -> None:
        self.ids_ahead = max(self.ids_ahead, report - self._engine.last_report, order_id - self._engine.last_order_id)

    def _told_after(self, number: int) -> dict[int, Fields]:
        """The last word on each order, by its id, among the reports after this one."""
        reports = [
            (own, wire.parse(message))
            for message in self._store.sent_after(number)
            if (own := report_number(parse_id(wire.field(message, b"17").decode("latin-1")) or 0)) > number
        ]
        told = {}
        for own, fields in sorted(reports, key=lambda report: report[0]):
            order_id = (fields.get("37") != "NONE" and parse_id(fields.get("37", ""))) or 0
            self._note_told(own, order_id)
            if order_id and "151" in fields:
                told[order_id] = fields
        return told

    def _contradictions(self, told: dict[int, Fields]) -> dict[str, str]:
        lines = {}
        for order_id, fields in told.items():
            said = _standing(int(fields["14"]), Decimal(fields["6"]), int(fields["151"]))
            name = fields.get("41", "") if fields["150"] in "46E" and "41" in fields else fields["11"]
            if said != (now := self._standing_now(order_id, name)):
                session = fields.get("9688") or fields.get("115", fields["56"])  # a drop copy names the order's own
                lines[f"{session} {name}"] = f" ({format_order_id(order_id)}): was told {said}; now {now}"
        return lines

    def _standing_now(self, order_id: int, cl_ord_id: str) -> str:
        try:
            view = self._engine.order(order_id)
        except NotFound:
            return "unknown"
        standing = _standing(view.filled, Decimal(view.value) / (ONE_DOLLAR * view.filled or 1), view.leaves)
        return standing if view.order.cl_ord_id == cl_ord_id else f"that id is {view.order.cl_ord_id}, with {standing}"


def _standing(filled: int, average: Decimal, leaves: int) -> str:
    return f"{filled} filled{f' at {average:.4f}' if filled else ''} and {leaves} open"


def _orders_in(rerun: Rerun) -> Iterator[str]:
    """Later batches may differ only in their ids, so the first is the one that names the cause."""
    for item in rerun.first_difference:
        terms = getattr(item, "order", None) or item
        name = getattr(terms, "orig_cl_ord_id", "") or getattr(terms, "cl_ord_id", "")
        if name and (session := getattr(terms, "session", "")):
            yield f"{session} {name}"


def _listing(orders: dict[str, str]) -> str:
    lines: Iterable[str] = (printable(name + told) for name, told in islice(orders.items(), _MOST_ORDERS_NAMED))
    if len(orders) > _MOST_ORDERS_NAMED:
        lines = (*lines, f"and {len(orders) - _MOST_ORDERS_NAMED:,} more")
    return " The orders concerned:" * bool(orders) + "".join(f"\n  {line}" for line in lines)
