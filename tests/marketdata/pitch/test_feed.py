import socket

import pytest
from pydantic import ValidationError
from structlog.testing import capture_logs

from config.errors import BadInput
from config.feed import PitchSettings
from marketdata.pitch import messages as m
from marketdata.pitch.faults import Faults, PacketFault, parse_fault
from marketdata.pitch.framing import unpack_block
from matching.calendar import HOUR, SECOND
from matching.commands import BreakTrade, Halt, Refused, SetShortSaleRestriction
from matching.events import Filled
from matching.instructions import Attribution, Retail
from matching.setup import Listing
from tests.support.floor import START, Floor, until
from tests.support.pitch import Receiver, pitch_feed

TEN = 100_000


class Wire:
    def __init__(self, feed, receiver):
        self.feed, self.receiver = feed, receiver

    def blocks(self):
        self.feed.sequences()  # sends what is waiting
        return self.receiver.blocks()

    def messages(self):
        return [message for block in self.blocks() for message in block.messages]


@pytest.fixture
def floor():
    return Floor(["IBM"])


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
async def wire(floor, receiver):
    async with pitch_feed(floor, receiver.address) as feed:
        receiver.blocks()
        yield Wire(feed, receiver)


def exec_ids(floor):
    """As FIX reports them."""
    return [event.exec_id for event in floor.events if isinstance(event, Filled)]


async def test_the_feed_opens_with_the_state_that_it_finds(floor, receiver):
    bid = floor.buy(100, "10.00").order_id
    async with pitch_feed(floor, receiver.address):
        opening = [m.Time(36_000), m.UnitClear(0), m.TradingStatus(0, "IBM", "T", "0")]
        assert receiver.blocks() == [(1, 1, [*opening, m.AddOrder(0, bid, "B", 100, "IBM", TEN)])]


async def test_attribution_and_retail_priority_are_separate_fields(floor, wire):
    floor.buy(100, "10.00", retail=Retail.RETAIL)
    floor.buy(100, "10.00", attribution=Attribution.MPID)
    floor.buy(100, "10.00", retail=Retail.RETAIL, attribution=Attribution.RETAIL)
    floor.buy(100, "10.00", retail=Retail.PRIORITY)
    floor.buy(100, "10.00", retail=Retail.PRIORITY, attribution=Attribution.RETAIL)
    marks = [(add.participant, add.customer) for add in wire.messages()]
    assert marks == [("", ""), ("AAAA", ""), ("RTAL", ""), ("", "R"), ("RTAL", "R")]


async def test_an_orders_life(floor, wire):
    order = floor.buy(500, "10.00")
    order = floor.replace(order, price=TEN + 100)
    floor.core.step(START + 2 * SECOND + 5)
    floor.sell(100, "10.01")
    floor.cancel(order)
    add, modify, time, executed, delete = wire.messages()
    assert add == m.AddOrder(0, order.order_id, "B", 500, "IBM", TEN)
    assert modify == m.ModifyOrder(0, order.order_id, 500, TEN + 100, m.DISPLAYED)
    assert (time, delete) == (m.Time(36_002), m.DeleteOrder(5, order.order_id))
    assert executed in [m.OrderExecuted(5, order.order_id, 100, exec_id) for exec_id in exec_ids(floor)]


async def test_hidden_trades_have_an_id_that_changes_and_can_be_broken(floor, wire):
    hidden = floor.sell(200, "10.00", displayed=False).order_id
    floor.buy(100, "10.00")
    floor.buy(100, "10.00")
    first, second = wire.messages()
    assert (first.side, first.qty, first.symbol, first.price) == ("B", 100, "IBM", TEN)
    assert len({hidden, first.order_id, second.order_id}) == 3
    assert first.exec_id in exec_ids(floor)
    floor.do(BreakTrade(first.exec_id))
    assert wire.messages() == [m.TradeBreak(0, first.exec_id)]


async def test_a_reserve_order_refills_under_a_new_id(floor, wire):
    floor.sell(500, "10.00", max_floor=100)
    floor.buy(150, "10.00")
    add, executed, trade, refill = wire.messages()
    assert (executed.order_id, executed.qty, type(trade), trade.qty) == (add.order_id, 100, m.Trade, 50)
    assert refill.order_id != add.order_id


async def test_trading_status(floor, wire):
    floor.do(SetShortSaleRestriction("IBM", True))
    floor.do(Halt("IBM"))
    assert wire.messages() == [m.TradingStatus(0, "IBM", "T", "1"), m.TradingStatus(0, "IBM", "H", "1")]


async def test_a_reset_clears_the_unit_and_the_sequence_carries_on(floor, wire):
    floor.buy(100, "10.00")
    floor.core.reset()
    after = floor.buy(100, "9.00").order_id
    blocks = wire.blocks()
    book = [message for block in blocks for message in block.messages if not isinstance(message, m.TradingStatus)]
    assert book[1:] == [m.UnitClear(0), m.AddOrder(0, after, "B", 100, "IBM", 90_000)]
    assert min(block.sequence for block in blocks) == 4


