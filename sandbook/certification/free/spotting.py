"""The cases that the client's own requests show, with nothing provoked. One request may serve any number of them."""

import re
from collections import defaultdict

from gateway.fix.codec.describe import label
from matching.commands import NewOrder
from matching.handlers.cancels import UNKNOWN
from sandbook.certification import tags
from sandbook.certification.free.board import Board
from sandbook.certification.free.reading import Chain, fits, point_of, terms_of
from sandbook.certification.free.traffic import Order, Request
from sandbook.certification.results import CaseResult, Verdict

MAX_IDS_KEPT = 1_000_000

_CBOES_SYMBOL = re.compile(r"[A-Z0-9]+([.+=^#*$~!%@-][A-Z]*)+")


class Spotter:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._shown: defaultdict[CaseResult, dict[Chain, list[Request]]] = defaultdict(dict)
        self._used_ids: set[str] = set()

    def forget(self, result: CaseResult) -> None:
        self._shown.pop(result, None)

    def wanted(self, order: Order) -> list[Chain]:
        """The chains that still need a cancel or a replace, and could have it on this order."""
        return [chain for _, chain in self._chains() if chain.amendments and fits(chain.order, order.entered)]

    def judge(self, request: Request) -> None:
        """The request has had its answer."""
        self._guard_id(request)
        for result, chain in self._chains():
            if not (requests := completed(chain, request)):
                continue
            if problem := _problem(chain, request):
                self._fall_short(result, chain, request, *problem)
                continue
            shown, chains = self._shown[result], self._board.readings[result].chains
            shown[chain] = requests
            if len(shown) == len(chains):
                reason = " ".join(dict.fromkeys(_sentence(each, shown[each]) for each in chains))
                if self._board.readings[result].guards_ids:
                    reason += f" Each request of the run has had a new {label('11')}."
                self._board.passes(result, reason, self._board.traffic.evidence([each[-1] for each in shown.values()]))

    def _chains(self) -> list[tuple[CaseResult, Chain]]:
        return [
            (result, chain)
            for result, reading in self._board.readings.items()
            if result.verdict.is_open or result in self._board.mendable
            if not (reading.is_of_the_session or reading.provokes)
            for chain in reading.chains
            if chain not in self._shown[result]
        ]

    def _fall_short(self, result: CaseResult, chain: Chain, request: Request, reason: str, tag: str) -> None:
        """A request that met an order which had ended, or had only just changed, may be no fault of the client's."""
        board, order = self._board, request.order
        if not chain.amendments and not (point_of(chain.order) or chain.order.like):
            return
        lines = board.traffic.evidence([request], request.entry, tag)
        is_excused = (
            request.kind != "order" and order and (order.meddled or not request.found_open or _is_stale(request))
        )
        if is_excused or result.verdict is Verdict.FAILED or board.readings[result].guards_ids:
            board.attempted(result, reason, lines)
        else:
            board.fails(result, reason, lines, mendable=True)

    def _guard_id(self, request: Request) -> None:
        """One bad ClOrdID fails its case, even after a pass."""
        reason = ""
        if request.name and request.name in self._used_ids:
            reason = f"{request} {tags.found(request.entry.fields, '11')}; expected one not used before."
        elif request.refusal.startswith(label("11")):
            reason = f"{request} was refused: {request.refusal}."
        if len(self._used_ids) < MAX_IDS_KEPT:
            self._used_ids.add(request.name[:40])
        for result, reading in self._board.readings.items() if reason else ():
            is_final = result.verdict in (Verdict.FAILED, Verdict.SKIPPED) and result not in self._board.mendable
            if reading.guards_ids and not is_final:
                self._board.fails(result, reason, self._board.traffic.evidence([request], request.entry, "11"))


def completed(chain: Chain, request: Request) -> list[Request]:
    """The requests that make up the chain, if this one is its last. Those before it must have been accepted."""
    *earlier, last = [chain.order, *chain.amendments]
    if not fits(last, request):
        return []
    if not earlier or (not request.order and len(earlier) == 1 and not point_of(chain.order)):
        return [request]
    order = request.order
    history = iter([order.entered, *order.amendments] if order else ())
    requests = []
    for ask in earlier:
        found = next((each for each in history if each is request or (fits(ask, each) and _stood(each))), request)
        if found is request:
            return []
        requests.append(found)
    return [*requests, request]


def _stood(request: Request) -> bool:
    """A valid order that a case had rejected counts. A replace counts only if it gave the order a new ClOrdID."""
    if request.kind == "order":
        return request.is_valid
    return not request.refusal and request.name != (request.before and request.before.cl_ord_id)


def _is_stale(request: Request) -> bool:
    return request.may_have_crossed and not _names_the_latest(request)


def _names_the_latest(request: Request) -> bool:
    named = getattr(request.command, "orig_cl_ord_id", "")
    return request.before is not None and named in ("", request.before.cl_ord_id)


def _came_too_late(request: Request) -> bool:
    """A cancel that is right in itself, for an order that a case had ended."""
    is_for_ended = request.order is not None and request.order.meddled and request.refusal == UNKNOWN.text
    return request.kind == "cancel" and is_for_ended and _names_the_latest(request)


def _problem(chain: Chain, request: Request) -> tuple[str, str] | None:
    """A sentence, and the tag at fault."""
    ask, fields = [chain.order, *chain.amendments][-1], request.entry.fields
    if not (request.is_valid or _came_too_late(request)):
        if request.before and request.found_open and not _names_the_latest(request):
            latest = f"{request.before.cl_ord_id}, the latest ClOrdID that the exchange accepted for that order"
            return f"{request} {tags.found(fields, '41')}; expected {latest}.", "41"
        if request.refusal == UNKNOWN.text:
            tag = "41" if "41" in fields else "37"
            return f"{request} {tags.found(fields, tag)}, which names no open order.", tag
        named = re.search(r"\((\d+)\)|tag (\d+)", request.refusal)
        return f"{request} was refused: {request.refusal}.", (named[1] or named[2]) if named else ""
    for tag, allowed in ask.also.items():
        if problem := tags.shortfall(fields, {tag: allowed}):
            return f"{request} {problem}.", tag
    command = request.command
    if "suffix" in ask.like and isinstance(command, NewOrder) and not _CBOES_SYMBOL.fullmatch(command.symbol):
        return f"{request} {tags.found(fields, '55')}; expected Cboe's form, as in BRK.B, or {label('65')}.", "55"
    return None


def _sentence(chain: Chain, requests: list[Request]) -> str:
    def told(request: Request) -> str:
        if request.refusal:
            return "was valid, though another case had the exchange reject it" if request.is_valid else "came too late"
        return "was accepted"

    (_, first), *rest = zip([chain.order, *chain.amendments], requests, strict=False)
    text = f"{first}{terms_of(chain.order, first)} {told(first)}."
    for ask, request in rest:
        tag = "41" if "41" in request.entry.fields else "37"
        (named,) = tags.described({tag: (request.entry.fields[tag],)})
        text += f" {request}{terms_of(ask, request)} named it by {named}, and {told(request)}."
    return text
