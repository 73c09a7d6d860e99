import gzip
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import dpkt
import pytest

from config.errors import BadInput
from marketdata.pitch import messages as m
from marketdata.pitch.capture import CaptureWriter
from marketdata.pitch.framing import pack_block
from marketdata.pitch.pcap import describe, is_pcap, read_messages
from marketdata.pitch.traffic import Traffic
from matching.calendar import HOUR, SECOND
from matching.events import Added
from tests.support.floor import START, Floor
from tests.support.pitch import Receiver, pitch_feed

DATA = Path(__file__).parents[4] / "shared" / "data"
SOURCE, GROUP = ("10.0.0.1", 4_000), ("239.1.2.3", 30_001)


def real(name):
    if not (DATA / name).exists():
        pytest.skip(f"the exchange's capture {name} is not here")
    return DATA / name


def wireshark(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed (apt-get install tshark)")
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=True).stdout


def capture(path, *payloads, apart=0):
    writer = CaptureWriter(path)
    for index, payload in enumerate(payloads):
        writer.write(START + index * apart, SOURCE, GROUP, payload)
    writer.close()
    return path


def deletes(*sequences):
    return [pack_block(1, sequence, [m.DeleteOrder(0, sequence).pack()]) for sequence in sequences]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("mcastpitch_realtime_useq.pcap", 40),
        ("mcastpitch_grp_useq.pcap", 4),
        ("mcastpitch_spin_useq.pcap", 12),
        ("byx_MultipleMessages.pcap", 3),
    ],
)
def test_the_exchanges_captures_are_encoded_again_byte_for_byte(name, count):
    with real(name).open("rb") as file:
        payloads = [bytes(dpkt.ethernet.Ethernet(frame).data.data.data) for _, frame in dpkt.pcap.Reader(file)]
    blocks = [seen.block for seen in Traffic(real(name))]
    kinds = Counter(type(message).__name__ for block in blocks for message in block.messages)
    assert (kinds.total(), kinds["Unknown"]) == (count, 0)
    again = [pack_block(unit, sequence, [message.pack() for message in found]) for unit, sequence, found in blocks]
    assert again == list(filter(None, payloads))


def test_a_production_packet_is_described():
    assert list(describe(real("byx_MultipleMessages.pcap")))[:3] == [
        "packet 1  2023-08-22T09:30:00.000854-04:00  174.136.162.201:43559 > 233.209.92.199:30231  unit 31",
        "       35742  Time  seconds=34200 (09:30:00)",
        "       35743  Add Order  offset=754000 order_id=V7QYXZYK5KGP side=B qty=8200 symbol=YANG price=11.33 flags=0x01",  # noqa: E501
    ]


def test_a_description_hides_passwords():
    text = "\n".join(describe(real("mcastpitch_spin_useq.pcap")))
    assert "Login  session_sub_id=0023 username=BATS password=***" in text


def test_a_description_cannot_move_the_cursor(tmp_path):
    path = capture(tmp_path / "a.pcap", pack_block(1, 1, [m.TradingStatus(0, "\x1b[2J", "T", "0").pack()]))
    assert "symbol=\\x1b[2J" in list(describe(path))[1]


async def test_wireshark_opens_the_feeds_capture_and_what_it_saves_is_read_back(tmp_path):
    floor, path = Floor(), tmp_path / "feed.pcap"
    with Receiver() as receiver:
        async with pitch_feed(floor, receiver.address, pcap=path):
            await floor.flow(100)
        sent = receiver.datagrams()
    fields = ["-e", "ip.checksum.status", "-e", "udp.payload"]
    shown = wireshark("tshark", "-nr", path, "-o", "ip.check_checksum:TRUE", "-T", "fields", *fields)
    assert shown.splitlines() == [f"1\t{datagram.hex()}" for datagram in sent]
    wireshark("editcap", "-F", "pcapng", path, tmp_path / "saved.pcapng")
    assert list(read_messages(tmp_path / "saved.pcapng")) == list(read_messages(path))


