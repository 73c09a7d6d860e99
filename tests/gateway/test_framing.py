"""Properties of the framing, alone and with QuickFIX behind it."""

import contextlib
import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.fix.codec import wire
from gateway.fix.codec.framing import Framer, TooLong
from gateway.fix.codec.outgoing import Envelope
from gateway.fix.codec.tags import TAGS
from tests.support.gateway import Lab

LIMIT = 512

TEXT = st.text(st.characters(codec="latin-1", exclude_characters=wire.SOH), max_size=40) | st.just("8=FIX.4.2")
MESSAGES = st.builds(lambda kind, text: wire.frame(f"35={kind}\x0158={text}\x01"), st.sampled_from("0AD"), TEXT)
NOISE = st.binary(max_size=30).filter(lambda noise: b"8=FIX" not in noise)
PIECES = st.sampled_from([b"8=FIX.4.2\x01", b"9=", b"5", b"99", b"\x01", b"35=D", b"\x0110=", b"x" * 300])


def feed(stream, cuts):
    framer, frames = Framer(LIMIT), []
    edges = [0, *sorted(cut % (len(stream) + 1) for cut in cuts), len(stream)]
    for start, end in itertools.pairwise(edges):
        framer.feed(stream[start:end], frames)
        assert len(framer._buffer) <= LIMIT
    return frames


@given(st.lists(st.tuples(NOISE, MESSAGES), max_size=6), st.lists(st.integers(0, 999), max_size=12))
def test_messages_are_found_amid_noise_however_the_stream_is_cut(parts, cuts):
    frames = feed(b"".join(noise + message for noise, message in parts), cuts)
    assert frames == [(wire.field(message, b"35"), message) for _, message in parts]


@given(st.lists(PIECES | MESSAGES | NOISE, max_size=25), st.lists(st.integers(0, 9_999), max_size=8))
def test_any_stream_gives_bounded_frames_that_frame_alone_as_themselves(pieces, cuts):
    with contextlib.suppress(TooLong):
        for frame in feed(b"".join(pieces), cuts):
            assert feed(frame[1], []) == [frame]


@given(st.binary(max_size=2_000))
def test_checksum(data):
    assert wire.checksum(data) == sum(data) % 256


def test_no_mangled_message_harms_the_exchange_or_another_session():
    chance = random.Random(1)
    values = ["", "0", "-1", "1", "2", "Y", "N", "x", "\xff", "\0", "9" * 10, "9" * 25, "1.5", wire.utc_now()]
    with Lab(A={"rate_limit": 0}) as lab:
        bystander = lab.client("B")
        for _ in range(60):
            client = lab.client(logon="108=30|141=Y|")
            assert client.logon["35"] == "A"
            with contextlib.suppress(ConnectionError):
                for number in range(10):
                    kind = chance.choice("012345ADDDFGH8")
                    body = client.order_body(f"n{number}", "buy", 100, "9.00") if kind in "DFG" else ""
                    fields = wire.pairs(client.encode(kind, {"2": "7=1|16=0|", "4": "36=9|"}.get(kind, body)))[2:-1]
                    at = chance.randrange(1, len(fields) + 1)
                    tag = chance.choice([fields[at - 1][0], chance.choice(list(TAGS))])
                    fields[at - chance.randrange(2) : at] = [(tag, chance.choice(values))]
                    client.socket.sendall(wire.frame("".join(f"{tag}={value}\x01" for tag, value in fields)))
            client.close()
            lab.disconnected()
        assert bystander.order("fine", "buy", 100, "10.00")[0]["150"] == "0" and lab.core.failure is None


@pytest.mark.parametrize("letter", ["\x7f", "a", "é"])
def test_an_outgoing_message_of_any_length_has_its_length_and_checksum(letter):
    bodies = [f"35=8\x0158={letter * size}\x01" for size in range(1, 700)]
    for message in Envelope("FIXT.1.1", "EDGX", "A").wrap(bodies, 1, "20260302-15:00:00"):
        _, length, rest = message[:-7].split(b"\x01", 2)
        assert (length, message[-7:]) == (b"9=%d" % len(rest), b"10=%03d\x01" % (sum(message[:-7]) % 256))
