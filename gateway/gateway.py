"""The FIX gateway: requests go to the core as commands, and the core's reports go to their sessions."""

import asyncio
import functools
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import structlog

from config.errors import BadInput
from config.sessions import FixSettings, SessionKind, SessionSettings
from gateway.faults import Clear, Disconnect, Fault, Logout, Silence, TestRequest, UnsolicitedCancel
from gateway.fix.checkpoint import Checkpoint, Mark
from gateway.fix.drop_copy import DROP_KINDS, DropCopier
from gateway.fix.order_entry import OrderEntry
from gateway.fix.session.fix_session import FixSession, Peer
from gateway.fix.session.front_door import FrontDoor
from gateway.port_controls import PortControls
from gateway.views import Finding, RefusedLogon, SessionView, WireEvent
from matching.calendar import Phase
from matching.commands import Command, Conflict, ForceCancel, NotFound, Refused
from matching.core import Core
from matching.events import Accepted, Cancelled, Event, Filled, PhaseChanged, Report, WasReset
from matching.ids import format_exec_id, report_number

log = structlog.get_logger()

MAX_SEQUENCE_NUMBER = 999_999_999
MAX_CANCELLED_AT_SHUTDOWN = 10_000  # orders; more would outlast the three seconds that a shutdown may take
_POSS_RESEND = "97=Y\x01"
_ROUTINE = (Accepted, Filled, Cancelled)
_SEARCHED_FOR_A_LIVE_ORDER = 1_000


class ReportFailed(Exception):
    """A report is in the journal, and a fault of ours kept it from its session."""


