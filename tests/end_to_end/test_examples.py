"""The example clients, each as its own program."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.certifying import certifying
from tests.support.served import PATIENCE, STILL, Served, environment, wait_for

ROOT = Path(__file__).parents[2]
AAPL_HOUR = ROOT.parent / "shared/data/AAPL_2012-06-21_34200000_37800000_message_50.csv.gz"
TOKEN = "a-token-for-this-test"


def example(name, served, line="", **variables):
    ports = {f"SANDBOOK_{key.upper()}": str(port) for key, port in served.ports.items()}
    command = [sys.executable, ROOT / "examples" / name, *line.split()]
    return subprocess.Popen(
        command, cwd=served.folder, env=environment(**ports, **variables), stdout=subprocess.PIPE, text=True
    )


def output_of(process):
    with process:
        try:
            lines = process.communicate(timeout=PATIENCE)[0].splitlines()
        finally:
            process.kill()
    assert process.returncode == 0
    return lines


def test_the_fix_client_gets_a_fill(lab):
    lab.call("POST", "/orders", {"session": "BROKER2", "symbol": "IBM", "side": "sell", "qty": 100, "price": "250.05"})
    lines = output_of(example("fix_client.py", lab, f"--fix-port {lab.ports['fix_port']}"))
    assert lines[-1].strip() == "ExecType=2 LastShares=100 LastPx=250.05 LeavesQty=0"


def test_the_fix_client_reaches_edga_and_sends_its_sub_ids(tmp_path):
    with Served(tmp_path, "", "--venue", "edga", "--ephemeral", *STILL) as served:
        offer = {"session": "BROKER2", "symbol": "IBM", "side": "sell", "qty": 100, "price": "9.00"}
        served.call("POST", "/orders", offer)
        lines = output_of(example("fix_client.py", served, f"--venue edga --fix-port {served.ports['fix_port']}"))
        findings = served.call("GET", "/sessions/BROKER1/review")["findings"]
    assert lines[-1].strip() == "ExecType=2 LastShares=100 LastPx=9.00 LeavesQty=0"
    assert [finding["text"] for finding in findings if "SubID" in finding["text"]] == []


def test_twap_keeps_going_on_the_synthetic_lab_with_a_token_until_it_is_stopped(tmp_path):
    (tmp_path / "token").write_text(TOKEN + "\n")
    with Served(tmp_path, f'[api]\ntoken = "{TOKEN}"', "--ephemeral", "--speed", 30) as served:
        line = "--symbol IBM --qty 200 --slices 2 --minutes 0.2 --repeat"
        algo = example("twap.py", served, line, SANDBOOK_API_TOKEN_FILE=str(tmp_path / "token"))
        parents = (line.split()[0] for line in algo.stdout if " IBM" in line)
        done = [next(parents), next(parents)]
        algo.terminate()
        assert (done, output_of(algo)[-1]) == (["Bought", "Sold"], "Stopped.")
        served.headers["Authorization"] = f"Bearer {TOKEN}"
        findings = served.call("GET", "/sessions/BROKER1/review")["findings"]
    assert [finding["code"] for finding in findings] == ["reset-on-logon"]  # it keeps nothing between runs


def test_twap_logs_on_again_after_the_exchange_has_logged_it_out(tmp_path):
    def logons():
        return json.dumps(served.call("GET", "/sessions/BROKER1/messages")).count("|35=A|")

    with Served(tmp_path, "", "--ephemeral", "--market", "manual") as served:
        algo = example("twap.py", served, "--symbol IBM --slices 1")
        try:
            wait_for(lambda: logons() == 2, "the Logon and its answer")
            served.call("POST", "/sessions/BROKER1/faults", {"fault": "logout"})
            wait_for(lambda: logons() == 4, "the second Logon and its answer", seconds=20)
        finally:
            algo.terminate()
        assert output_of(algo) == ["Stopped."]


def test_the_reference_client_logs_on_again_and_exits_cleanly(tmp_path):
    with certifying(tmp_path, "--step-timeout", 20, "--case", 110) as run:
        client = run.run_client("examples/reference_client.py")
        assert (client.returncode, client.stderr, run.exit_code()) == (0, "", 0), client.stdout


@pytest.mark.skipif(not AAPL_HOUR.exists(), reason="LOBSTER's AAPL sample is not beside the checkout")
def test_twap_trades_on_the_recorded_book_and_its_report_agrees(tmp_path):
    with Served(tmp_path, "", "--market", AAPL_HOUR, "--speed", 0) as served:
        lines = output_of(example("twap.py", served, f"--qty 1000 --minutes 5 --slices 10 --report {served.data_dir}"))
    (average,) = re.findall(r"^Bought 1,000 of 1,000 AAPL at an average of (.*)\.$", "\n".join(lines), re.MULTILINE)
    fills, prices, _, liquidity, *_ = (
        line.replace(",", "").split()[2:] for line in lines if line.startswith("BROKER1")
    )
    assert (fills[3], prices[0]) == ("1000", average)
    queued = sum(int(line.split()[4]) for line in lines if "in the queue" in line)
    assert 0 < queued == int(liquidity[0]) == 1_000 - int(liquidity[1])
    assert "<svg" in (tmp_path / "twap.html").read_text()
