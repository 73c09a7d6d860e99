"""What the acceptor takes in each version of FIX."""

from xml.etree import ElementTree

import pytest
import quickfix

from gateway.fix.codec.dialects import DIALECTS
from gateway.fix.codec.dictionary import acceptor_dictionary
from tests.support.fix import Closed, pick
from tests.support.gateway import Lab
from tests.support.stock import VERSIONS, StockClient, dictionary_path, stock_path, validate

SESSIONS = {"4.2": "A", "4.4": "FOUR", "5.0": "FIVE"}


@pytest.fixture(scope="module")
def lab():
    with Lab(**{name: {"fix_version": version, "reset_on_logon": True} for version, name in SESSIONS.items()}) as lab:
        yield lab


def fullest(version, kind):
    """A message with every field that the stock dictionary gives it, and two entries in each outer group."""
    root = ElementTree.parse(dictionary_path("transport" if version == "5.0" and kind in "A35" else version)).getroot()
    fields = {field.get("name"): field for field in root.find("fields")}
    components = {component.get("name"): component for component in root.find("components")}
    samples = {"BOOLEAN": "Y", "UTCTIMESTAMP": "20260302-15:00:00.123456789"}

    def write(parent, entries):
        for child in parent:
            if child.tag == "component":
                yield from write(components[child.get("name")], entries)
                continue
            field = fields[child.get("name")]
            if child.tag == "group":
                yield f"{field.get('number')}={entries}\x01" + "".join(write(child, 1)) * entries
            else:
                yield f"{field.get('number')}={samples.get(field.get('type'), '1')}\x01"

    message = next((message for message in root.find("messages") if message.get("msgtype") == kind), None)
    return message is not None and f"35={kind}\x01{''.join(write(message, 2))}"


@pytest.mark.parametrize("version", VERSIONS)
def test_all_that_the_standard_allows_on_a_request_is_let_through_with_its_groups_whole(version, tmp_path):
    (tmp_path / "ours").write_text(acceptor_dictionary(DIALECTS[version]))
    ours = quickfix.DataDictionary(str(tmp_path / "ours"))
    bodies = [body for kind in "A35DFGHVegx" + "c" * (version == "4.2") if (body := fullest(version, kind))]
    assert len(bodies) == 11
    for body in bodies:
        validate(body, version, against=(ours, ours))


@pytest.mark.parametrize("version", VERSIONS)
def test_every_other_message_of_the_standard_is_known(version):
    ours = ElementTree.fromstring(acceptor_dictionary(DIALECTS[version]))
    kinds = [
        {each.get("msgtype") for each in root.iter("message")}
        for root in (ElementTree.parse(stock_path(version)), ours)
    ]
    assert kinds[0] <= kinds[1]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stock_initiator_logs_on_and_is_told_what_is_not_supported(lab, version, tmp_path):
    with StockClient(lab.gateway.port, SESSIONS[version], version, tmp_path) as client:
        assert client.admin[0].get("1137") == DIALECTS[version].appl_ver_id or version != "5.0"
        client.send("B", "148=News|33=2|58=one|58=two|")
        assert pick(client.receive(), "8 35 372 380") == f"8={DIALECTS[version].begin_string} 35=j 372=B 380=3"
    lab.disconnected(SESSIONS[version])


@pytest.mark.parametrize(
    ("comp_id", "options", "reason"),
    [
        ("A", {"version": "4.4"}, 'expected FIX.4.2. To take FIX 4.4, set fix_version = "4.4" for A'),
        ("FOUR", {"version": "5.0"}, 'expected FIX.4.4. To take FIX 5.0 SP2, set fix_version = "5.0" for FOUR'),
        ("FIVE", {"version": "4.2"}, 'expected FIXT.1.1. To take FIX 4.2, set fix_version = "4.2" for FIVE'),
        ("FIVE", {"logon": "108=30|1137=6|"}, "DefaultApplVerID (1137) is '6': expected 9, for FIX 5.0 SP2"),
    ],
)
def test_a_logon_of_another_version_is_refused_with_the_setting_that_mends_it(lab, comp_id, options, reason):
    with pytest.raises(Closed):
        lab.client(comp_id, **options)
    assert reason in lab.refusals()[-1]


@pytest.mark.parametrize("version", VERSIONS)
def test_parties_are_accepted_and_a_wrong_count_is_not(lab, version):
    parties = "448=DESK|447=D|452=11|802=2|523=a|803=1|523=b|803=2|448=FUND|447=D|452=3|"
    with lab.client(SESSIONS[version]) as client:
        order = client.order_body("one", "buy", 100, "9.00")
        assert [pick(answer, "35 150") for answer in client.ask("D", f"{order}453=2|{parties}")] == ["35=8 150=0"]
        assert [pick(answer, "35 371") for answer in client.ask("D", f"{order}453=3|{parties}")] == ["35=3 371=453"]
    lab.disconnected(SESSIONS[version])