class Gateway:
    def __init__(
        self,
        core: Core,
        sessions: Sequence[SessionSettings],
        fix: FixSettings,
        *,
        host: str,
        port: int,
        store_dir: Path | None,
    ) -> None:
        self.on_latency: Callable[[float], None] | None = None  # seconds from a batch's first request to its answers
        self._core, self._engine, self._store_dir = core, core.engine, store_dir
        venue, seed = core.engine.rules.rulebook.venue, core.engine.seed
        self._door = FrontDoor(self, venue, sessions, fix, host=host, port=port, store_dir=store_dir, seed=seed)
        self.taps = self._door.taps
        self._desks: dict[str, OrderEntry] = {}
        self._checkpoint: Checkpoint | None = None
        self._copier = DropCopier()
        self._batch_began = 0.0
        self._cancels_wait_for_restart = False

    @property
    def port(self) -> int:
        return self._door.port

    @property
    def refusals(self) -> int:
        return self._door.refusals

    async def open(self, recovered: Sequence[Event] = (), *, may_drop_reports: bool = False) -> None:
        """Bring the stores up to the journal, where the engine must stand. `recovered` follows the last snapshot."""
        self._checkpoint = Checkpoint(self._store_dir) if self._store_dir else None
        await self._door.open()
        try:
            self._open_desks()
            if self._checkpoint:
                self._recover(self._checkpoint, recovered, may_drop_reports)
        except OSError as error:
            await self.stop()
            raise BadInput(f"cannot write to {self._store_dir}: {error}") from None
        except BadInput:
            await self.stop()
            raise
        self._core.subscribers.insert(0, self._publish)  # no answer waits for a feed
        self._core.on_stop.append(self._stop_trading)

    async def start(self) -> None:
        for desk in self._desks.values():
            if self._engine.open_orders(desk.line.comp_id):
                desk.disconnected("cancel on disconnect, at a restart")
        self._core.flush()
        await self._door.start()

    async def stop(self) -> None:
        connected = (comp_id for comp_id, desk in self._desks.items() if desk.line.connection)
        if (orders := sum(map(self._engine.open_orders, connected))) > MAX_CANCELLED_AT_SHUTDOWN:
            self._cancels_wait_for_restart = True
            log.info("cancel on disconnect is left to the restart", open_orders=orders)
        await self._door.stop()
        if self._publish in self._core.subscribers:
            self._core.subscribers.remove(self._publish)
            self._core.on_stop.remove(self._stop_trading)
        self._desks.clear()
        if self._checkpoint:
            self._checkpoint.close()

    def _open_desks(self) -> None:
        for comp_id, line in self._door.lines.items():
            is_down = functools.partial(self._drop_copy_is_down, comp_id)
            self._desks[comp_id] = OrderEntry(line, self._core, self._checkpoint, is_down)
        drops = [desk for desk in self._desks.values() if desk.settings.kind in DROP_KINDS]
        for desk in self._desks.values():
            if desk.settings.kind is SessionKind.ORDER:
                desk.copies = [drop for drop in drops if drop.settings.firm_name == desk.settings.firm_name]

    def _drop_copy_is_down(self, comp_id: str) -> bool:
        desk = self._desks[comp_id]
        cutoff = time.monotonic() - (desk.settings.drop_copy_grace_seconds or 0)
        return all(drop.absent_since is not None and drop.absent_since <= cutoff for drop in desk.copies)

    def _recover(self, checkpoint: Checkpoint, recovered: Sequence[Event], may_drop_reports: bool) -> None:
        last_report = self._engine.last_report
        stored = last_report if checkpoint.stored is None else checkpoint.stored
        doubtful = [event for event in recovered if isinstance(event, Report) and report_number(event.exec_id) > stored]
        for comp_id, desk in self._desks.items():
            mark, session = checkpoint.marks.get(comp_id, Mark(comp_id)), desk.line.session
            desk.use_sub_ids(mark.sub_ids)
            is_new = session.getExpectedSenderNum() == 1  # as it also is once a damaged one has been moved aside
            desk.mark = Mark(comp_id, sub_ids=mark.sub_ids, sent=0 if is_new else mark.sent)
            self._copier.catch_up(desk, self._engine, doubtful)
            if 0 < mark.seq < session.getExpectedTargetNum() and mark.is_unapplied(self._engine):
                log.warning("requests were not journalled, and will be asked for", session=comp_id, first=mark.seq)
                session.setNextTargetMsgSeqNum(mark.seq)
        if self._send([report for report in doubtful if self._can_word(report, may_drop_reports)], _POSS_RESEND):
            log.warning("reports may not have been stored, and are sent again", count=len(doubtful))
        checkpoint.begin(last_report, [desk.mark for desk in self._desks.values()])

    def _can_word(self, report: Report, may_drop: bool) -> bool:
        """If the fault that stopped the last run is still there, the operator decides, and no other report is lost."""
        try:
            if desk := self._desks.get(report.session):
                for each in (desk, *desk.copies):
                    if body := each.reporter.encode(report):
                        each.line.prepare(body)
        except Exception as error:
            what = f"report {format_exec_id(report.exec_id)} to {report.session}"
            if not may_drop:
                raise BadInput(
                    f"{what} still cannot be written ({error!r}). This is a fault in Sandbook: give "
                    "--accept-differences to send all the other reports, and leave that one in the log"
                ) from None
            log.error(f"{what} cannot be written, and is left out", report=repr(report), exc_info=error)
            return False
        return True

    # The front door's application

    def on_logon(self, line: FixSession) -> None:
        self._desks[line.comp_id].logged_on()

    def on_logout(self, line: FixSession) -> None:
        if not self._cancels_wait_for_restart:
            self._desks[line.comp_id].disconnected()

    def on_message(self, line: FixSession, text: str) -> None:
        if not self._batch_began:
            self._batch_began = time.perf_counter()
        try:
            if line.connection:
                self._desks[line.comp_id].receive(text, line.connection)
        except OSError as error:  # of the checkpoint
            self._core.stop(error)

    def flush(self) -> None:
        self._core.flush()
        if self._batch_began and self.on_latency:
            self.on_latency(time.perf_counter() - self._batch_began)
        self._batch_began = 0.0

    # The core's subscriber

    def _publish(self, events: Sequence[Event]) -> None:
        try:
            if (reached := self._send(events)) and self._checkpoint:
                for desk in reached:
                    desk.note_stored()
                self._checkpoint.mark_stored(self._engine.last_report)
        except OSError as error:
            self._core.stop(error)
        except Exception as error:  # the checkpoint has not moved, so the restart sends the whole batch
            failure = ReportFailed("a report could not be written")
            failure.__cause__ = error
            self._core.stop(failure)

    def _send(self, events: Sequence[Event], flags: str = "") -> set[OrderEntry]:
        """Returns the sessions that have been sent something."""
        desks, reached, outgoing = self._desks, set[OrderEntry](), list[tuple[FixSession, str]]()
        for event in events:
            if isinstance(event, Report):
                if desk := desks.get(event.session):
                    if body := desk.reporter.encode(event):
                        reached.add(desk)
                        outgoing.append((desk.line, body + flags))
                    if type(event) not in _ROUTINE:
                        desk.note(event)
                    if desk.copies:
                        for drop, body in self._copier.copies(event, desk, flags):
                            reached.add(drop)
                            outgoing.append((drop.line, body))
            elif type(event) is PhaseChanged or type(event) is WasReset:
                _hand_over(outgoing)  # sequence numbers may be about to restart
                self._follow(event)
        _hand_over(outgoing)
        for desk in reached:
            desk.line.flush()
        return reached

    def _follow(self, event: PhaseChanged | WasReset) -> None:
        for desk in self._desks.values():
            line = desk.line
            if isinstance(event, WasReset):
                line.faults.start_over(self._core.engine.seed)
            elif event.phase is Phase.ORDER_ENTRY and desk.settings.reset_daily:
                if line.connection:
                    line.connection.farewell = "sequence numbers restart for the new day"
                line.restart_numbers()

    def _stop_trading(self, cause: Exception) -> None:
        self._door.close_to_all(f"trading has stopped: {cause}")

    # What the control API shows and does

    def sessions(self) -> list[SessionView]:
        return [self.session(comp_id) for comp_id in self._desks]

    def session(self, comp_id: str) -> SessionView:
        desk = self._desk(comp_id)
        line, settings, connection = desk.line, desk.settings, desk.line.connection
        return SessionView(
            comp_id=comp_id,
            firm=settings.firm_name,
            mpid=settings.mpid,
            kind=settings.kind.value,
            strict=settings.strict,
            logged_on=connection is not None,
            ready=connection is not None and connection.ready,
            address=connection.address if connection else None,
            next_in=line.session.getExpectedTargetNum(),
            next_out=line.session.getExpectedSenderNum(),
            messages_in=line.messages_in,
            messages_out=line.messages_out,
            orders=desk.orders,
            open_orders=self._engine.open_orders(comp_id),
            rejects=dict(desk.rejects),
            faults=line.faults.in_force(),
        )

    def controls(self, comp_id: str) -> PortControls:
        return self._desk(comp_id).controls

    def refused_logons(self) -> list[RefusedLogon]:
        return list(self._door.refused)

    def messages(self, comp_id: str) -> list[WireEvent]:
        return self._desk(comp_id).line.recent()

    def review(self, comp_id: str) -> list[Finding]:
        return self._desk(comp_id).line.review.findings()

    def set_sequence(self, comp_id: str, next_in: int | None = None, next_out: int | None = None) -> None:
        desk = self._desk(comp_id)
        if any(number is not None and not 1 <= number <= MAX_SEQUENCE_NUMBER for number in (next_in, next_out)):
            raise Refused(f"a sequence number must be from 1 to {MAX_SEQUENCE_NUMBER}")
        if next_in:
            desk.line.session.setNextTargetMsgSeqNum(next_in)
        if next_out:
            desk.set_next_out(next_out)

    def inject(self, comp_id: str, fault: Fault, *, execute: Callable[[Command], object] | None = None) -> None:
        """A source, which may not call the core, gives its own `execute` for any command that the fault needs."""
        line = self._desk(comp_id).line
        match fault:
            case Disconnect():
                self._door.disconnect(self._connection(line), "dropped by a fault")
                if execute is None:
                    self._core.flush()  # its cancels
            case Logout(text=text):
                self._connection(line).log_out(text)
            case TestRequest(id=request_id):
                self._connection(line).send_test_request(request_id)
            case UnsolicitedCancel(cl_ord_id=name, reason=reason, text=text):
                (execute or self._core.execute)(ForceCancel(self._live_order(comp_id, name), reason, text))
            case Clear():
                line.faults.clear()
            case _:
                line.faults.arm(fault)
                if isinstance(fault, Silence) and fault.seconds:
                    asyncio.get_running_loop().call_later(fault.seconds, line.faults.end_silence, fault)
        log.info("fault injected", session=comp_id, fault=repr(fault))

    def _desk(self, comp_id: str) -> OrderEntry:
        if comp_id not in self._desks:
            raise NotFound(f"there is no FIX session {comp_id[:40]!r}")
        return self._desks[comp_id]

    def _connection(self, line: FixSession) -> Peer:
        if line.connection is None:
            raise Conflict(f"{line.comp_id} is not logged on")
        return line.connection

    def _live_order(self, comp_id: str, name: str) -> int:
        if name:
            view = self._engine.live_order(comp_id, name)
        else:
            recent = self._engine.recent_orders(_SEARCHED_FOR_A_LIVE_ORDER, comp_id)
            view = max((view for view in recent if view.leaves), key=lambda view: view.order_id, default=None)
        if view is None:
            raise NotFound(f"{comp_id} has no live order {name[:40]!r}" if name else f"{comp_id} has no live order")
        return view.order_id


def _hand_over(outgoing: list[tuple[FixSession, str]]) -> None:
    """Writing a whole batch and then sending it is quicker than taking turns, which costs the processor its caches."""
    for line, body in outgoing:
        line.send(body)
    outgoing.clear()
