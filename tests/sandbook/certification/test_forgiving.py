"""The guided mode with a person at it, the script that is written in advance, and a report that is added to."""

import csv
import os
import pty
import shutil
from pathlib import Path

import pytest

from config.errors import BadInput
from sandbook.certification.folder import read_earlier
from tests.support.certifying import SESSION, certifying, only
from tests.support.fix import FixClient
from tests.support.served import sandbook, wait_for

RELEASE_1_REPORT = Path(__file__).with_name("release-1-report")


def send(client, name, side, qty, price):
    client.send("D", client.order_body(name, side, qty, price, "ZVZZT"))


def test_a_person_is_asked_again_and_can_pause_skip_and_retry(tmp_path):
    keyboard, terminal = pty.openpty()
    with certifying(tmp_path, *only(201, 202, 203, 301), stdin=terminal) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        run.await_text("Send order A: buy 100")
        send(client, "slip", "buy", 1000, "10.00")
        run.await_text("Send order A: buy 100", times=2)
        send(client, "a", "buy", 100, "10.00")
        run.await_text("Send order A: sell 200")
        os.write(keyboard, b"skip\n")
        run.await_text("Send order A: sell short")
        os.write(keyboard, b"pause\nretry 202\nnonsense\n")
        wait_for(lambda: run.case(203)["verdict"] == "pending")
        assert (run.call()[1]["prompt"], run.call("/control", {"action": "skip", "case": 201})[0]) == (None, 409)
        os.write(keyboard, b"resume\n")
        run.await_text("Send order A: sell 200", times=2)
        send(client, "b", "sell", 200, "10.10")
        run.await_text("Send order A: sell short", times=2)
        send(client, "b2", "sell", 200, "10.10")  # 202 has had its answer, so this is no late one
        run.await_text("Send order A: sell short", times=3)
        send(client, "c", "short", 300, "10.10")
        run.await_text("Send order A: buy 500")
        send(client, "d", "buy", 500, "10.00")
        for number, guess in enumerate((100, 200, 500), 1):
            run.await_text("Send order Q", times=number)
            send(client, f"q{number}", "buy", guess, "9.00")
        assert run.exit_code() == 1
    assert (set(run.cases("passed")), set(run.cases("failed"))) == ({201, 202, 203}, {301})
    assert "Attempt 1: Order A has OrderQty (38) = 1000; expected 100." in run.cases("passed")[201]
    assert "Attempt 2 of 3: Order Q has OrderQty (38) = 200; expected the shares still open" in run.terminal
    assert run.terminal.count("Send order A: buy 500") == 1
    assert run.terminal.count("expected 300") == 1  # the right answer is given only with the verdict
    assert "<b>Attempt 2.</b>" in run.html


def test_a_late_answer_spoils_nothing_and_a_later_run_adds_to_the_report(tmp_path):
    with certifying(tmp_path, "--step-timeout", 1, *only(202, 210)) as run:
        client = FixClient(run.ports["fix_port"], SESSION)
        run.await_text("FAILED: Expected a NewOrderSingle")
        run.await_text("Send order A: buy 500")
        run.call("/control", {"action": "pause"})
        send(client, "late", "sell", 200, "10.10")
        run.await_text("A late answer to case 202")
        client.send("D", client.order_body("a", "buy", 500, "10.00", "ZVZZT", "59=3|"))
        run.await_text("Send order Q")
        send(client, "q", "buy", 200, "9.00")
        assert run.exit_code() == 1
    assert (set(run.cases("failed")), set(run.cases("passed"))) == ({202}, {210})

    (tmp_path / "lab.toml").write_text("free = true\ncase = 202")
    with certifying(tmp_path, "--config", "lab.toml", SANDBOOK_RESUME="true") as run:
        with FixClient(run.ports["fix_port"], SESSION) as client:
            send(client, "mine", "sell", 7, "3.00")
            client.read_type("8")
        assert run.exit_code() == 0
    assert set(run.cases("passed")) == {202, 210}
    assert "Attempt 1: Failed: Expected a NewOrderSingle" in run.cases("passed")[202]
    assert "59=3|" in run.cases("passed")[210]
    (earlier,) = tmp_path.glob("report/before-*")
    assert "none came within 1 s" in (earlier / "report.html").read_text()


def test_a_report_of_release_1_is_carried_on_and_one_that_cannot_be_is_refused(tmp_path):
    folder = shutil.copytree(RELEASE_1_REPORT, tmp_path / "report")
    earlier = read_earlier(folder, "BROKER1", "EDGX")
    assert [earlier[number].verdict for number in (201, 202, 320)] == ["passed", "skipped", "failed"]
    with pytest.raises(BadInput, match="holds the results of 'BROKER1' on EDGX, and this run is of BROKER1 on EDGA"):
        read_earlier(folder, "BROKER1", "EDGA")
    (folder / "results.json").write_text('{"format": 1, "sess')
    with pytest.raises(BadInput, match=r"results\.json cannot be read: .* Without --resume it is moved aside"):
        read_earlier(folder, "BROKER1", "EDGX")


def test_the_script_has_every_prompt_as_a_page_and_as_csv(tmp_path):
    done = sandbook("certify", "--script", "steps.csv", "--script", "steps.html", "--profile", "core", cwd=tmp_path)
    assert (done.returncode, sorted(os.listdir(tmp_path))) == (0, ["steps.csv", "steps.html"])
    with (tmp_path / "steps.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len({row["case"] for row in rows}) == 58
    assert [row["instruction"] for row in rows if row["case"] == "306"][2:] == [
        "Cancel order A.",
        "Cancel every order of this case that your records show as open.",
        "Send order END: buy 100 ZVZZT at 9.00.",
    ]
    assert (tmp_path / "steps.html").read_text().count("<li>") == len(rows)
