"""The FIX gateway: requests go to the core as commands, and the core's reports go to their sessions."""

import asyncio
import functools
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import structlog

from config.errors import BadInput
from config.lockstep import LockstepSettings
from config.sessions import FixSettings, SessionKind, SessionSettings
from gateway.faults import Clear, Disconnect, Fault, Logout, Silence, TestRequest, UnsolicitedCancel
from gateway.fix.codec.outgoing import with_header_fields
from gateway.fix.codec.wire import SOH, Fields
from gateway.fix.drop_copy import DROP_KINDS, DropCopier
from gateway.fix.lockstep.driver import Lockstep
from gateway.fix.market_data.service import MarketData, is_served
from gateway.fix.market_data.subscriber import Outgoing
from gateway.fix.order_entry import OrderEntry
from gateway.fix.order_status import order_status
from gateway.fix.session.fix_session import FixSession, Peer
from gateway.fix.session.front_door import FrontDoor
from gateway.port_controls import PortControls
from gateway.store.outbound import OutboundStore
from gateway.store.outbox import Outbox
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
        fsync: bool = False,
    ) -> None:
        self.on_latency: Callable[[float], None] | None = None  # seconds from a batch's first request to its answers
        self._core, self._engine, self._store_dir = core, core.engine, store_dir
        self._outbox = Outbox(OutboundStore(store_dir, fix.max_store_megabytes, fsync=fsync), self._store_failed)
        self._door = FrontDoor(self, core, sessions, fix, host=host, port=port, outbox=self._outbox)
        self.taps = self._door.taps
        self.market_data = MarketData(core, fix, self._order_status)
        self._lockstep: Lockstep | None = None
        self._desks: dict[str, OrderEntry] = {}
        self._asking: list[FixSession] = []  # those with requests that the journal does not yet hold
        self._flushing = False
        self._copier = DropCopier()
        self._batch_began = 0.0
        self._cancels_wait_for_restart = False
        self._leaving: list[OrderEntry] = []  # at a lockstep run's end: cancels take this order, whoever leaves first

    @property
    def port(self) -> int:
        return self._door.port

    @property
    def refusals(self) -> int:
        return self._door.refusals

    async def open(self, recovered: Sequence[Event] = (), *, may_drop_reports: bool = False) -> None:
        """Bring the store up to the journal, where the engine must stand. `recovered` follows the last snapshot."""
        await self._door.open()
        try:
            self._outbox.store.open()
            self._open_desks()
            self._recover(recovered, may_drop_reports)
        except OSError as error:
            await self.stop()
            raise BadInput(f"cannot write to {self._store_dir or 'the temporary folder'}: {error}") from None
        except BadInput:
            await self.stop()
            raise
        self._core.subscribers.insert(0, self._publish)  # no answer waits for a feed
        self._core.on_stop.append(self._stop_trading)

    def enter_lockstep(self, settings: LockstepSettings) -> Lockstep:
        """Between `open` and `start`. The caller runs the result."""
        self._lockstep = Lockstep(self._core, self._door, self.market_data, settings)
        return self._lockstep

    def close_to_all(self, reason: str) -> None:
        """Log every client out, and admit no more."""
        if self._lockstep and not self._leaving:
            self._leaving = [desk for desk in self._desks.values() if desk.line.session.isLoggedOn()]
        self._door.close_to_all(reason)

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
        self._outbox.store.close()

    def _open_desks(self) -> None:
        for comp_id, line in self._door.lines.items():
            is_down = functools.partial(self._drop_copy_is_down, comp_id)
            self._desks[comp_id] = OrderEntry(line, self._core, is_down)
            line.requests = functools.partial(self._engine.requests, comp_id)
        drops = [desk for desk in self._desks.values() if desk.settings.kind in DROP_KINDS]
        for desk in self._desks.values():
            if desk.settings.kind is SessionKind.ORDER:
                desk.copies = [drop for drop in drops if drop.settings.firm_name == desk.settings.firm_name]

    def _drop_copy_is_down(self, comp_id: str) -> bool:
        desk = self._desks[comp_id]
        cutoff = self._core.clock.seconds() - (desk.settings.drop_copy_grace_seconds or 0)
        return all(drop.absent_since is not None and drop.absent_since <= cutoff for drop in desk.copies)

    def _recover(self, recovered: Sequence[Event], may_drop_reports: bool) -> None:
        """A batch is journalled before its reports are stored, so a kill can leave some that never were."""
        last_report, stored = self._engine.last_report, self._outbox.store.last_report
        stored = last_report if stored is None else stored
        owed = [event for event in recovered if isinstance(event, Report) and report_number(event.exec_id) > stored]
        for comp_id, desk in self._desks.items():
            desk.line.resume(self._engine.last_seq.get(comp_id, 0))
            desk.use_sub_ids(desk.line.sub_ids)
            self._copier.catch_up(desk, self._engine, owed)
        for change in self._engine.trade_changes():
            if report_number(change.exec_id) <= stored and (origin := self._desks.get(change.session)):
                for each in (origin, *origin.copies):
                    each.reporter.recall(change)
        try:
            self._send([report for report in owed if self._can_word(report, may_drop_reports)], _POSS_RESEND)
        except BadInput:
            self._outbox.discard()
            raise
        self._outbox.flush(last_report)
        if isinstance(self._core.failure, OSError):
            raise self._core.failure
        if count := sum(report.session in self._desks for report in owed):
            log.warning("reports may not have been stored, and are sent again", count=count)

    def _can_word(self, report: Report, may_drop: bool) -> bool:
        """If the fault that stopped the last run is still there, the operator decides, and no other report is lost."""
        try:
            if desk := self._desks.get(report.session):
                for each in (desk, *desk.copies):
                    each.reporter.encode(report)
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
        self.market_data.disconnected(line.comp_id)
        if self._cancels_wait_for_restart:
            return
        if (desk := self._desks[line.comp_id]) not in self._leaving:
            desk.disconnected()
        while self._leaving and not self._leaving[0].line.session.isLoggedOn():
            self._leaving.pop(0).disconnected()

    def on_message(self, line: FixSession, text: str) -> None:
        if not line.has_unanswered:
            self._batch_began = self._batch_began or time.perf_counter()
            line.has_unanswered = True
            self._asking.append(line)
        if not line.connection:
            return
        if "\x0135=D\x01" not in text and is_served(line.settings, text.split(SOH, 3)[2].removeprefix("35=")):
            self.market_data.receive(line, text)
        else:
            self._desks[line.comp_id].receive(text, line.connection)

    def _order_status(self, comp_id: str, request: Fields) -> str:
        desk = self._desks[comp_id]
        return order_status(self._engine, desk.reporter, desk.settings, request)

    def flush(self) -> None:
        if self._flushing:  # a session message that the batch itself has caused
            return
        self._flushing = True
        try:
            self._core.flush()
        finally:
            self._flushing = False
        while self._asking and not self._core.failure and not self._core.has_waiting:
            self._asking.pop().has_unanswered = False
        if self._batch_began and self.on_latency:
            self.on_latency(time.perf_counter() - self._batch_began)
        self._batch_began = 0.0

    # The core's subscriber

    def _publish(self, events: Sequence[Event]) -> None:
        try:
            self._send(self.market_data.among(events))
        except Exception as error:  # nothing of the batch is stored, so the restart sends it all
            self._outbox.discard()
            failure = ReportFailed("a report could not be written")
            failure.__cause__ = error
            self._core.stop(failure)
        else:
            self._outbox.flush(None if self._core.failure else self._engine.last_report)

    def _store_failed(self, error: OSError) -> None:
        if not self._core.failure:
            self._core.stop(error)

    def _send(self, events: Sequence[Event | Outgoing], flags: str = "") -> None:
        desks = self._desks
        for event in events:
            if isinstance(event, Report):
                if desk := desks.get(event.session):
                    if body := desk.reporter.encode(event):
                        desk.line.send(with_header_fields(body, flags) if flags else body)
                    if type(event) not in _ROUTINE:
                        desk.note(event)
                    if desk.copies:
                        for drop, body in self._copier.copies(event, desk, flags):
                            drop.line.send(body)
            elif type(event) is Outgoing:
                if event.subscriber.connected:
                    event.subscriber.line.send(event.body, keep=False)
            elif type(event) is PhaseChanged or type(event) is WasReset:
                self._follow(event)

    def _follow(self, event: PhaseChanged | WasReset) -> None:
        for desk in self._desks.values():
            line = desk.line
            if isinstance(event, WasReset):
                line.faults.start_over(self._core.engine.seed)
            elif event.phase is Phase.ORDER_ENTRY and desk.settings.reset_daily:
                if line.connection:
                    self._expect_back(line)
                    line.connection.farewell = "sequence numbers restart for the new day"
                line.restart_numbers()

    def _expect_back(self, line: FixSession) -> None:
        if self._lockstep:
            self._lockstep.expect_back(line.comp_id)

    def _stop_trading(self, cause: Exception) -> None:
        self.close_to_all(f"trading has stopped: {cause}")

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
            fix_version=settings.fix_version,
            logged_on=connection is not None,
            ready=connection is not None and connection.ready,
            address=connection.address if connection else None,
            next_in=line.session.getExpectedTargetNum(),
            next_out=line.next_out,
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
        desk.line.set_numbers(next_in, next_out)

    def send_heartbeat(self, comp_id: str) -> None:
        """Unless the session is away."""
        if (line := self._desk(comp_id).line).connection:
            line.send_now(f"35=0\x01{line.address}", keep=False)

    def inject(self, comp_id: str, fault: Fault, *, execute: Callable[[Command], object] | None = None) -> None:
        """A source, which may not call the core, gives its own `execute` for any command that the fault needs."""
        line = self._desk(comp_id).line
        match fault:
            case Disconnect():
                self._expect_back(line)
                self._door.disconnect(self._connection(line), "dropped by a fault")
                if execute is None:
                    self._core.flush()  # its cancels
            case Logout(text=text):
                self._expect_back(line)
                self._connection(line).log_out(text)
            case TestRequest(id=request_id):
                self._connection(line)
                line.send_test_request(request_id)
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
