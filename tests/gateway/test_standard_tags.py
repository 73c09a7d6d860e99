"""The standard's forms of requests and reports, mostly without a socket."""

import contextlib
from unittest.mock import Mock

import pytest
import quickfix
from msgspec import structs

from config.sessions import SessionSettings
from gateway.fix.codec import wire
from gateway.fix.codec.decode import Decoder, fields_of
from gateway.fix.codec.dialects import DIALECTS
from gateway.fix.codec.dictionary import client_dictionary
from gateway.fix.codec.encode import Reporter
from matching.commands import BreakTrade, CorrectTrade, NewOrder, Purge, Quote, Refused, SetQuotes
from matching.engine import Engine
from matching.events import Relayed, Report, Restated, Restatement
from matching.instructions import Side
from tests.gateway.test_decode import terms
from tests.support import fix
from tests.support.fix import FixClient, pick
from tests.support.gateway import Lab, new_engine
from tests.support.random_commands import RandomCommands
from tests.support.stock import VERSIONS, dictionaries, validate

EVERY_REPORT = {"restate_pegs": "all", "restate_refills": True, "report_self_trades": True, "sub_liquidity": True}


def settings_of(version, **keys):
    return SessionSettings(**{"comp_id": "A", "fix_version": version, "standard_tags": True} | keys)


def decode(version, changes, **keys):
    order = FixClient.order_body("name", "buy", 100, "10.00", extra=f"47=|9303=|{changes}")
    return Decoder(settings_of(version, **keys)).decode(fix.fields_of(f"35=D|34=7|56=EDGX|{order}"))


class Desk:
    """One session's decoder and encoder around an engine. All that it writes must pass the stock dictionary."""

    def __init__(self, version, **keys):
        self.version, settings = version, settings_of(version, **keys)
        self.engine = new_engine([settings])
        self.decoder, self.reporter = Decoder(settings), Reporter(settings, "EDGX", self.engine.order)

    def apply(self, command):
        events = self.engine.apply(self.engine.now, command)
        bodies = [body for event in events if isinstance(event, Report) and (body := self.reporter.encode(event))]
        for body in bodies:
            validate(body, self.version)
        return [wire.parse(body.encode()) for body in bodies]

    def ask(self, kind, body):
        return self.apply(self.decoder.decode(fix.fields_of(f"35={kind}|34=7|56=EDGX|60=now|{body}")))

    def order(self, name, side, qty, price, extra=""):
        return self.ask("D", FixClient.order_body(name, side, qty, price, extra=extra))


# Requests


@pytest.mark.parametrize(
    ("version", "changes", "expected"),
    [
        ("4.4", "21=1|15=USD|48=459200101|22=1|207=XNYS|529=1|100=EDGX|", {}),
        ("4.4", "9416=X|9479=I|9303=B|", {"retail": "priority", "displayed": False, "handling": "book_only"}),
        ("4.4", "18=1 6|", {"handling": "post_only"}),
        ("4.4", "18=6|9303=B|", {"handling": "book_only"}),
        ("4.4", "18=Q c U|", {}),
        ("4.4", "18=M Q|40=P|", {"type": "pegged", "peg": "midpoint"}),
        ("4.4", "18=Q|40=P|", {"type": "pegged", "peg": "market_maker"}),
        ("4.4", "18=R|40=P|211=-0.01|835=0|836=0|", {"type": "pegged", "peg": "primary", "peg_offset": -100}),
        ("4.4", "54=2|388=0|389=-0.02|", {"discretion": 200}),
        ("4.4", "9400=DIRC|100=XNAS|", {"strategy": "DIRC", "destinations": ("NASDAQ",)}),
        ("4.4", "115=HEDGE-FUND|", {}),
        ("4.4", "115=ABCD|", {"mpid": "ABCD"}),
        ("5.0", "18=o h|", {"handling": "book_only"}),
        ("5.0", "18=o|9400=ROOC|", {"auctions": "open", "strategy": "ROOC"}),
        ("5.0", "18=f m|", {"iso": True}),
        ("5.0", "40=P|1094=2|", {"type": "pegged", "peg": "midpoint"}),
        ("5.0", "1138=100|", {"max_floor": 100}),
        ("5.0", "1138=0|", {"displayed": False}),
        ("5.0", "1084=4|", {"displayed": False}),
        ("5.0", "40=1|1138=100|", {"type": "market"}),
        ("4.2", "18=6|", {"handling": "post_only"}),
    ],
)
def test_standard_tags_become_instructions(version, changes, expected):
    assert terms(decode(version, changes)) == expected


