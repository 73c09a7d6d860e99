"""Outcomes on demand under `sandbook serve`, as a client's own CI would use them."""

import pytest

from config.errors import BadInput
from config.loading import load_settings
from tests.support.fix import FixClient, pick
from tests.support.served import STILL, Served, sandbook

RULES = """
[[sessions]]
comp_id = "BROKER1"
cancel_on_disconnect = false

[[outcomes]]
account = "SLOW"
min_qty = 200
answer = ["fill 25%", "delay 1s", "fill", "bust"]
"""
TABLE = {
    100: ["150=0", "150=2 32=100"],
    200: ["150=0", "150=1 32=100"],
    300: ["150=0", "150=1 32=100", "150=1 32=100", "150=2 32=100"],
    400: ["150=8"],
    500: ["150=0", "150=4"],
    600: ["150=0", "150=2 32=600", "32=600"],
    700: [],
    800: ["150=0", "150=1 32=300", "150=4"],
    900: ["150=0"],
    1000: ["150=0"],
}


def told(reports):
    return [pick(report, "150 32").removesuffix(" 32=0") for report in reports]


def test_the_shipped_table_on_the_synthetic_market(tmp_path):
    options = ("--ephemeral", "--speed", 0, "--start", "2026-03-02T10:00")
    with Served(tmp_path, "", *options, env={"SANDBOOK_OUTCOME_TABLE": "true"}) as served:
        client = FixClient(served.ports["fix_port"], "BROKER1")
        for side, price in (("buy", "55.00"), ("sell", "0.01")):  # each is far through the market
            assert {qty: told(client.order(f"{side}{qty}", side, qty, price, "ZTEST")) for qty in TABLE} == TABLE
        _, fill = client.order("market", "buy", 100, None, "ZTEST", "40=1|")
        assert fill["31"] == served.call("GET", "/symbols/ZTEST")["nbbo"]["ask"]
        served.call("POST", "/clock/advance", {"seconds": 2})
        assert told(client.settle()) == ["150=0", "150=2 32=900"] * 2
        assert told(client.order("elsewhere", "buy", 400, "1.00", "ZVZZT")) == ["150=0"]


def test_a_kill_in_mid_outcome_loses_nothing_and_the_journal_explains_it(tmp_path):
    with Served(tmp_path, RULES, *STILL) as served:
        client = FixClient(served.ports["fix_port"], "BROKER1")
        assert told(client.order("small", "sell", 100, "250.00", extra="1=SLOW|")) == ["150=0"]
        assert told(client.order("a", "buy", 400, "251.00", extra="1=SLOW|")) == ["150=0", "150=1 32=100"]
        served.kill()
        served.start()
        client = FixClient(served.ports["fix_port"], "BROKER1", seq=client.seq)
        served.call("POST", "/clock/advance", {"seconds": 1})
        assert [pick(report, "35 32 31") for report in client.settle()] == [
            "35=8 32=300 31=251.00",
            "35=UCC 32=300 31=251.00",
        ]
        story = sandbook("explain", "a", "--url", served.url).stdout
    assert "held off the book: only its outcome on demand can fill it" in story
    assert sandbook("replay", served.data_dir).returncode == 0


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ('answer = "fil"', "'fil' is not a step: start it with one of ack"),
        ('answer = "fill 0%"', "write it as in fill, fill 200"),
        ('answer = ["ack", "reject"]', "reject must be the only step"),
        ('answer = ["fill", "bust", "bust"]', "bust needs a fill before it"),
        ('answer = "delay 2h"', "at most an hour"),
        ('answer = "cancel \\u0001"', "is not understood"),
        ('answer = "fill"\nqty = 5\nmin_qty = 6', "no size fits"),
    ],
)
def test_a_rule_that_cannot_work_is_refused_with_its_cause(tmp_path, rule, cause):
    (tmp_path / "lab.toml").write_text(f"[[outcomes]]\n{rule}")
    with pytest.raises(BadInput, match=cause):
        load_settings(tmp_path / "lab.toml")
