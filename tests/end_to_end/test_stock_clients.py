"""QuickFIX initiators of each version, on stock dictionaries and default validation, against `sandbook serve`."""

import pytest

from tests.support.fix import FixClient, pick
from tests.support.served import STILL, Served, sandbook, wait_for
from tests.support.stock import VERSIONS, StockClient

SESSIONS = {"4.2": "OLD", "4.4": "FOUR", "5.0": "FIVE"}
CONFIG = """
[[sessions]]
comp_id = "SELLER"
""" + "".join(
    f'[[sessions]]\ncomp_id = "{name}.DROP"\nkind = "order_drop"\nfirm = "{name}"\n'
    f'fix_version = "{version}"\nstandard_tags = true\n'
    for version, name in SESSIONS.items()
)
NOW = "60=20260302-15:00:00.123456789|"
TERMS = {
    "4.2": "21=1|47=A|439=ABCD|440=CLEARING|",
    "4.4": "21=1|18=1 Q|528=A|529=1|15=USD|100=EDGX|439=ABCD|440=CLEARING|"
    "453=2|448=DESK|447=D|452=11|802=1|523=trader|803=2|448=FUND|447=D|452=3|",
    "5.0": "18=o|528=A|1138=200|439=ABCD|453=1|448=DESK|447=D|452=11|2593=2|2594=2|2595=Y|2594=4|2595=N|",
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    added = [word for name in ("OLD:standard", "FOUR:4.4", "FIVE:5.0", "CBOES") for word in ("--session", name)]
    with Served(tmp_path_factory.mktemp("stock"), CONFIG, *STILL, *added) as served:
        yield served


@pytest.fixture
def port(served):
    served.call("POST", "/reset", {})
    return served.ports["fix_port"]


def enter(client, name, qty=300):
    client.send("D", f"11={name}|55=IBM|54=1|38={qty}|40=2|44=250.00|{NOW}{TERMS[client.version]}")
    return client.receive()


def sell(served, qty):
    order = {"session": "SELLER", "symbol": "IBM", "side": "sell", "qty": qty, "price": "250.00"}
    served.call("POST", "/orders", order)


def wait_until_away(served, comp_id):
    wait_for(lambda: not served.call("GET", f"/sessions/{comp_id}")["logged_on"], "the end of the connection")


@pytest.mark.parametrize("version", VERSIONS)
def test_it_trades_replaces_recovers_a_gap_and_gets_a_correction_and_a_bust(served, port, version, tmp_path):
    name = SESSIONS[version]
    with (
        StockClient(port, f"{name}.DROP", version, tmp_path, ResetOnLogon="Y") as drop,
        StockClient(port, name, version, tmp_path, ResetOnLogon="Y") as client,
    ):
        reports = [enter(client, "one")]
        client.send("G", f"11=two|41=one|55=IBM|54=1|38=400|40=2|44=250.00|{NOW}{TERMS[version]}")
        reports.append(client.receive())

        served.call("POST", f"/sessions/{name}/faults", {"fault": "withhold"})
        sell(served, 100)
        sell(served, 50)
        reports += [lost := client.receive(), client.receive()]
        assert pick(lost, "43 32 375") == "43=Y 32=100 375=EDGX"

        served.call("POST", f"/executions/{lost['17']}/correct", {"price": "250.03"})
        served.call("POST", f"/executions/{lost['17']}/bust", {})
        client.send("F", f"11=three|41=two|55=IBM|54=1|38=400|{NOW}")
        client.send("F", f"11=four|41=two|55=IBM|54=1|38=400|{NOW}")
        reports += [client.receive() for _ in range(4)]

        fill, correction, bust = ("1", "1", "1") if version == "4.2" else "FGH"
        assert [pick(report, "35 150 11 14 6 151") for report in reports] == [
            "35=8 150=0 11=one 14=0 6=0 151=300",
            "35=8 150=5 11=two 14=0 6=0 151=400",
            f"35=8 150={fill} 11=two 14=100 6=250.00 151=300",
            f"35=8 150={fill} 11=two 14=150 6=250.00 151=250",
            f"35=8 150={correction} 11=two 14=150 6=250.02 151=250",
            f"35=8 150={bust} 11=two 14=50 6=250.00 151=250",
            "35=8 150=4 11=three 14=50 6=250.00 151=0",
            "35=9 11=four",
        ]
        copies = [drop.receive() for _ in reports]
        assert [pick(copy, "17 19 14") for copy in copies] == [pick(report, "17 19 14") for report in reports]
        assert {copy["115"] for copy in copies} == {name}
    wait_until_away(served, name)


@pytest.mark.parametrize("asks", [True, False])
@pytest.mark.parametrize("version", ["4.4", "5.0"])
def test_it_collects_what_it_missed_while_away(served, port, version, asks, tmp_path):
    name = SESSIONS[version]
    with StockClient(port, name, version, tmp_path, ResetOnLogon="Y") as client:
        enter(client, "left")
    wait_until_away(served, name)
    with StockClient(port, name, version, tmp_path, SendNextExpectedMsgSeqNum="N" if asks else "Y") as client:
        assert pick(client.receive(), "43 11 150") == "43=Y 11=left 150=4"
        assert pick(enter(client, "next"), "11 150") == "11=next 150=0"
    wait_until_away(served, name)


def test_the_log_names_the_setting_for_a_stock_client_that_is_sent_cboes_tags(served, port, tmp_path):
    with pytest.raises(AssertionError, match="35=3"), StockClient(port, "CBOES", "4.2", tmp_path) as client:
        enter(client, "one")
    wait_for(lambda: "set standard_tags = true for the session, or give --session CBOES:standard" in served.log)


def test_the_log_says_how_to_add_a_session(served, port):
    with pytest.raises(ConnectionError):
        FixClient(port, "NEW", version="4.4")
    wait_for(lambda: "To add it, give --session NEW:4.4" in served.log)


@pytest.mark.parametrize("session", ["OLD", "FOUR:4.4", "FIVE:5.0"])
def test_send_speaks_the_sessions_version(served, port, session):
    sell(served, 100)
    done = sandbook("send", "buy", "100", "IBM", "250.00", "--session", session, "--fix-port", port)
    assert "filled       100 at 250.00, traded on EDGX, fee 0.30000 (liquidity R, fee code W), 0 left" in done.stdout


def test_load_counts_fills_in_any_version(served, port):
    options = ["--fix-port", port, "--price", "10.00", "--seconds", "0.1", "--rate", "400", "--json"]
    done = sandbook("load", "--session", "FOUR:4.4", *options)
    assert done.returncode == 0 and '"fills": 0' not in done.stdout and '"fills"' in done.stdout


def test_our_own_clients_say_what_they_cannot_do(port, tmp_path):
    done = sandbook("send", "buy", "100", "IBM", "--session", "FOUR", "--fix-port", port)
    assert done.returncode == 2 and "give another version as in --session FOUR:4.4" in done.stderr
    done = sandbook("certify", "--session", "NEW:4.4", "--report", tmp_path)
    assert done.returncode == 2 and "Cboe, which speaks only FIX 4.2" in done.stderr
