"""The shipped cases, and which of them a run takes. A case is a scenario with a number and a few more kinds of step."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Literal

from config.errors import BadInput
from config.symbols import SymbolSettings
from sandbook.certification import order_steps, session_steps, stand_ins
from sandbook.certification.case import Case
from sandbook.scenarios.document import Node, read_documents
from sandbook.scenarios.scenario import VERBS, Heading, Verbs, read_cue, read_scenario
from sandbook.scenarios.steps import Step

CORE_GROUPS = ("session", "orders", "life_cycle")
OPTIONAL_GROUPS = ("reserve", "hidden", "post_only", "pegs", "mdo", "discretion", "retail", "routing", "self_trade")
EXTRA_GROUPS = ("rpi",)  # certified apart, as at Cboe: a run that does not name one does not count its cases
PROFILES = {
    "all": OPTIONAL_GROUPS,
    "core": (),
    "algo": tuple(group for group in OPTIONAL_GROUPS if group != "retail"),
}

_FOLDER = Path(__file__).with_name("cases")
_VERBS: Verbs = {
    **{verb: step for verb, step in VERBS.items() if verb not in ("expect", "pitch_fault")},  # neither is on the wire
    "fault": session_steps.ClientFault,
    "ask_logon": session_steps.AskLogon,
    "ask_logout": session_steps.AskLogout,
    "disconnected": session_steps.Disconnected,
    "receive": session_steps.Receive,
    "sent": session_steps.Sent,
    "ask_order": order_steps.AskOrder,
    "ask_cancel": order_steps.AskCancel,
    "ask_cancel_all": order_steps.AskCancelAll,
    "ask_replace": order_steps.AskReplace,
    "reveal": order_steps.Reveal,
}
_STAND_INS: Verbs = {
    **_VERBS,
    "skip": stand_ins.Skip,
    "keep": stand_ins.Keep,
    "unshown": stand_ins.Unshown,
    "outcome": stand_ins.Provoke,
    "attest": stand_ins.Attest,
    "probe": stand_ins.Probe,
    "answered": stand_ins.Answered,
}
# The free mode keeps the steps that concern the client. The others set up the example's market, or check it.
_KEPT_IN_FREE = (
    *(order_steps.Request, order_steps.Reveal, order_steps.AskCancelAll),
    *(session_steps.ClientFault, session_steps.AskLogon, session_steps.AskLogout, session_steps.Receive),
)


class CaseHeading(Heading):
    number: int
    group: str
    expects: str  # what a pass has shown
    only_on: Literal["edgx", "edga"] | None = None
    first_day: date | None = None  # of the orders that it asks for
    symbols: tuple[SymbolSettings, ...] = (SymbolSettings(symbol="ZVZZT", listing="NASDAQ"),)


@cache
def all_cases() -> tuple[Case, ...]:
    cases = (_read_case(document) for file in _FOLDER.glob("*.yaml") for document in read_documents(file))
    return tuple(sorted(cases, key=lambda case: case.number))


def case_numbered(number: int) -> Case:
    return next(case for case in all_cases() if case.number == number)


def _read_case(document: Node) -> Case:
    """A step may have a second key, `free`, for what stands in for it in that mode. Or it may have only that."""
    assert isinstance(document.value, dict)
    listed = document.value["steps"]
    assert isinstance(listed.value, list)
    pairs = list(map(_for_each_mode, listed.value))
    steps = replace(listed, value=[guided for guided, _ in pairs if guided.value])
    scenario = read_scenario(replace(document, value=document.value | {"steps": steps}), CaseHeading, _VERBS)
    head, cues = scenario.heading, iter(scenario.cues)
    assert isinstance(head, CaseHeading)
    free_steps = (step for guided, free in pairs for step in _in_free(next(cues).step if guided.value else None, free))
    facts = (head.number, head.group, head.title, head.expects, head.only_on, head.first_day)
    return Case(*facts, head.symbols[0].symbol, scenario, tuple(free_steps))


def _for_each_mode(entry: Node) -> tuple[Node, Node | None]:
    if not isinstance(entry.value, dict):
        return entry, None
    guided = {key: node for key, node in entry.value.items() if key != "free"}
    return replace(entry, value=guided), entry.value.get("free")


def _in_free(step: Step | None, free: Node | None) -> Iterator[Step]:
    if free is None:
        if isinstance(step, order_steps.Reveal):
            yield stand_ins.Attest(figure=step.figure)
        elif isinstance(step, _KEPT_IN_FREE):
            yield step
        return
    for node in free.value if isinstance(free.value, list) else [free]:
        stand_in = read_cue(node, _STAND_INS).step
        chosen = step if isinstance(stand_in, stand_ins.Keep) else stand_in
        if chosen and not isinstance(chosen, stand_ins.Skip):
            yield chosen


def choose(venue: str, profile: str, only: Collection[int], skip: Collection[int]) -> dict[int, str]:
    """For each case of the run, why it is skipped, or nothing if it runs. Raises `BadInput`."""
    groups = {*CORE_GROUPS, *_groups_of(profile)}
    for number in {*only, *skip} - {case.number for case in all_cases()}:
        raise BadInput(f"there is no case {number}: `sandbook certify --list` shows them")

    def excuse(case: Case) -> str:
        if only and case.number not in only:
            return "Not chosen with --case."
        if case.number in skip:
            return "Left out with --skip."
        if case.only_on not in (None, venue):
            return f"{venue.upper()} does not offer this."
        return "" if only or case.group in groups else f"The profile leaves out {case.group}."

    counted = (case for case in all_cases() if case.group in groups or case.number in only or not _is_extra(case))
    excuses = {case.number: excuse(case) for case in counted}
    if all(excuses.values()):
        raise BadInput(f"no case is left to run on {venue.upper()}")
    return excuses


def check_date(cases: Iterable[Case], today: date) -> None:
    """Raises `BadInput` if the exchange would reject the orders that one of them asks for."""
    for case in cases:
        if case.first_day and today < case.first_day:
            raise BadInput(
                f"the {case.group} cases need orders that are not accepted before {case.first_day}, and the trading "
                f"day is {today}: give --start {case.first_day}T10:00 or later"
            )


def _is_extra(case: Case) -> bool:
    return case.group in EXTRA_GROUPS


def _groups_of(profile: str) -> list[str]:
    groups: list[str] = []
    for name in profile.lower().replace("-", "_").replace(",", " ").split():
        if name not in (*PROFILES, *CORE_GROUPS, *OPTIONAL_GROUPS, *EXTRA_GROUPS):
            choices = ", ".join([*PROFILES, *OPTIONAL_GROUPS, *EXTRA_GROUPS])
            raise BadInput(f"--profile: unknown name {name[:40]!r}: choose from {choices}, with commas between")
        groups += PROFILES.get(name, (name,))
    return groups