async def test_a_capture_alone_keeps_each_events_time_from_one_day_to_the_next(tmp_path):
    floor = Floor()
    async with pitch_feed(floor, None, pcap=tmp_path / "feed.pcap"):
        for _ in range(2):
            await floor.flow(40)
            floor.core.step(floor.engine.now + 24 * HOUR)
    adds = [each for each in read_messages(tmp_path / "feed.pcap") if isinstance(each.message, m.AddOrder)]
    expected = [(event.time, event.order_id) for event in floor.events if isinstance(event, Added)]
    assert [(each.time, each.message.order_id) for each in adds] == expected
    assert expected[-1][0] - expected[0][0] > 24 * HOUR


def test_an_earlier_capture_is_kept(tmp_path):
    for sequence in (1, 2, 3):
        capture(tmp_path / "a.pcap", *deletes(sequence))
    assert [next(read_messages(tmp_path / name)).sequence for name in ("a.1.pcap", "a.2.pcap", "a.pcap")] == [1, 2, 3]


def test_messages_come_once_and_in_order_and_what_is_lacking_is_reported(tmp_path, caplog):
    path = capture(tmp_path / "a.pcap", b"not PITCH", *deletes(5, 7, 6, 6, 5, 10, 11), apart=SECOND)
    assert [each.message.order_id for each in read_messages(path)] == [5, 6, 7, 10, 11]
    assert caplog.messages == [f"{path} lacks 2 messages of unit 1", f"{path}: skipped 1 packets that are not PITCH"]


def test_a_compressed_capture_is_read(tmp_path):
    plain = capture(tmp_path / "a.pcap", *deletes(1, 2))
    (tmp_path / "a.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert [each.sequence for each in read_messages(tmp_path / "a.gz")] == [1, 2]
    assert is_pcap(plain.read_bytes())
    assert not is_pcap(b"\n\r\r\nSymbol,Bid,Ask")


def test_a_file_cut_anywhere_names_the_packet(tmp_path):
    whole = capture(tmp_path / "a.pcap", *deletes(1, 2, 3)).read_bytes()
    record = (len(whole) - 24) // 3
    for length in range(24 + record + 1, 24 + 2 * record):
        (tmp_path / "cut.pcap").write_bytes(whole[:length])
        with pytest.raises(BadInput, match=r"cut\.pcap is truncated: it ends inside packet 2$"):
            list(read_messages(tmp_path / "cut.pcap"))


def test_a_packet_cut_by_the_snapshot_length_is_named(tmp_path):
    wireshark("editcap", "-s", "55", capture(tmp_path / "a.pcap", *deletes(1)), tmp_path / "cut.pcap")
    with pytest.raises(BadInput, match="packet 1 is truncated: 13 of 22 bytes were captured"):
        list(describe(tmp_path / "cut.pcap"))


@pytest.mark.parametrize(
    ("payloads", "cause"),
    [
        ([*deletes(1), pack_block(1, 2, [b"\x04\x29.."])], "packet 2: a message of type 0x29 has 4 bytes, not 14"),
        ([b"something else"], "holds no PITCH packets"),
    ],
)
def test_bad_content_is_refused(tmp_path, payloads, cause):
    with pytest.raises(BadInput, match=cause):
        list(read_messages(capture(tmp_path / "a.pcap", *payloads)))


def test_damage_to_any_byte_is_survived_or_named(tmp_path):
    whole = capture(tmp_path / "a.pcap", pack_block(1, 1, [m.Time(1).pack()]), *deletes(2)).read_bytes()
    causes = set()
    for index in range(len(whole)):
        (tmp_path / "b").write_bytes(whole[:index] + b"\xff" + whole[index + 1 :])
        try:
            list(describe(tmp_path / "b")), list(read_messages(tmp_path / "b"))
        except BadInput as error:
            causes.add(str(error).removeprefix(str(tmp_path / "b")))
    assert {" is not a pcap or pcapng file", " is damaged at packet 2"} <= causes
