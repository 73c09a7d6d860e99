"""What the acceptor takes in each version of FIX."""

import asyncio
from xml.etree import ElementTree

import pytest
import quickfix

from config.sessions import SessionSettings
from gateway.fix.codec import wire
from gateway.fix.codec.describe import describe
from gateway.fix.codec.dialects import DIALECTS
from gateway.fix.codec.dictionary import acceptor_dictionary, client_dictionary
from gateway.fix.session.review import Review
from matching.commands import NewOrder
from matching.instructions import Instructions, Side
from tests.support.fix import Closed, pick
from tests.support.gateway import Lab, new_engine
from tests.support.market_data import Bench, request
from tests.support.stock import VERSIONS, StockClient, dictionaries, dictionary_path, stock_path, validate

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


@pytest.mark.parametrize("version", VERSIONS)
def test_a_clients_reject_gets_no_answer(lab, version):
    with lab.client(SESSIONS[version]) as client:
        assert client.ask("j", "45=1|372=8|379=X|380=0|58=no|") == client.ask("3", "45=1|372=8|373=5|") == []
    lab.disconnected(SESSIONS[version])
    code = "client-rejects-cboe-tags" if version == "4.2" else "client-reject"
    assert lab.findings(SESSIONS[version])[code] == 2


@pytest.mark.parametrize(
    ("reject", "code"),
    [
        ("372=W|58=Tag appears more than once|371=269|", "client-rejects-groups"),
        ("372=X|373=13|", "client-rejects-groups"),
        ("372=W|373=5|", "client-reject"),
    ],
)
def test_a_reject_of_market_data_is_not_blamed_on_cboes_tags(reject, code):
    review = Review("A")
    review.sends_cboe_tags = True
    review.note("client-reject", f"35=3|45=2|{reject}".replace("|", "\x01"))
    assert [finding.code for finding in review.findings()] == [code]


@pytest.mark.parametrize("version", VERSIONS)
def test_market_data_passes_the_exported_dictionary_and_has_names(version, tmp_path):
    (tmp_path / "ours.xml").write_text(client_dictionary(DIALECTS[version]))
    ours = quickfix.DataDictionary(str(tmp_path / "ours.xml"))
    bench = Bench(new_engine([SessionSettings(comp_id="A")]))
    client, bodies = bench.client(version=version), []
    client.take = bodies.append

    async def converse():  # long answers leave in turns of the event loop
        bench.core.execute(NewOrder("A", "bid", "IBM", Side.BUY, 200, 100_000, Instructions()))
        client.ask("V", request("orders", depth=0, types="012", extra="265=1|266=N|"))
        client.ask("V", request("refused", "NOPE"))
        client.ask("e", "324=e|263=0|55=IBM|")
        client.ask("g", "335=g|263=0|")
        client.ask("c", "320=c|321=0|55=IBM|")
        client.ask("x" if version != "4.2" else "c", "320=x|559=4|321=3|")
        for _ in range(20):
            await asyncio.sleep(0)
        bench.core.execute(NewOrder("A", "offer", "IBM", Side.SELL, 100, 100_000, Instructions()))

    asyncio.run(converse())
    assert {body[3] for body in bodies} == set("WXYfhd" if version == "4.2" else "WXYfhdy")
    for body in bodies:
        validate(body, version, against=(dictionaries(version)[0] if version == "5.0" else ours, ours))
        assert all(field.name for field in describe(wire.pairs(body.encode())))


def test_a_message_is_described_in_its_own_version():
    def words(begin_string):
        return [(field.name, field.meaning) for field in describe([("8", begin_string), ("32", "1"), ("150", "F")])][1:]

    assert words("FIX.4.4") == words("FIXT.1.1") == [("LastQty", ""), ("ExecType", "trade")]
    assert words("FIX.4.2")[0] == ("LastShares", "")
