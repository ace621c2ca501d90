"""Conventions planted in generated arcs."""

import numpy as np
import pytest

from onboard_models.errors import InputError
from telemetry.conventions.finder import find_conventions
from telemetry.conventions.groups import groups_of
from telemetry.signals.signal_map import SignalMap
from telemetry.table import Table
from tests.telemetry.calibration.flights import arc_of, flight_of
from tests.telemetry.conventions.planted import found_and_planted


def found_in(arc, **draft):
    return find_conventions(flight_of(arc).tables, arc.orbit, SignalMap.model_validate(draft))


@pytest.mark.parametrize("seed", range(8))
def test_an_orbit_gives_every_convention_unit_and_mounting(seed):
    assert set(found_and_planted(seed).outcomes()) == {"right"}


@pytest.mark.parametrize("seed", range(4))
def test_a_short_pass_may_leave_things_open_but_gets_nothing_wrong(seed):
    assert not {"wrong", "invented"} & set(found_and_planted(seed, minutes=10).outcomes())


def test_a_gyro_alone_cannot_tell_the_convention():
    found = found_in(arc_of("gyro"))
    assert not any(signal.decisive for signal in found.signals)
    assert "NOT DECIDED" in found.signals[0].evidence


def test_a_quaternion_with_nothing_to_try_it_against():
    (attitude,) = found_in(arc_of("")).signals
    assert not attitude.decisive


def test_with_no_quaternion_the_magnetometer_gives_the_axes():
    arc = arc_of().changed(attitude=None).reading("sun", lambda _, sun: sun[:, [1, 2, 0]])
    mountings = {signal.name: signal.keys["mounting"] for signal in found_in(arc).signals}
    assert mountings == {
        "magnetometer": ["x", "y", "z"],
        "sun_sensor": ["z", "x", "y"],
        "gyro": ["x", "y", "z"],
    }


def test_a_gyro_that_reads_one_degree_a_second_is_no_sun_vector():
    arc = arc_of(rate_dps=1.0).reading("gyro", lambda _, rate_rad_s: np.degrees(rate_rad_s))
    assert np.median(np.linalg.norm(arc.signals.sensors["gyro"].values, axis=1)) == pytest.approx(1, abs=0.02)
    assert {signal.name: signal.keys.get("unit") for signal in found_in(arc).signals}["gyro"] == "deg/s"


def test_a_draft_names_columns_that_the_search_would_not_group():
    columns = ["magnetometer_c", "magnetometer_a", "magnetometer_b"]
    found = found_in(arc_of("magnetometer"), sensors={"boom": {"kind": "magnetometer", "columns": columns}})
    assert (found.signals[1].name, found.signals[1].keys["mounting"]) == ("boom", ["y", "z", "x"])


def test_noise_is_no_signal():
    arc = arc_of("")
    columns = dict(zip("abcdef", np.random.default_rng(0).normal(0, 25, (6, len(arc.seconds))), strict=True))
    with pytest.raises(InputError, match="no columns look like"):
        find_conventions([Table("noise", arc.around.tai_s, columns)], arc.orbit, SignalMap())


def test_names_group_columns_that_are_interleaved():
    names = [["Bx", "wx", "By", "wy", "Bz", "wz", "q1", "q2", "q3", "q0"]]
    assert groups_of(3, names)[:2] == [("Bx", "By", "Bz"), ("wx", "wy", "wz")]
    assert groups_of(4, names)[0] == ("q0", "q1", "q2", "q3")
