"""A case's steps as the free mode reads them: which requests it needs, what it provokes, and how to say so."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache

from gateway.faults import FillBeforeCancel, FillBeforeReplace
from matching.commands import CancelOrder, Deed, NewOrder, Outcome
from matching.prices import ONE_CENT, ONE_DOLLAR
from sandbook.certification import order_steps, tags
from sandbook.certification.case import Case
from sandbook.certification.catalog import case_numbered
from sandbook.certification.free.traffic import Request
from sandbook.certification.order_steps import AskCancel, AskOrder, AskReplace, Likeness
from sandbook.certification.session_steps import AskLogon, AskLogout, ClientFault, Receive
from sandbook.certification.stand_ins import Attest, Provoke, Unshown
from sandbook.scenarios.steps import Step

Ask = order_steps.Request
Race = FillBeforeCancel | FillBeforeReplace

KINDS: dict[type, str] = {AskOrder: "order", AskCancel: "cancel", AskReplace: "replace"}


def _price(request: Request) -> int:
    return 0 if request.command is None or isinstance(request.command, CancelOrder) else request.command.price or 0


def _growth(request: Request) -> int:
    qty = getattr(request.command, "qty", None)
    return qty - request.before.qty if qty and request.before else 0


def _has_suffix(request: Request) -> bool:
    return isinstance(request.command, NewOrder) and not request.command.symbol.isalnum()


_LIKENESSES: dict[Likeness, tuple[str, Callable[[Request], bool]]] = {
    "suffix": ("a suffix on its symbol", _has_suffix),
    "under_a_dollar": ("a price below $1.00", lambda request: 0 < _price(request) < ONE_DOLLAR),
    "sub_penny": ("a fraction of a cent in its price", lambda request: _price(request) % ONE_CENT > 0),
    "up": ("a larger size", lambda request: _growth(request) > 0),
    "down": ("a smaller size", lambda request: _growth(request) < 0),
    "partly_filled": ("part of the order already filled", lambda request: request.filled > 0),
}


def point_of(ask: Ask) -> tags.Demands:
    """That a ClOrdID is new is watched apart, over the whole run."""
    point = ask.tags if ask.point is None else ask.point
    return {tag: allowed for tag, allowed in point.items() if tags.UNUSED not in allowed}


def fits(ask: Ask, request: Request) -> bool:
    return (
        request.kind == KINDS[type(ask)]
        and not tags.shortfall(request.entry.fields, point_of(ask))
        and all(_LIKENESSES[name][1](request) for name in ask.like)
    )


def terms_of(ask: Ask, request: Request | None = None) -> str:
    """What the step wants, or else what this request had of that, as in " with Side (54) of 2 (sell)"."""
    demands = {**point_of(ask), **ask.also}
    if request:
        demands = {tag: (request.entry.fields.get(tag),) for tag in demands}
    terms = [*tags.described(demands), *(_LIKENESSES[name][0] for name in ask.like)]
    terms += ["an ExpireTime (126) later that day in UTC"] if isinstance(ask, AskOrder) and ask.expires_in else []
    return tags.with_all(terms)


@dataclass(eq=False)
class Chain:
    """One order of the client's, and all that a case needs to happen to it."""

    order: AskOrder
    first_answer: Outcome = ()
    steps: list[Step] = field(default_factory=list)

    @property
    def amendments(self) -> list[Ask]:
        return [step for step in self.steps if isinstance(step, Ask)]

    @property
    def acts(self) -> Outcome:
        return (*self.first_answer, *(act for step in self.steps if isinstance(step, Provoke) for act in step.answer))

    @property
    def race(self) -> Race | None:
        faults = (step.fault for step in self.steps if isinstance(step, ClientFault))
        return next((fault for fault in faults if isinstance(fault, Race)), None)

    @property
    def refuses(self) -> bool:
        return any(step.answer == "refused" for step in self.amendments)

    @property
    def rejects(self) -> bool:
        return any(act.deed is Deed.REJECT for act in self.first_answer)

    @property
    def provokes(self) -> bool:
        return bool(self.acts or self.race or self.refuses)

    @property
    def ends_its_order(self) -> bool:
        whole = any(act.deed is Deed.FILL and not (act.qty or act.percent) for act in self.acts)
        return whole or any(act.deed in (Deed.REJECT, Deed.CANCEL) for act in self.acts)

    def __str__(self) -> str:
        if self.rejects:
            return "send an IOC or FOK order, or a limit order once no case needs a cancel or replace from you"
        limit = "a limit order that can rest" if self.provokes else "an order"
        text = f"send {limit}{terms_of(self.order)}"
        if any(act.better for act in self.acts):
            text += ", for 100 shares or more at $1.00 or more"
        elif self.acts and not self.first_answer and not self.amendments:
            text += ", and leave it open"
        return text + "".join(f", then {KINDS[type(step)]} it{terms_of(step)}" for step in self.amendments)


@dataclass(frozen=True)
class Reading:
    steps: Sequence[Step]
    chains: Sequence[Chain]
    unshown: str
    is_of_the_session: bool

    @property
    def provokes(self) -> bool:
        return any(chain.provokes for chain in self.chains)

    @property
    def guards_ids(self) -> bool:
        return any(tags.UNUSED in chain.order.tags.get("11", ()) for chain in self.chains)

    @property
    def needs(self) -> str:
        """What would show the case."""
        if self.is_of_the_session:
            return self._session_needs()
        text = "; ".join(map(str, self.chains))
        asks = any(isinstance(step, Attest) for step in self.steps)
        return f"{text[0].upper()}{text[1:]}.{' Then answer the question about it.' * asks}"

    def _session_needs(self) -> str:
        first, *rest = self.steps
        if isinstance(first, AskLogon):
            return "Log on."
        if isinstance(first, AskLogout):
            return "Log out, or wait for the exchange to log you out, and log on again."
        text = "Leave an order open, and stay" if self.chains else "Stay"
        if any(isinstance(step, Receive) and step.heartbeats for step in self.steps):
            return f"{text} logged on and idle for longer than your heartbeat interval."
        again = ", and to connect again" * any(isinstance(step, AskLogon) for step in rest)
        return f"{text} logged on and idle, for your FIX engine to answer the exchange{again}."


def read(case: Case) -> Reading:
    return _read(case.number)


@cache
def _read(number: int) -> Reading:
    case = case_numbered(number)
    steps = [step for step in case.free_steps if not isinstance(step, Unshown)]
    chains: list[Chain] = []
    first_answer: Outcome = ()
    for step in steps:
        if isinstance(step, AskOrder):
            chains.append(Chain(step, first_answer))
        elif chains:
            chains[-1].steps.append(step)
        elif isinstance(step, Provoke):
            first_answer = step.answer
    unshown = ", and ".join(step.what for step in case.free_steps if isinstance(step, Unshown))
    return Reading(steps, chains, unshown, case.group == "session")