def test_cboes_own_dialect_ignores_what_cboe_does():
    assert terms(decode("4.2", "18=6 G|388=1|389=0.02|", standard_tags=False)) == {}


def test_the_exchanges_symbol_may_come_as_a_security_id():
    assert decode("4.4", "55=[N/A]|48=BRK.B|22=8|").symbol == decode("5.0", "55=|48=BRK.B|22=8|").symbol == "BRK.B"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ("18=G|", "ExecInst (18) G, all or none, is not offered"),
        ("528=M|", "OrderCapacity (528) is 'M'"),
        ("40=P|18=R|211=1|836=2|", "PegOffsetType (836) is '2'"),
        ("40=P|18=R|835=1|", "PegMoveType (835) is '1'"),
        ("40=P|1094=7|", "PegPriceType (1094) is '7'"),
        ("40=P|1094=2|18=R|", "expected one value"),
        ("388=4|389=0.01|", "DiscretionInst (388) is '4'"),
        ("1138=-1|", "DisplayQty (1138) is '-1'"),
        ("55=|48=459200101|22=1|", "SecurityIDSource (22) is '1'"),
        ("1100=4|1101=1|1102=12|", "TriggerType (1100) is not offered"),
    ],
)
def test_a_term_that_cannot_be_kept_is_refused_by_its_own_name(changes, cause):
    assert cause in decode("5.0", changes).text


@pytest.mark.parametrize("version", VERSIONS)
def test_a_usual_order_takes_the_quick_path(version, monkeypatch):
    def printed(name, price):
        header = f"8={DIALECTS[version].begin_string}|9=0|35=D|34=7|49=A|52=20260302-15:00:00|56=EDGX|"
        terms = f"11={name}|15=USD|21=1|22=8|38=100|40=2|44={price}|48=IBM|54=1|55=IBM|60=20260302-15:00:00.123456|"
        return f"{header}{terms}453=1|448=DESK|447=D|452=11|528=P|10=000|".replace("|", wire.SOH)

    decoder = Decoder(settings_of(version))
    expected = decoder.decode(fields_of(printed("second", "10.01")))
    assert isinstance(decoder.decode_plain_order(printed("first", "10.00")), NewOrder)
    monkeypatch.delattr(Decoder, "decode")
    assert decoder.decode_plain_order(printed("second", "10.01")) == expected


def test_in_fix_5_a_replace_may_name_its_order_by_id_alone():
    desk = Desk("5.0")
    (ack,) = desk.order("one", "buy", 500, "9.00", "1138=100|")
    (replaced,) = desk.ask("G", f"11=two|37={ack['37']}|1138=200|")
    assert pick(replaced, "150 39 11 41 111") == "150=5 39=0 11=two 41=one 111=200"


# Reports


