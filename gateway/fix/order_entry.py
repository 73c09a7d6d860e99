"""One session's order entry: its requests on their way to the core, and its reports on their way back."""

import contextlib
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from msgspec import structs

from config.sessions import SessionKind
from gateway.faults import FillBeforeCancel, FillBeforeReplace, RejectNext
from gateway.fix.codec import wire
from gateway.fix.codec.decode import SUB_ID, Decoder, Request, fields_of
from gateway.fix.codec.describe import label
from gateway.fix.codec.encode import Reporter
from gateway.fix.codec.order_terms import names_symbol
from gateway.fix.session.fix_session import FixSession, Peer
from gateway.port_controls import PortControls
from gateway.rejects import Invalid
from matching.commands import (
    CancelOrder,
    CancelSession,
    Command,
    ForceFill,
    NewOrder,
    Purge,
    Refused,
    RejectAmendment,
    RejectOrder,
    ReplaceOrder,
)
from matching.core import Core
from matching.events import AmendmentRejected, Purged, Rejected, Replaced, Report

IDENTICAL_PURGES_PER_SECOND = 20
CANCEL_IDS_KEPT = 10_000


class OrderEntry:
    def __init__(self, line: FixSession, core: Core, drop_copy_is_down: Callable[[], bool]) -> None:
        self.line, self.settings = line, line.settings
        self.reporter = Reporter(line.settings, core.engine.rules.rulebook.venue, core.engine.order)
        self.orders = 0
        self.rejects: Counter[str] = Counter()
        self.copies: list[OrderEntry] = []  # the firm's drop copy sessions
        self.absent_since: float | None = core.clock.seconds()
        self._core, self._engine = core, core.engine
        self._decoder = Decoder(line.settings)
        self.controls = PortControls(line.settings, core.engine, drop_copy_is_down)
        self._cancel_ids: dict[str, None] = {}
        self._pending_replaces: set[str] = set()
        self._purges: Counter[Purge] = Counter()
        self._purges_until = 0.0
        self._pending_purges: set[str] = set()

    def use_sub_ids(self, sub_ids: tuple[str, str]) -> None:
        self.line.sub_ids = sub_ids
        self._decoder.use_sub_ids(sub_ids)
        self.reporter.use_sub_ids(sub_ids)

    # Coming and going

    def logged_on(self) -> None:
        self.absent_since = None
        self.use_sub_ids(self.line.sub_ids)

    def disconnected(self, text: str = "cancel on disconnect") -> None:
        self.absent_since = self._core.clock.seconds()
        choice = self.settings.cancel_on_disconnect
        if choice and self.settings.kind is SessionKind.ORDER:
            self._core.submit(CancelSession(self.line.comp_id, text, auction_orders=choice == "all"))

    # Requests

    def receive(self, text: str, connection: Peer) -> None:
        line, during_replay = self.line, connection.interrupted_replay
        over_rate = connection.delivered > connection.allowance
        if line.sub_ids == ("", "") and ("\x0150=" in text or "\x0157=" in text):
            self._adopt_sub_ids(fields_of(text))
        request = self._decoder.decode_plain_order(text) or self._decode(text)
        if request is None:
            line.review.note("client-reject" if "\x0135=j\x01" in text else "poss-resend", text)
            return
        for note in self._decoder.notes:
            line.review.note(note, text)
        if not connection.ready:
            line.review.note("before-ready", text)
        if during_replay:
            line.review.note("during-replay", text)
        if type(request) is not NewOrder or over_rate or during_replay or line.faults.active:
            try:
                request = self._screen(request, over_rate, during_replay)
            except Invalid as invalid:
                request = self._decoder.refuse(fields_of(text), invalid.reason, invalid.text)
        if type(request) in (NewOrder, RejectOrder):
            self.orders += 1
        # What depends on the market or on the order is judged in its turn, after the requests that came with it.
        if type(request) is ReplaceOrder and (self.controls.screens or "\x0155=" in text):
            self._core.submit(partial(self._screen_replace, request, fields_of(text)))
        elif not self.controls.screens:
            self._core.submit(request)
        elif type(request) is NewOrder:
            self._core.submit(partial(self.controls.screen_order, request))
        else:
            self._core.submit(partial(self.controls.steered, request) if type(request) is CancelOrder else request)

    def _adopt_sub_ids(self, fields: wire.Fields) -> None:
        """For a client that puts them on its requests, but not on its Logon."""
        sub_ids = (fields.get("50", ""), fields.get("57", ""))
        if all(map(SUB_ID.fullmatch, sub_ids)):
            self.use_sub_ids(sub_ids)

    def _decode(self, text: str) -> Request | None:
        """None for what gets no answer: a reject, or a request that Cboe ignores as it may have been sent before."""
        fields = fields_of(text)
        if fields["35"] == "j":
            return None
        if fields.get("97") == "Y":
            kind, name = fields["35"], fields.get("11", "")
            if kind == "D" or name in {"F": self._cancel_ids, "G": self._pending_replaces}.get(kind, ()):
                return None
        return self._decoder.decode(fields)

    def _screen(self, request: Request, over_rate: bool, during_replay: bool) -> Request:
        """Raises Invalid."""
        match request:
            case NewOrder():
                self._screen_order(over_rate, during_replay)
            case ReplaceOrder() if over_rate:
                return CancelOrder(
                    request.session, request.cl_ord_id, request.orig_cl_ord_id, request.order_id, request.seq
                )
            case ReplaceOrder():
                self._race(request, FillBeforeReplace)
                self._pending_replaces.add(request.cl_ord_id)
            case CancelOrder():
                self._race(request, FillBeforeCancel)
                if len(self._cancel_ids) == CANCEL_IDS_KEPT:
                    self._cancel_ids = dict.fromkeys(list(self._cancel_ids)[CANCEL_IDS_KEPT // 2 :])
                self._cancel_ids[request.cl_ord_id] = None
            case Purge():
                self._screen_purge(request)
        return request

    def _screen_order(self, over_rate: bool, during_replay: bool) -> None:
        faults = self.line.faults
        if over_rate:
            limit = faults.throttle.rate if faults.throttle else self.settings.rate_limit
            raise Invalid(f"over the rate limit of {limit} messages a second", "K")
        if during_replay and self.settings.strict:
            raise Invalid("the order came while messages were being resent", "y")
        if fault := faults.take(RejectNext):
            raise Invalid(fault.text, fault.reason)

    def _screen_replace(self, request: ReplaceOrder, fields: wire.Fields) -> Sequence[Command]:
        """Cboe ignores the symbol of a replace. A client that sends another has confused two orders, and is told."""
        view = self._engine.live_order(request.session, request.orig_cl_ord_id) if "55" in fields else None
        if view and not names_symbol(fields, view.order):
            sent = f"{fields['55']} {fields.get('65', '')}".strip()[:40]
            text = f"{label('55')} is {sent!a}, but the order is in {view.order.symbol}: a replace cannot change it"
            return [RejectAmendment(request, "Z", text)]
        return self.controls.screen_replace(request)

    def _screen_purge(self, purge: Purge) -> None:
        if purge.purge_id in self._pending_purges:
            raise Invalid(f"{label('7695')} {purge.purge_id} is still outstanding", "D")
        if purge.symbol and not self._engine.is_listed(purge.symbol):
            raise Invalid(f"{label('55')} {purge.symbol} is not listed", "Y")
        if (now := self._core.clock.seconds()) >= self._purges_until:
            self._purges, self._purges_until = Counter(), now + 1
        terms = structs.replace(purge, purge_id="", seq=0)
        self._purges[terms] += 1
        if self._purges[terms] > IDENTICAL_PURGES_PER_SECOND:
            raise Invalid(f"more than {IDENTICAL_PURGES_PER_SECOND} identical purges in a second", "K")
        if purge.purge_id:
            self._pending_purges.add(purge.purge_id)

    def _race(self, request: CancelOrder | ReplaceOrder, kind: type[FillBeforeCancel | FillBeforeReplace]) -> None:
        """Fill the order just ahead of the request, if a fault says so. The fault waits for an order that rests."""
        faults = self.line.faults
        if not faults.active or not any(isinstance(fault, kind) for fault in faults.in_force()):
            return
        self._core.flush()
        with contextlib.suppress(Refused):
            if request.orig_cl_ord_id:
                view = self._engine.live_order(request.session, request.orig_cl_ord_id)
            else:
                view = self._engine.order(request.order_id)
            if view and view.order.session == request.session and view.state in ("resting", "held"):
                fault = faults.take(kind)
                self._core.execute(ForceFill(view.order_id, min((fault and fault.qty) or view.leaves, view.leaves)))

    # Reports

    def note(self, report: Report) -> None:
        """Keep count of the answers that are not routine."""
        match report:
            case Rejected(order=order):
                self._note_reject("order", report, order.cl_ord_id)
            case AmendmentRejected(request=request):
                self._note_reject(
                    "cancel" if isinstance(request, CancelOrder) else "replace", report, request.cl_ord_id
                )
                self._pending_replaces.discard(request.cl_ord_id)
            case Replaced(order=order):
                self._pending_replaces.discard(order.cl_ord_id)
            case Purged(request=purge):
                self._pending_purges.discard(purge.purge_id)

    def _note_reject(self, what: str, report: Rejected | AmendmentRejected, name: str) -> None:
        self.rejects[report.reason] += 1
        self.line.review.note(f"{what}-rejected-{report.reason}", f"{name}: {report.text}")
