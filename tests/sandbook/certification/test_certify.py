"""`sandbook certify` against real clients: a good one, faulty ones and an idle one."""

import re
import signal

from gateway.fix.codec import wire
from sandbook.certification.catalog import all_cases
from sandbook.client.session import Endpoint, Session
from tests.support.certifying import ROOT, SESSION, certifying, only
from tests.support.served import FREE_PORTS, sandbook, wait_for

NUMBERS = {case.number for case in all_cases() if case.group != "rpi"}

# What each faulty variant's case must say about it.
CAUGHT = {
    101: r"The Logon was refused: SenderSubID \(50\) is missing",
    103: r"has TestReqID \(112\) = TEST; expected CERT-103",
    104: r"Expected a ResendRequest \(35=2\)",
    112: r"The Logon has ResetSeqNumFlag \(141\) = Y",
    201: r"Order A has no OrderCapacity \(47\)",
    203: r"Order A has Side \(54\) = 2 .*; expected 5",
    213: r"Order A has ExpireTime \(126\) = ",
    221: r"has ClOrdID \(11\) = .*; expected one not used before",
    304: r"has OrderQty \(38\) = 2000; expected 2001, the dollar value",
    310: r"The cancel of order A has OrigClOrdID \(41\) = .*, the latest ClOrdID",
    311: r"has OrderQty \(38\) = 0; expected 300, the shares filled",
    315: r"The cancel of order A has OrigClOrdID \(41\) = .*, the latest ClOrdID",
    316: r"OrigClOrdID \(41\) names order A, which had already ended",
    318: r"has OrderQty \(38\) = 300; expected 200",
    320: r"has OrderQty \(38\) = 400; expected 200",
}


def test_the_reference_client_passes_every_case(tmp_path):
    token = {"SANDBOOK_API_TOKEN": "a-token-for-this-test"}
    with certifying(tmp_path, "--step-timeout", 20, **token) as run:
        client = run.run_client("examples/reference_client.py", **token)
        assert (client.returncode, run.exit_code()) == (0, 0), client.stdout + client.stderr
    passed = run.cases("passed")
    assert set(passed) == NUMBERS
    assert all(re.search(r"client +8=FIX.4.2\|", evidence) for evidence in passed.values())
    assert "> Send order A: buy 100 ZVZZT at 10.00" in run.terminal
    assert not re.search(r"<script|<link|src=|https?://", run.html)
    assert not (tmp_path / "sandbook-data").exists()


def test_the_reference_client_passes_the_rpi_cases_from_their_first_day(tmp_path):
    with certifying(tmp_path, "--start", "2026-04-10T10:00", *only(501, 502, 503, 504)) as run:
        client = run.run_client("examples/reference_client.py")
        assert (client.returncode, run.exit_code()) == (0, 0), client.stdout + client.stderr
    assert set(run.cases("passed")) == {501, 502, 503, 504}


def test_the_rpi_cases_say_why_they_cannot_run_on_an_earlier_day(tmp_path):
    options = ("--session", SESSION, "--report", "report", "--profile", "rpi", "--start", "2026-04-09T10:00")
    done = sandbook("certify", *options, *FREE_PORTS, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "not accepted before 2026-04-10, and the trading day is 2026-04-09: give --start" in done.stderr


def test_each_faulty_variant_fails_the_case_meant_to_catch_it(tmp_path):
    variants = re.findall(r"caught_by = (\d+)", (ROOT / "examples" / "faulty_clients.py").read_text())
    assert list(map(int, variants)) == list(CAUGHT)
    with certifying(tmp_path, "--step-timeout", 10, *only(*CAUGHT)) as run:
        client = run.run_client("tests/support/faulty_in_turn.py")
        assert (client.returncode, run.exit_code()) == (1, 1), client.stderr
    failed = run.cases("failed")
    assert {
        number: failed.get(number) for number in CAUGHT if not re.search(CAUGHT[number], failed.get(number, ""))
    } == {}


def test_a_fault_fails_its_own_case_and_not_the_next_on_edga(tmp_path):
    with certifying(tmp_path, "--venue", "edga", *only(320, 321, 462)) as run:
        client = run.run_client("examples/faulty_clients.py", "CountsDuplicateFills")
        assert (client.returncode, run.exit_code()) == (1, 1)
    assert (set(run.cases("failed")), set(run.cases("passed"))) == ({320}, {321})
    assert run.cases("skipped")[462] == "EDGA does not offer this."
    assert '<tr class="culprit"><td>38<td>OrderQty<td>400' in run.html


def test_a_client_that_logs_on_and_does_nothing_fails(tmp_path):
    slow = (102, 109)  # they wait for this client's 30 s heartbeats
    options = ("--step-timeout", 0.02, "--skip", slow[0], "--skip", slow[1])
    with certifying(tmp_path, *options) as run, Session(Endpoint(port=run.ports["fix_port"]), SESSION):
        assert run.exit_code() == 1
    assert set(run.cases("passed")) == {101}
    assert set(run.cases("failed")) == NUMBERS - {101, *slow}


def test_an_interrupted_run_fails_and_reports_the_clients_text_as_text(tmp_path):
    with certifying(tmp_path, *only(201, 202)) as run, Session(Endpoint(port=run.ports["fix_port"]), SESSION) as client:
        wait_for(lambda: "Send order A" in run.terminal)
        client.send("D", wire.join({"11": "1", "55": "<script>\x1b[2J\xff", "60": wire.utc_now()}))
        client.flush()
        wait_for(lambda: "Send order A: sell" in run.terminal)
        run.process.send_signal(signal.SIGTERM)
        assert run.exit_code() == 1
    assert run.cases("failed") == {
        201: r"Order A has Symbol (55) = <script>\x1b[2J\xff; expected ZVZZT.",
        202: "The run was stopped before this case had a verdict.",
    }
    assert "&lt;script&gt;" in run.html
    assert "<script" not in run.html
    assert "\x1b" not in run.html + run.terminal