@pytest.mark.parametrize(
    ("version", "ack", "fill"),
    [
        ("4.2", "20=0 47=P 439=ABCD", "20=0 150=1 12=-0.16000 13=3"),
        ("4.4", "528=P 448=ABCD 452=1 636=Y", "150=F 137=-0.16000 139=4 851=1"),
        ("5.0", "528=P 448=ABCD 452=1 636=Y", "150=F 137=-0.16000 139=4 851=1"),
    ],
)
def test_capacity_mpid_fees_and_liquidity(version, ack, fill):
    desk = Desk(version)
    (accepted,) = desk.order("rests", "buy", 300, "10.00", "47=|528=G|439=ABCD|")
    assert pick(accepted, "20 47 439 528 448 452 636") == ack
    [filled] = [report for report in desk.order("takes", "sell", 100, "10.00") if report["11"] == "rests"]
    assert pick(filled, "20 150 12 13 137 139 851") == fill
    assert filled["58"] == "liquidity A, fee code V"


@pytest.mark.parametrize("version", VERSIONS)
def test_a_slid_order_is_told_its_prices_in_words(version):
    desk = Desk(version)
    desk.apply(SetQuotes("IBM", (Quote("NYSE", 99_000, 100, 100_000, 100),)))
    (ack,) = desk.order("slides", "buy", 100, "10.00")
    assert pick(ack, "44 58") == "44=10.00 58=ranked at 10.00, shown at 9.99"
    (restated,) = desk.apply(SetQuotes("IBM", (Quote("NYSE", 99_000, 100, 101_000, 100),)))
    assert pick(restated, "150 378 58") == "150=D 378=3 58=ranked at 10.00, shown at 10.00"


@pytest.mark.parametrize("version", VERSIONS)
def test_busts_and_corrections_give_the_order_as_it_stands_and_later_reports_follow(version):
    desk = Desk(version)

    def of_the_buyer(reports):
        [report] = [report for report in reports if report["54"] == "1"]
        return report

    desk.order("rests", "buy", 400, "10.00")
    first, second = (of_the_buyer(desk.order(name, "sell", 100, "10.00")) for name in "ab")
    desk.ask("G", "11=renamed|41=rests|38=300|")
    changes = [
        of_the_buyer(desk.apply(command))
        for command in (
            CorrectTrade(int(first["17"], 36), 100_200),
            CorrectTrade(int(first["17"], 36), 100_400),
            BreakTrade(int(second["17"], 36)),
            BreakTrade(int(first["17"], 36)),
        )
    ]
    kinds = ["20=2 150=1", "20=1 150=1"] if version == "4.2" else ["150=G", "150=H"]
    assert [pick(change, "20 150 11 39 31 32 14 6 151") for change in changes] == [
        f"{kinds[0]} 11=renamed 39=1 31=10.02 32=100 14=200 6=10.01 151=100",
        f"{kinds[0]} 11=renamed 39=1 31=10.04 32=100 14=200 6=10.02 151=100",
        f"{kinds[1]} 11=renamed 39=1 31=10.00 32=100 14=100 6=10.04 151=100",
        f"{kinds[1]} 11=renamed 39=0 31=10.04 32=100 14=0 6=0 151=100",
    ]
    assert [change["19"] for change in changes] == [first["17"], changes[0]["17"], second["17"], first["17"]]
    last = of_the_buyer(desk.order("c", "sell", 100, "10.00"))
    assert pick(last, "39 14 6 151") == "39=2 14=100 6=10.00 151=0"
    assert pick(of_the_buyer(desk.apply(BreakTrade(int(last["17"], 36)))), "39 14 151") == "39=4 14=0 151=0"


def test_a_bust_gives_its_order_as_it_stood_then_whatever_follows_in_the_step():
    with Lab(A={"fix_version": "4.4"}) as lab:
        client = lab.client()
        client.order("rests", "buy", 300, "10.00")
        fill = lab.client("B").order("first", "sell", 100, "10.00")[-1]
        bust, later = BreakTrade(int(fill["17"], 36)), NewOrder("B", "later", "IBM", Side.SELL, 50, 100_000)
        commands = [bust, later]
        source = Mock(due=lambda: lab.engine.now if commands else None, take=lambda: [commands.pop(0)])
        lab.call(lab.core.add_source, source)
        lab.wait(1)
        reports = [pick(report, "150 14 151") for report in client.settle()]
        assert reports == ["150=F 14=100 151=200", "150=H 14=0 151=200", "150=F 14=50 151=150"]


