"""The cases as data, the choice among them, and how a tag is judged."""

import re

import pytest

from config.errors import BadInput
from config.loading import load_settings
from gateway.fix.codec import wire
from gateway.views import WireEvent
from sandbook.certification.catalog import CORE_GROUPS, OPTIONAL_GROUPS, all_cases, choose
from sandbook.certification.certify import certify
from sandbook.certification.tags import PRESENT, shortfall
from sandbook.certification.transcript import MAX_MESSAGES, Transcript
from tests.support.certifying import ROOT


def groups(profile):
    excuses = choose("edgx", profile, (), ())
    return {case.group for case in all_cases() if excuses.get(case.number) == ""}


def test_the_cases_are_numbered_and_listed_in_the_docs():
    listed = re.findall(r"^\| (\d+) \| (.+?) \|", (ROOT / "docs" / "certification.md").read_text(), re.MULTILINE)
    assert listed == [(str(case.number), case.title) for case in all_cases()]
    assert len({case.number for case in all_cases()}) == len(listed)
    assert sum(case.group in CORE_GROUPS for case in all_cases()) >= 40


def test_a_profile_adds_optional_groups_to_the_core():
    assert groups("core") == set(CORE_GROUPS)
    assert groups("all") == {*CORE_GROUPS, *OPTIONAL_GROUPS}
    assert groups("all") - groups("algo") == {"retail"}
    assert groups("Post-Only, mdo") == {*CORE_GROUPS, "post_only", "mdo"}


def test_a_run_counts_the_rpi_cases_only_if_it_names_them():
    assert len(choose("edgx", "all", (), ())) == 79
    assert groups("all,rpi") - groups("all") == {"rpi"}
    assert choose("edgx", "all", (502,), ())[502] == ""
    assert choose("edga", "rpi", (), ())[501] == "EDGA does not offer this."


@pytest.mark.parametrize(
    ("changes", "flags", "cause"),
    [
        ({"session": "NOBODY"}, {}, "'NOBODY' is not an order session in the config; it has BROKER1"),
        ({}, {"profile": "iceberg"}, "unknown name 'iceberg'"),
        ({}, {"case": 999}, "there is no case 999"),
        ({}, {"case": [101], "skip": [101]}, "no case is left to run"),
        ({}, {"step_timeout": 0}, "--step-timeout must be more than 0"),
        ({"report": ROOT / "README.md"}, {}, "cannot be written"),
        ({}, {"market": ["synthetic"]}, "sets up its own market"),
    ],
)
def test_bad_usage_is_refused_before_anything_starts(tmp_path, changes, flags, cause):
    given = {"session": "BROKER1", "report": tmp_path} | changes
    with pytest.raises(BadInput, match=cause):
        certify(load_settings(flags={"market": ["manual"]} | flags), given["session"], given["report"], print)


@pytest.mark.parametrize(
    ("fields", "demands", "problem"),
    [
        ({"44": "010.0000", "38": "100.0"}, {"44": ("10.00",), "38": ("100",)}, None),
        ({"126": "20260302-16:30:00"}, {"126": ("20260302-16:30:00.000",)}, None),
        ({}, {"59": ("0", None)}, None),
        ({"44": "1e1"}, {"44": ("10.00",)}, "has Price (44) = 1e1; expected 10.00"),
        ({"41": "01"}, {"41": ("1",)}, "has OrigClOrdID (41) = 01; expected 1"),
        ({"11": ""}, {"11": (PRESENT,)}, "has no ClOrdID (11); expected a value"),
        ({"44": "10"}, {"44": (None,)}, "has Price (44) = 10; expected no such tag"),
    ],
)
def test_numbers_are_compared_by_value_and_ids_as_text(fields, demands, problem):
    assert shortfall(fields, demands) == problem


def test_a_flood_of_messages_does_not_grow_the_transcript():
    transcript = Transcript()
    for _ in range(MAX_MESSAGES + 1):
        transcript.record(WireEvent("BROKER1", "in", 0, wire.frame("35=0\x01")))
    assert transcript.overflowed
    assert len(transcript.turn_page()) == MAX_MESSAGES
    assert not transcript.overflowed