async def test_the_end_of_one_day_and_the_start_of_the_next(floor, wire):
    floor.core.step(START + 11 * HOUR)
    assert wire.messages()[-2:] == [m.TradingStatus(0, "IBM", "S", "0"), m.EndOfSession(0)]
    assert list(map(unpack_block, await until(wire.receiver.datagrams))) == [(1, 0, [])]
    floor.core.step(START + 19 * HOUR)
    suspended, queuing, trading = (m.TradingStatus(0, "IBM", status, "0") for status in "SAT")
    assert wire.blocks() == [(1, 1, [m.Time(9_000), m.UnitClear(0), suspended, queuing, m.Time(14_400), trading])]


async def test_idle_channels_carry_heartbeats(floor, receiver):
    with Receiver() as gaps:
        async with pitch_feed(floor, receiver.address, gap_udp=gaps.address):
            receiver.blocks()
            assert unpack_block((await until(receiver.datagrams))[0]) == (1, 4, [])
            assert unpack_block((await until(gaps.datagrams))[0]) == (1, 0, [])


async def test_packets_fill_the_mtu(floor, wire):
    floor.stack(200)
    wire.feed.sequences()
    assert list(map(len, wire.receiver.datagrams())) == [8 + 56 * 26] * 3 + [8 + 32 * 26]


async def test_symbols_map_to_units(receiver):
    floor = Floor(["1ST", "IBM", "M", "ZZZ", Listing("CBOE", "BZX")])
    async with pitch_feed(floor, receiver.address, units=["a", "m"], cboe_unit=True) as feed:
        found = {block.unit: [status.symbol for status in block.messages[2:]] for block in receiver.blocks()}
        assert found == {1: ["1ST", "IBM"], 2: ["M", "ZZZ"], 3: ["CBOE"]}
        floor.buy(100, "10.00", "ZZZ")
        assert feed.sequences() == {1: 4, 2: 5, 3: 3}
        assert list(feed.ports) == ["pitch_gap_port", "pitch_spin_port", "pitch_spin_port_2", "pitch_spin_port_3"]


async def test_each_unit_can_have_a_port(floor):
    while True:
        with Receiver() as first:
            try:
                second = Receiver(first.getsockname()[1] + 1)
            except OSError:
                continue
            with second:
                async with pitch_feed(floor, first.address, units=["A", "M"], port_per_unit=True):
                    assert [[block.unit for block in each.blocks()] for each in (first, second)] == [[1], [2]]
                return


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"fault": "drop"}, [5, 6, 7]),
        ({"fault": "drop", "count": "2"}, [6, 7]),
        ({"fault": "duplicate"}, [4, 4, 5, 6, 7]),
        ({"fault": "reorder"}, [5, 4, 6, 7]),
        ({"fault": "drop", "rate": 1}, []),
    ],
)
async def test_faults(floor, wire, fault, expected):
    wire.feed.inject(parse_fault(fault))
    sequences = []
    for _ in range(4):
        floor.buy(100, "10.00")
        sequences += [block.sequence for block in wire.blocks()]
    assert sequences == expected
    wire.feed.inject(PacketFault(fault="clear"))
    floor.buy(100, "10.00")
    assert [block.sequence for block in wire.blocks()] == [8]


def test_a_rate_follows_the_seed_and_spares_other_units_and_resends():
    def hits(seed, unit=1, resend=False):
        faults = Faults(seed)
        faults.add(PacketFault(fault="drop", rate=0.05, unit=1))
        return [index for index in range(2_000) if faults.draw(unit, resend=resend)]

    assert hits(1) == hits(1) != hits(2)
    assert 70 < len(hits(1)) < 130
    assert hits(1, unit=2) == hits(1, resend=True) == []


async def test_bad_faults_are_refused(wire):
    with pytest.raises(ValueError, match="rate"):
        parse_fault({"fault": "drop", "rate": 5})
    with pytest.raises(Refused, match="there is no unit 2"):
        wire.feed.inject(PacketFault(fault="drop", unit=2))
    with pytest.raises(Refused, match="100 packet faults"):
        for _ in range(101):
            wire.feed.inject(PacketFault(fault="drop"))


@pytest.mark.parametrize("udp", ["127.0.0.1", "127.0.0.1:0", "127.0.0.1:70000", ":5", "127.0.0.1:x"])
async def test_a_bad_address_is_refused(floor, udp):
    with pytest.raises(BadInput, match="--pitch-udp must be HOST:PORT"):
        async with pitch_feed(floor, udp):
            pass


async def test_a_taken_port_is_named(floor, receiver):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(BadInput, match=r"spin server on .* in use"):
        async with pitch_feed(floor, receiver.address, spin_port=taken.getsockname()[1]):
            pass


async def test_a_full_disk_ends_the_capture_and_not_the_feed(floor, receiver, tmp_path):
    async with pitch_feed(floor, receiver.address, pcap=tmp_path / "a.pcap") as feed:
        with capture_logs() as logs, open("/dev/full", "wb", buffering=0) as full:
            feed._capture._file.close()
            feed._capture._file = full
            floor.buy(100, "10.00")
            assert len(Wire(feed, receiver).blocks()) == 2
    assert [line["reason"] for line in logs] == ["No space left on device"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"units": ["M", "A"]}, "alphabetical order"),
        ({"username": "USER"}, "together"),
        ({"username": "USER", "password": "elevenchars"}, "at most 10"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        PitchSettings(**settings)
