"""`send`, `load`, `demo`, `report` and `retail-review`, as a user runs them."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.served import STILL, Served, environment, sandbook, wait_for

FORMAT_1 = Path(__file__).parents[1] / "sandbook/format-1/data"


def send(served, line, *options):
    return sandbook("send", *line.split(), "--fix-port", served.ports["fix_port"], *options)


def test_send_works_run_after_run_and_says_what_becomes_of_a_live_order(lab):
    for _ in range(2):
        done = send(lab, "buy 100 ibm 250.00 --wait 0")
        assert (done.returncode, done.stdout.split(",")[0]) == (0, "accepted     buy 100 IBM at 250.00")
        assert "The exchange then cancels it" in done.stderr
        assert lab.call("GET", "/symbols/IBM/book")["bids"] == []


def test_send_can_stay_until_another_fills_its_order(lab):
    line = f"send buy 100 IBM 250.00 --session RETAIL1 --retail-priority --stay --fix-port {lab.ports['fix_port']}"
    command = [sys.executable, "-m", "sandbook", *line.split()]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as buyer:
        try:
            assert wait_for(lambda: lab.call("GET", "/symbols/IBM/book")["bids"])[0]["retail_priority"]
            sold = send(lab, "short 100 IBM --raw --tag 11=MINE --tag 1=ACCOUNT").stdout.splitlines()
            bought = buyer.communicate(timeout=30)[0].splitlines()
        finally:
            buyer.send_signal(signal.SIGINT)
    fill, exec_id = bought[1].split(", ExecID ")
    assert fill == "filled       100 at 250.00, added on EDGX, fee -0.30000 (ZA), 0 left"
    assert lab.call("POST", f"/executions/{exec_id}/bust")["state"] == "broken"
    assert {"11=MINE", "1=ACCOUNT", "54=5", "150=2"} <= set(sold[1].split("|"))


def test_send_exits_with_1_on_a_reject(lab):
    done = send(lab, "buy 100 NOPE 1.00")
    assert (done.returncode, done.stdout[:15]) == (1, "rejected     Y:")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--session", "NOBODY"], "The logon failed"),
        (["--tag", "34=1"], "tag 34 belongs to the session"),
        (["--tag", "58=a\x0154=2"], "tag 58 must be printable ASCII"),
    ],
)
def test_send_names_what_is_wrong(lab, options, message):
    done = send(lab, "buy 100 IBM 250.00", *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_send_says_when_nothing_listens():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = sandbook("send", "buy", 100, "IBM", "--fix-port", closed.getsockname()[1])
    assert done.returncode == 2
    assert "sandbook serve" in done.stderr


def test_load_finds_its_sessions_and_price_and_every_request_is_answered(lab):
    connection = ["--fix-port", lab.ports["fix_port"], "--url", lab.url]
    done = sandbook("load", "--sessions", 3, "--symbol", "IBM", "--rate", 600, "--seconds", 1, "--json", *connection)
    result = json.loads(done.stdout)
    assert (done.returncode, result["sent"], result["answered"]) == (0, 600, 600)
    assert result["fills"] > 100
    assert set(result["rejects"]) <= {"O"}  # a cancel may lose a race with a fill
    assert lab.call("GET", "/symbols/IBM/book")["bids"] == []
    assert "--sessions 5 --print-config" in sandbook("load", "--sessions", 5, *connection).stderr


def test_load_opens_more_sessions_than_its_shell_allows_files(tmp_path):
    config = sandbook("load", "--sessions", 40, "--print-config").stdout
    with Served(tmp_path, config, "--ephemeral", *STILL) as served:
        line = f"load --sessions 40 --rate 200 --seconds 0.2 --json --fix-port {served.ports['fix_port']}"
        limited = ["sh", "-c", 'ulimit -S -n 32 && exec "$@"', "sh", sys.executable, "-m", "sandbook"]
        command = [*limited, *line.split(), "--url", served.url]
        done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["answered"] == 40


def test_the_demo_shows_the_overtaking_in_reports_and_on_the_feed(tmp_path):
    done = sandbook("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert 'participant "RTAL", retail_priority true' in done.stdout
    assert done.stdout.endswith("RETAIL1 bought 100 shares, and BROKER1 50.\n")
    assert list(tmp_path.iterdir()) == []


def test_a_reviews_output_makes_the_exchange_reject_and_its_journal_can_be_reviewed_and_reported(tmp_path):
    (tmp_path / "orders.csv").write_text("date,account\n" + "2025-11-03,BUSY\n" * 8_000)
    assert sandbook("retail-review", "orders.csv", "--output", "lost.csv", cwd=tmp_path).returncode == 0
    config = '[[sessions]]\ncomp_id = "BROKER1"\nretail_member = true\nreject_ineligible = true\n'
    with Served(tmp_path, config, *STILL, "--retail-review", "lost.csv") as served:
        order = "buy 100 IBM 250.00 --retail-priority --wait 0"
        assert [send(served, order, "--account", account).returncode for account in ("BUSY", "CALM")] == [1, 0]
        (row,) = json.loads(sandbook("report", served.data_dir, "--json", "-").stdout)["rows"]
    assert (row["session"], row["orders"], row["rejects"]) == ("BROKER1", 1, 1)
    averages = sandbook("retail-review", served.data_dir, "--averages", "-").stdout
    assert averages.splitlines()[1:] == ["CALM,2026-03,1,22,0.05,no"]


def test_a_report_lists_one_runs_fills_and_parents(tmp_path):
    with Served(tmp_path, "", *STILL) as served:
        for qty in (100, 300):
            served.call("POST", "/reset")
            for side, session in (("buy", "BROKER1"), ("sell", "BROKER2")):
                order = {"session": session, "symbol": "IBM", "side": side, "qty": qty, "price": "250.00"}
                served.call("POST", "/orders", order)
    files = ("--parents", tmp_path / "parents.csv", "--fills", "-")
    _, *fills = sandbook("report", served.data_dir, "--run", 3, *files).stdout.splitlines()
    assert [fill.split(",")[2:8] for fill in fills] == [
        ["BROKER1", "IBM", "buy", "300", "250.00", "added"],
        ["BROKER2", "IBM", "sell", "300", "250.00", "removed"],
    ]
    assert (tmp_path / "parents.csv").read_text().splitlines()[1].startswith("3,BROKER1,IBM,,buy,")
    refused = sandbook("report", served.data_dir, "--run", 4)
    assert (refused.returncode, refused.stderr) == (2, f"sandbook: --run 4: {served.data_dir} holds runs 1 to 3\n")


@pytest.mark.parametrize(
    ("command", "option", "first_column"), [("report", "--csv", "session"), ("retail-review", "--averages", "customer")]
)
def test_files_are_written_though_nobody_reads_the_tables(tmp_path, command, option, first_column):
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-m", "sandbook", command, FORMAT_1, option, tmp_path / "out.csv"]
    with open(writer) as closed:
        subprocess.run(line, env=environment(PYTHONUNBUFFERED="1"), stdout=closed, timeout=60)
    assert (tmp_path / "out.csv").read_text().split(",")[0] == first_column
