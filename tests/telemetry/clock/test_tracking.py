import numpy as np
import pytest

from telemetry.clock.spec import Clock
from telemetry.clock.tracking import NO_APID, Packets, Tracker

CLOCK = Clock(reading="ticks", epoch="gps")
START_S = 1.8e9


def follow(made_s, lead_s, received_s, counts=None, batch=7):
    """Each packet's ground time, and the tracker, which is stored and read back between batches."""
    order = np.argsort(received_s, kind="stable")
    reading_s, received_s = START_S + made_s + lead_s, START_S + received_s
    apid = np.full(len(order), NO_APID if counts is None else 1)
    counts = np.zeros(len(order), int) if counts is None else counts % 16384
    ground_s, tracker = np.empty(len(order)), Tracker()
    for rows in np.split(order, range(batch, len(order), batch)):
        packets = Packets(
            ["hk"] * len(rows), reading_s[rows], reading_s[rows], received_s[rows], apid[rows], counts[rows]
        )
        tracker = Tracker.from_json(tracker.to_json())
        ground_s[rows] = tracker.follow(CLOCK, packets, received_s[rows].max() + 1).ground_tai_s - START_S
    return ground_s, tracker


@pytest.mark.parametrize("seed", range(20))
def test_live_packets_stay_in_order_through_any_steps(seed):
    random = np.random.default_rng(seed)
    made_s, steps_s = np.arange(300.0), np.zeros(300)
    steps_s[random.choice(np.arange(5, 300, 70), 4, replace=False)] = random.choice(
        [-1, 1], 4
    ) * 10 ** random.uniform(0.4, 8.5, 4)
    ground_s, _ = follow(made_s, np.cumsum(steps_s), made_s + random.uniform(0, 0.5, 300), np.arange(300))
    assert (np.diff(ground_s) > 0).all()
    assert np.abs(ground_s - made_s).max() < 7.5


@pytest.mark.parametrize("is_counted", [True, False])
@pytest.mark.parametrize("by_s", [0, -300, -20_000, 300])
def test_a_pass_that_opens_with_playback_ends_with_the_live_packet_as_the_newest(is_counted, by_s):
    """Five hours are stored, so that the counts wrap, and the clock steps in the last of them."""
    made_s = np.arange(18_160.0)
    is_stored = (made_s >= 100) & (made_s < 18_100)
    received_s = np.where(is_stored, 18_100.01 + (made_s - 100) / 350, made_s)
    counts = np.arange(len(made_s)) if is_counted else None
    ground_s, tracker = follow(made_s, by_s * (made_s > 18_000), received_s, counts, batch=350)
    assert np.abs(ground_s - made_s)[-30:].max() < 2
    assert np.nanmax(ground_s[is_stored]) < ground_s[-30]
    assert len(tracker.runs) == 1 + bool(by_s)


def test_playback_with_new_counts_beside_live_packets_is_no_step():
    made_s = np.ravel(np.column_stack([np.arange(1000.0, 1100), np.arange(100.0)]))[:-1]
    received_s = np.repeat(np.arange(1000.0, 1100), 2)[:-1]
    ground_s, tracker = follow(made_s, 0.0, received_s, np.arange(199), batch=199)
    assert (ground_s == made_s).all()
    assert len(tracker.runs) == 1


def test_a_station_that_stamps_in_its_own_zone_is_no_step():
    packets = Packets(
        ["hk"], *np.array([[START_S], [START_S], [START_S - 5 * 3600]]), np.array([1]), np.array([0])
    )
    assert Tracker().follow(CLOCK, packets, START_S + 1).ground_tai_s.tolist() == [START_S]


@pytest.mark.parametrize("by_s", [-300, 300])
def test_steps_are_followed_through_a_modem_that_delivers_in_bursts(by_s):
    made_s = np.arange(1.0, 601)
    lead_s = by_s * ((made_s > 130) & (made_s <= 360))
    ground_s, tracker = follow(made_s, lead_s, np.ceil(made_s / 60) * 60, np.arange(600), batch=120)
    assert (np.diff(ground_s) > 0).all()
    assert np.abs(ground_s - made_s).max() < 2
    assert [round(run.lead_s, -1) for run in tracker.runs] == [0, by_s, 0]


@pytest.mark.parametrize("is_counted", [True, False])
@pytest.mark.parametrize("every_s", [1.0, 30.0])
@pytest.mark.parametrize("stands_at_s", [0, -300, -1e9], ids=["where it was", "earlier", "at its reset"])
@pytest.mark.parametrize("is_set_right", [True, False])
def test_a_clock_that_stands_still_is_ordered_by_reception(is_counted, every_s, stands_at_s, is_set_right):
    made_s = every_s * np.arange(300.0)
    lead_s = np.zeros(300)
    lead_s[100:200] = made_s[100] + stands_at_s - made_s[100:200]
    lead_s[200:] = 0.0 if is_set_right else lead_s[199]
    ground_s, tracker = follow(made_s, lead_s, made_s, np.arange(300) if is_counted else None, batch=1)
    assert np.abs(ground_s - made_s)[125:].max() < 1
    assert len(tracker.runs) == 3


@pytest.mark.parametrize("is_counted", [True, False])
def test_the_rest_of_a_tick_that_is_played_back_is_no_stopped_clock(is_counted):
    """Ten packets share each reading, and the pass ends among them."""
    made_s = np.arange(400) / 10
    received_s = np.where(made_s < 20.5, made_s, 5000 + made_s / 100)
    counts = np.arange(400) if is_counted else None
    ground_s, tracker = follow(made_s, np.floor(made_s) - made_s, received_s, counts, batch=1)
    assert (ground_s == np.floor(made_s)).all()
    assert len(tracker.runs) == 1


def test_of_playback_beside_live_packets_only_the_start_may_be_live():
    tracker, doubted = Tracker(), []
    for second in range(1000, 1020):
        reading_s = START_S + np.array([second, 2 * second - 2000, 2 * second - 1999])
        none = np.full(3, NO_APID)
        packets = Packets(["hk"] * 3, reading_s, reading_s, np.full(3, START_S + second), none, none)
        doubted += tracker.follow(CLOCK, packets, START_S + second).may_be_live.tolist()
    assert np.flatnonzero(doubted).tolist() == [1, 2]
