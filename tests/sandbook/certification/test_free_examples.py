"""`sandbook certify --free`, against the reference client and the faulty ones."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from sandbook.certification.catalog import all_cases
from tests.support.certifying import ROOT, certifying, only
from tests.support.served import wait_for

SESSION_CASES = [case.number for case in all_cases() if case.group == "session"]


def test_the_reference_client_passes_every_order_case(tmp_path):
    with certifying(
        tmp_path, "--free", "--lull", 1, *[word for number in SESSION_CASES for word in ("--skip", number)]
    ) as run:
        client = run.run_client("examples/reference_client.py")
        assert (client.returncode, run.exit_code()) == (0, 0), run.terminal
    assert len(run.cases("passed")) == 79 - len(SESSION_CASES)


# Each faulty variant, its case, and what is said of it. Those of one group do not hide each other's faults.
FAULTS = [
    {
        "OmitsSubIds": (101, "The Logon has no SenderSubID (50)"),
        "EchoesWrongTestId": (103, "has TestReqID (112) = TEST; expected CERT-103"),
        "OmitsCapacity": (201, "has no OrderCapacity (47)"),
        "SendsLocalExpireTime": (213, "ExpireTime (126) is"),
        "RoundsPricesToCents": (304, "as the fills' value; expected"),
        "DropsFillsWhileCancelling": (311, "as the shares filled; expected 500"),
        "IgnoresUnsolicitedCancels": (316, "as the shares still open; expected 0"),
        "IgnoresBusts": (318, "The operator gave 150 as the shares filled; expected 100"),
        "CountsDuplicateFills": (320, "The operator gave 200 as the shares filled; expected 100"),
    },
    {
        "IgnoresGaps": (104, "Expected a ResendRequest (35=2)"),
        "ResetsAtEveryLogon": (112, "The Logon has ResetSeqNumFlag (141) = Y"),
        "ReusesClOrdIds": (221, "expected one not used before"),
        "AssumesReplacesSucceed": (315, "was refused"),
    },
    {"MarksShortsAsLong": (203, ""), "CancelsStaleIds": (310, "the latest ClOrdID that the exchange accepted")},
]


def test_every_faulty_variant_is_tried():
    variants = re.findall(r"^class (\w+)", (ROOT / "examples" / "faulty_clients.py").read_text(), re.MULTILINE)
    assert sorted(variants) == sorted(name for group in FAULTS for name in group)


@pytest.mark.parametrize("group", FAULTS)
def test_no_faulty_variant_passes_its_case(tmp_path, group):
    causes = dict(group.values())
    last = 482  # the last order of the script shows it

    def has_run_its_course():
        said = {case["number"]: " ".join([case["reason"], *case["attempts"]]) for case in run.call()[1]["cases"]}
        return said[last] and all(cause in said[number] for number, cause in causes.items())

    options = ("--free", "--lull", 1, "--step-timeout", 2, *only(*causes, last))
    with ThreadPoolExecutor() as pool, certifying(tmp_path, *options) as run:
        pool.submit(run.run_client, "tests/support/faulty_at_once.py", ",".join(group))
        wait_for(has_run_its_course, pause=0.1)
        assert run.interrupt() == 1
    assert set(causes) <= set(run.cases("failed"))
