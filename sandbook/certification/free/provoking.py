"""The cases that do something to one of the client's orders, by an outcome on demand, and then see what it knows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial

from msgspec import structs

from gateway.fix.codec.describe import label
from matching.commands import Act, Command, Deed, NewOrder, Outcome, RejectAmendment, ReplaceOrder, SetOutcome, Tick
from matching.handlers.cancels import UNKNOWN
from sandbook.certification import tags
from sandbook.certification.free.attesting import attest
from sandbook.certification.free.board import Board, Inconclusive
from sandbook.certification.free.reading import KINDS, Ask, Chain, fits
from sandbook.certification.free.sparing import Sparing, suits
from sandbook.certification.free.spotting import Spotter
from sandbook.certification.free.traffic import Order, Request
from sandbook.certification.results import CaseResult, Line
from sandbook.certification.session_steps import ClientFault
from sandbook.certification.sitting import Failed
from sandbook.certification.stand_ins import Attest, Provoke

MAX_TRIES = 3  # orders that one case may use up
_REFUSAL = ("m", "the replace is refused on demand")
_TOLD = {
    Deed.QUEUE: "queued it",
    Deed.REJECT: "rejected it",
    Deed.DELAY: "held back its acknowledgement for a second",
    Deed.RESTATE: "restated it",
    Deed.CANCEL: "cancelled it",
    Deed.BUST: "busted its last fill",
    Deed.CORRECT: "corrected that fill's price",
}


@dataclass(eq=False)
class _Trap:
    """It waits for a request, and gives the commands that take its place, or None to let it by."""

    spring: Callable[[Request, Command], Sequence[Command] | None]
    is_gentle: bool
    caught: Request | None = None


@dataclass
class _Try:
    result: CaseResult
    chain: Chain
    order: Order | None = None
    caught: Request | None = None
    done: list[str] = field(default_factory=list)  # by the exchange
    seen: list[str] = field(default_factory=list)
    attested: bool = False


class Provoker:
    def __init__(self, board: Board, spotter: Spotter) -> None:
        self._board, self._traffic, self._sparing = board, board.traffic, Sparing(board, spotter)
        self._traps: list[_Trap] = []

    def steer(self, request: Request, command: Command) -> Sequence[Command]:
        for trap in sorted(self._traps, key=lambda trap: not trap.is_gentle) if self._board.may_provoke else ():
            if not trap.caught and (commands := trap.spring(request, command)):
                trap.caught = request
                return commands
        return [command]

    async def sit(self, result: CaseResult) -> None:
        board = self._board
        (chain,) = board.readings[result].chains
        for _ in range(MAX_TRIES):
            attempt = _Try(result, chain)
            try:
                await self._play(attempt)
            except Inconclusive as why:
                board.attempted(result, str(why), self._evidence(attempt))
            except Failed as failure:
                reason = f"{self._story(attempt)} {failure}"
                board.fails(result, reason, self._evidence(attempt, failure), attested=attempt.attested)
                return
            else:
                reason = " ".join([self._story(attempt), *attempt.seen])
                board.passes(result, reason, self._evidence(attempt), attested=attempt.attested)
                return
            finally:
                result.needs = board.readings[result].needs
                if attempt.order and attempt.order.case == result.number:
                    attempt.order.case = 0
        result.needs = f"{MAX_TRIES} tries showed nothing either way: see its attempts, and retry it."

    def _story(self, attempt: _Try) -> str:
        return f"On order {attempt.order}, the exchange {', then '.join(attempt.done)}."

    def _evidence(self, attempt: _Try, failure: Failed | None = None) -> list[Line]:
        requests = [attempt.order.entered] if attempt.order else []
        return self._traffic.evidence(requests, *((failure.culprit, failure.tag) if failure else ()))

    async def _play(self, attempt: _Try) -> None:
        chain, gateway = attempt.chain, self._board.exchange.gateway
        if chain.first_answer:
            await self._answer_on_entry(attempt)
        elif chain.acts:
            attempt.order = await self._traffic.until(lambda: self._sparing.spare_order(chain))
            attempt.order.case = attempt.result.number
        for step in chain.steps:
            if isinstance(step, ClientFault) and not chain.race:
                self._board.exchange.core.execute(Tick())  # what is due must leave before the fault is armed
                gateway.inject(self._board.progress.session, step.fault)
                attempt.done.append("sent its next report twice")
            elif isinstance(step, Provoke):
                self._provoke(attempt, step.answer)
            elif isinstance(step, Ask):
                await (self._await_amendment if attempt.order else self._meet_amendment)(attempt, step)
            elif isinstance(step, Attest):
                await self._attest(attempt, step)

    async def _catch(self, trap: _Trap) -> Request:
        self._traps.append(trap)
        try:
            return await self._traffic.until(lambda: trap.caught)
        finally:
            self._traps.remove(trap)

    async def _answer_on_entry(self, attempt: _Try) -> None:
        chain, first = attempt.chain, attempt.chain.first_answer[0]

        def is_fit(request: Request, terms: NewOrder) -> bool:
            if chain.rejects:
                return self._sparing.may_reject(chain, request, terms)
            return suits(chain, request, terms, terms.qty)

        def spring(request: Request, command: Command) -> Sequence[Command] | None:
            if not (isinstance(command, NewOrder) and request.order and is_fit(request, command)):
                return None
            request.order.case, request.order.meddled = attempt.result.number, chain.ends_its_order
            request.staged = first.text
            return [structs.replace(command, outcome=chain.first_answer)]

        while True:
            request = await self._catch(_Trap(spring, is_gentle=False))
            order = request.order
            assert order
            await self._traffic.until(partial(getattr, order.told, "last"))
            if request.is_valid:  # else another must serve
                break
            order.case, order.meddled = 0, False
        attempt.order = order
        attempt.done += _told(chain.first_answer)
        if first.deed is Deed.DELAY:
            self._judge_patience(attempt, request)

    def _judge_patience(self, attempt: _Try, request: Request) -> None:
        again, twin = self._traffic.tape.repeats(request.entry)
        if again:
            raise Failed(f"The client sent it again in the meantime, under the same {label('11')}.", again, "11")
        assert request.order
        if twin or request.order.amendments or not self._traffic.tape.is_up:
            cause = "sent another order on the same terms" if twin else "moved on"
            raise Inconclusive(f"The client {cause} before the acknowledgement of {request.name} was due.")
        attempt.seen.append("The client did not send it again.")

    def _provoke(self, attempt: _Try, outcome: Outcome) -> None:
        order, core = attempt.order, self._board.exchange.core
        assert order
        core.flush()
        if not (order.leaves and order.is_held):
            raise Inconclusive(f"Order {order} ended before the exchange could act on it.")
        order.meddled |= attempt.chain.ends_its_order
        core.execute(SetOutcome(order.told.order_id, outcome))
        attempt.done += _told(outcome)

    async def _meet_amendment(self, attempt: _Try, ask: Ask) -> None:
        """Fill the order just ahead of a cancel or replace, or refuse a replace."""
        chain, race = attempt.chain, attempt.chain.race
        is_gentle = ask.answer != "refused"

        def spring(request: Request, command: Command) -> Sequence[Command] | None:
            order = request.order
            if not (order and order.leaves and fits(ask, request) and suits(chain, order.entered, order.terms, 1)):
                return None
            if getattr(command, "orig_cl_ord_id", "") not in ("", order.terms.cl_ord_id):
                return None
            if not (is_gentle or self._sparing.may_refuse(request, order)):
                return None
            # The part is the example's, of what would be left both before and after the request.
            left = order.leaves + min((getattr(command, "qty", None) or order.terms.qty) - order.terms.qty, 0)
            shares = left * race.qty // chain.order.qty if race and race.qty else 0
            if is_gentle and shares < 1:
                return None
            order.meddled |= not is_gentle
            if race:
                return [SetOutcome(order.told.order_id, (Act(Deed.FILL, shares),)), command]
            assert isinstance(command, ReplaceOrder)
            return [RejectAmendment(structs.replace(command, cancel_on_reject=False), *_REFUSAL)]

        request = attempt.caught = await self._catch(_Trap(spring, is_gentle))
        attempt.order, what = request.order, f"{request.kind} {request.name}"
        attempt.done.append(f"filled {'part of ' * is_gentle}it just ahead of {what}" if race else f"refused {what}")
        if is_gentle and request.refusal:
            raise Inconclusive(f"{request} was refused: {request.refusal}.")

    async def _await_amendment(self, attempt: _Try, ask: Ask) -> None:
        """After a refusal it is the next for the same order. After a fill, any order that is like it will do."""
        order, traffic = attempt.order, self._traffic
        assert order
        past = set(traffic.amendments)
        if attempt.caught:  # what came in the same burst counts too
            past -= set(order.amendments[order.amendments.index(attempt.caught) + 1 :])

        def found() -> Request | None:
            own = (each for each in traffic.amendments if each.order is order or ask.like)
            request = next((each for each in own if each not in past and fits(ask, each)), None)
            if not request and not order.leaves:
                raise Inconclusive(f"Order {order} ended with no such {KINDS[type(ask)]}.")
            return request

        attempt.result.needs = (
            f"{KINDS[type(ask)].capitalize()} order {order}{' to a smaller size' * ('down' in ask.like)}."
        )
        self._sparing.awaited.append(ask)
        try:
            request = await traffic.until(found)
        finally:
            self._sparing.awaited.remove(ask)
        if request.order is not order:
            order.case, attempt.order = 0, request.order
        is_stale = attempt.chain.refuses and request.found_open and request.refusal == UNKNOWN.text
        if request.refusal and (request.may_have_crossed or not is_stale):
            crossed = ", and may have crossed a report" * request.may_have_crossed
            raise Inconclusive(f"{request} was refused{crossed}: {request.refusal}.")
        if request.refusal:
            expected = f"expected {order.terms.cl_ord_id}, the latest ClOrdID that the exchange accepted"
            raise Failed(f"{request} {tags.found(request.entry.fields, '41')}; {expected}.", request.entry, "41")
        attempt.seen.append(f"{request} named it rightly, and was accepted.")

    async def _attest(self, attempt: _Try, step: Attest) -> None:
        assert attempt.order
        ends = attempt.chain.ends_its_order or bool(attempt.chain.race and attempt.chain.refuses)
        if attempt.attested and not attempt.order.leaves:  # there is no more to know
            return
        attempt.order.cases.add(attempt.result.number)
        said, truth, what = await attest(self._board, attempt.result, attempt.order, step.figure, stays_open=not ends)
        attempt.attested = True
        if abs(said - truth) >= Decimal("0.005"):  # a value may be rounded to the cent
            others = " and ".join(map(str, sorted(attempt.order.cases - {attempt.result.number})))
            shared = f" The order also served case {others}, so the fault may be of that kind." if others else ""
            raise Failed(f"The operator gave {said:f} as {what}; expected {truth:f}.{shared}")
        attempt.seen.append(f"The operator gave {said:f} as {what}, which is right.")


def _told(outcome: Outcome) -> list[str]:
    def of_fill(act: Act) -> str:
        where = {"X": " on another venue", "C": " in an auction"}.get(act.liquidity, "")
        return f"filled {'part of ' * bool(act.percent)}it{where}{' at a better price' * bool(act.better)}"

    return [of_fill(act) if act.deed is Deed.FILL else _TOLD[act.deed] for act in outcome if act.deed is not Deed.ACK]