def test_a_cancel_reject_does_not_count_a_busted_fill():
    desk = Desk("4.4")
    desk.order("rests", "buy", 400, "10.00")
    desk.apply(BreakTrade(int(desk.order("takes", "sell", 100, "10.00")[-1]["17"], 36)))
    assert pick(*desk.ask("G", "11=bad|41=rests|44=10.001|"), "35 39") == "35=9 39=0"


@pytest.mark.parametrize(
    ("version", "expected"), [("4.2", "35=8 20=3 11=P1"), ("4.4", "35=r 11=P1 533=1"), ("5.0", "35=r 11=P1 533=1")]
)
def test_a_purges_summary_and_refusal(version, expected):
    desk = Desk(version)
    desk.order("rests", "buy", 100, "9.00")
    (summary,) = desk.apply(Purge("A", "P1", report_orders=False, report_summary=True))
    assert (pick(summary, "35 20 11 533"), summary["58"]) == (expected, "orders cancelled: 1")
    assert pick(desk.ask("F", "7700=AS|7695=P2|")[0], "35 11 39") == "35=9 11=P2 39=8"


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    "changes",
    [
        "55=BRK|65=B|",
        "55=BRK|65=?|",
        "54=Z|40=?|59=R|38=x|44=-|",
        "55=|11=|",
        "59=T|126=20260302-20:00:00.1234567|440=X|",
    ],
)
def test_the_answer_to_any_order_is_valid(version, changes):
    desk = Desk(version)
    assert len(desk.order("name", "buy", 100, "9.00", changes)) == 1
    assert [len(desk.ask(kind, changes)) for kind in "FGE"] == [1, 1, 1]


@pytest.fixture(scope="module")
def random_reports():
    """A few of each shape, with the engines that made them."""
    kept = {}
    for seed in range(40):
        flow = RandomCommands(seed)
        engine = Engine(flow.setup)
        for _ in range(300):
            time, command = flow.next(engine)
            command = structs.replace(command, purge_id="P", report_summary=True) if type(command) is Purge else command
            with contextlib.suppress(Refused):
                flow.observe(events := engine.apply(time, command))
                for report in (event for event in events if isinstance(event, Report) and type(event) is not Relayed):
                    given = getattr(getattr(report, "order", None), "instructions", None)
                    traits = (getattr(report, name, None) for name in ("why", "reason", "liquidity", "outlook"))
                    shape = (type(report), *traits, given and (given.peg, given.time_in_force, given.discretion > 0))
                    kept.setdefault(shape if given else (seed, *shape), (report, engine))
    return list(kept.values())


def test_the_random_reports_are_of_every_kind(random_reports):
    kinds = {type(report) for report, _ in random_reports} | {Relayed}
    assert kinds == Reporter(settings_of("4.2"), "EDGX")._writers.keys()
    assert {report.why for report, _ in random_reports if type(report) is Restated} == set(Restatement)


@pytest.mark.parametrize("version", VERSIONS)
def test_every_report_passes_the_stock_dictionary_and_the_exported_one(random_reports, version, tmp_path):
    (tmp_path / "ours.xml").write_text(client_dictionary(DIALECTS[version]))
    ours = quickfix.DataDictionary(str(tmp_path / "ours.xml"))
    exported = (dictionaries(version)[0] if version == "5.0" else ours, ours)
    standard, cboes = (settings_of(version, standard_tags=each, **EVERY_REPORT) for each in (True, False))
    for report, engine in random_reports:
        body = Reporter(standard, "EDGX", engine.order).encode(report)
        validate(body, version)
        validate(body, version, against=exported)
        validate(Reporter(cboes, "EDGX").encode(report), version, against=exported)
