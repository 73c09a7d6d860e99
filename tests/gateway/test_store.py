"""The outbound store alone, against a model that keeps everything."""

import os
import random

import pytest

from config.errors import BadInput
from gateway.store.outbound import OutboundStore
from gateway.store.segments import FIRST_LINE, Damaged, Entry, Write, salvage, segment_numbers, segment_path

EVERYTHING = range(1, 10**15)


def opened(folder):
    store = OutboundStore(folder, max_megabytes=1)
    store.open()
    return store


def filled(folder, count):
    store = opened(folder)
    for number in range(1, count + 1):
        store.write(Write(number, [Entry("A", number, [b"%0250d" % number], next_in=number)]))
    store.checkpoint()
    store.close()


@pytest.mark.parametrize("seed", range(6))
def test_resends_are_what_was_sent_through_restarts_rewinds_and_the_limit(tmp_path, seed):
    chance, folder = random.Random(seed), tmp_path if seed else None
    store, sent, next_out = opened(folder), {name: {} for name in "ABC"}, dict.fromkeys("ABC", 1)
    for step in range(1, 2_500):
        entries = []
        for name in sorted(set(chance.choices("ABC", [100, 20, 1], k=2))):
            if chance.random() < 0.002:
                next_out[name] = chance.choice([1, chance.randint(1, next_out[name]), next_out[name] + 10**9])
                sent[name] = {number: kept for number, kept in sent[name].items() if number < next_out[name]}
            count = chance.choices([0, 1, 3, 400], [50, 300, 100, 1])[0]
            messages = [chance.randbytes(chance.choice([0, 200, 300, 400])) for _ in range(count)]
            entries.append(Entry(name, next_out[name], messages, next_in=step))
            sent[name] |= {number: each for number, each in enumerate(messages, next_out[name]) if each}
            next_out[name] += count
        store.write(Write(step, entries))
        if folder and chance.random() < 0.004:
            store.close()
            store = opened(folder)
            assert (store.last_report, store.standing(name).next_in) == (step, step)
            assert all(entry.next_out == next_out[entry.session] for entry in store.standings())
        if chance.random() < 0.03:
            name = chance.choice("ABC")
            first = chance.choice([1, *sent[name]])
            wanted = chance.choice([EVERYTHING, range(first, first + chance.randint(1, 300))])
            lost_below = store.lost_below(name)
            kept = [(number, each) for number, each in sent[name].items() if number in wanted and number >= lost_below]
            assert list(store.read(name, wanted)) == kept
    assert store.lost_below("A") or store.lost_below("B")
    store.close()


def test_it_keeps_to_its_size_and_uses_most_of_it(tmp_path):
    filled(tmp_path, 10_000)
    assert 0.9 < sum(path.stat().st_size for path in tmp_path.iterdir()) / 2**20 < 1.01
    store = opened(tmp_path)
    assert [number for number, _ in store.read("A", EVERYTHING)] == list(range(store.lost_below("A"), 10_001))
    store.close()


@pytest.mark.parametrize("count", [100, 1_000])
def test_a_large_write_does_not_take_it_past_its_size(tmp_path, count):
    store = opened(tmp_path)
    for first in range(1, 10_000, count):
        store.write(Write(first, [Entry("A", first, [bytes(250)] * count)]))
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 2**20
    store.close()


def test_messages_that_a_reset_has_made_void_take_no_room(tmp_path):
    store = opened(tmp_path)
    for _ in range(2_000):
        store.write(Write(0, [Entry("A", 1, [bytes(250)])]))
    store.close()
    assert len(segment_numbers(tmp_path)) == 2


def test_a_resend_outlives_the_segment_that_it_was_reading(tmp_path):
    filled(tmp_path, 300)
    store = opened(tmp_path)
    reading = store.read("A", EVERYTHING)
    assert next(reading)[0] == 1
    for number in range(301, 5_001):
        store.write(Write(number, [Entry("A", number, [bytes(250)])]))
    numbers = [number for number, _ in reading]
    assert numbers == sorted(set(numbers)) and numbers[-1] == 5_000
    store.close()


@pytest.mark.parametrize("tail", [b"\x20\x01", bytes(100)], ids=["a kill", "a power cut"])
def test_a_torn_write_is_dropped(tmp_path, tail):
    filled(tmp_path, 2)
    with segment_path(tmp_path, 1).open("ab") as file:
        file.write(tail)
    store = opened(tmp_path)
    store.write(Write(3, [Entry("A", 3, [b"next"])]))
    store.close()
    store = opened(tmp_path)
    assert [number for number, _ in store.read("A", EVERYTHING)] == [1, 2, 3]
    store.close()


@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize("harm", ["cut", "altered", "missing"])
def test_damage_to_any_segment_is_named_and_the_rest_can_be_read(tmp_path, number, harm):
    filled(tmp_path, 300)
    path = segment_path(tmp_path, number)
    assert segment_numbers(tmp_path) == [1, 2, 3]
    if harm == "missing":
        path.unlink()
    elif harm == "cut":
        os.truncate(path, path.stat().st_size - 1)
    else:
        path.write_bytes(path.read_bytes().replace(b"0000", b"0001", 1))
    with pytest.raises(Damaged, match=path.name):
        OutboundStore(tmp_path, 1)
    assert 170 < sum(len(entry.messages) for write in salvage(tmp_path) for entry in write.entries) < 300


def test_a_later_format_is_refused_and_is_no_damage(tmp_path):
    segment_path(tmp_path, 1).write_bytes(FIRST_LINE.replace(b"1", b"2"))
    with pytest.raises(BadInput, match="needs a later release") as refusal:
        OutboundStore(tmp_path, 1)
    assert not isinstance(refusal.value, Damaged)
