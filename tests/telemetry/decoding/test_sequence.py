import numpy as np

from telemetry.decoding.sequence import SequenceGap, summarise_sequences


def summary(counts, sent_s=None):
    (found,) = summarise_sequences(
        np.ones(len(counts), dtype=int), np.array(counts), sent_s and np.array(sent_s, float)
    )
    return found


def test_counts_wrap_at_16384_for_each_apid():
    first, second = summarise_sequences(
        np.array([1, 2, 1, 2, 1, 2]), np.array([16383, 16381, 0, 16382, 1, 2])
    )
    assert (first.apid, first.missing) == (1, 0)
    assert second.gaps == (SequenceGap(first_count=16383, missing=3, next_row=5),)


def test_several_cycles_are_not_duplicates():
    found = summary(np.arange(50_000) % 16384)
    assert (found.packets, found.missing) == (50_000, 0)


def test_two_stations_deliver_the_same_packets():
    found = summary([16383, 0, 2, 16383, 0, 2, 3])
    assert (found.packets, found.missing) == (4, 1)


def test_a_late_packet_fills_its_gap():
    found = summary([16382, 0, 1, 16383])
    assert (found.packets, found.missing) == (4, 0)


def test_with_times_the_order_of_arrival_does_not_matter():
    found = summary([12_001, 12_000, 5, 6, 6, 12_002], sent_s=[9, 9, 1, 2, 2, 10])
    assert (found.packets, found.missing) == (5, 11_993)


def test_with_times_a_reboot_is_no_gap():
    found = summary([700, 701, 0, 1], sent_s=[1, 2, 3, 4])
    assert (found.restarts, found.missing) == (1, 0)
