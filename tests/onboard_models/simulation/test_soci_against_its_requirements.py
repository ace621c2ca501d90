import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models.attitude import series
from onboard_models.errors import InputError

CAMERA, SUN_SENSOR = np.array([0.0, 0.0, -1.0]), np.array([0.0, 1.0, 0.0])


@pytest.mark.parametrize("scenario", ["acquire", "imaging", "desaturate", "soar"])
def test_knowledge_and_control_are_each_within_3_5_deg(medians, scenario):
    figures = medians(f"soci/{scenario}", seeds=3)
    assert figures.max_attitude_error_deg < 3.5
    assert figures.max_control_error_deg < 3.5
    assert figures.max_pointing_error_deg < 3.5


@pytest.mark.parametrize("seed", range(6))
def test_a_slew_reaches_its_rate_limit_and_never_passes_it(flown, seed):
    assert 5.5 < flown("soci/imaging", seed).figures.max_rate_dps <= 6.0


def test_it_stabilises_finds_the_sun_and_points_by_itself(flown):
    facing_away = {"q": (0.7071, 0, 0, 0.7071), "rate_dps": (0, 1, 0)}
    recording = flown("soci/acquire", duration_s=300, initial=facing_away).recording
    assert list(dict.fromkeys(recording.mode)) == ["stabilisation", "sun_seek", "nominal"]
    assert np.degrees(recording.pointing_error_rad[-1]) < 1


def test_the_wheels_are_desaturated_and_return_to_their_bias(flown):
    recording = flown("soci/desaturate").recording
    momentum_nms = series.norms(recording.excess_momentum_nms)
    done = np.flatnonzero(recording.mode == "desaturation")[-1]
    assert momentum_nms[0] > 7e-3
    assert momentum_nms[done] < 1.183e-3
    assert recording.mode[-1] == "nominal"
    assert recording.wheels_rpm[-1] == pytest.approx([970, -990, 1010, -1030], abs=350)


def test_the_coils_run_four_steps_in_ten_and_the_magnetometer_waits(flown):
    recording = flown("soci/desaturate", duration_s=200, record_every_s=0.25).recording
    coils_ran = recording.dipole_am2[-100:].any(axis=1)
    assert coils_ran.sum() == 40
    assert (np.isnan(recording.measured_field_nt[-100:, 0]) == coils_ran).all()


def test_an_optimal_slew_keeps_its_limits_where_the_shortest_turn_would_not(flown):
    recording = flown("soci/soar").recording
    slewing = recording.mode == "soar"
    sun_body = series.rotate_back(recording.q_true, recording.sun_gcrs)[slewing]
    shortest = Rotation.from_rotvec(np.outer(np.linspace(0, 1, 50), [20, -130, 0]), degrees=True)
    assert np.degrees(series.angles_between(shortest.inv().apply(sun_body[0]), CAMERA)).min() < 45

    knowledge_deg = np.degrees(recording.attitude_error_rad[slewing]).max()
    assert np.degrees(series.angles_between(sun_body, CAMERA)).min() > 50 - knowledge_deg
    assert np.degrees(series.angles_between(sun_body, SUN_SENSOR)).max() < 60 + knowledge_deg
    assert np.abs(recording.rate_rad_s[slewing]).max() <= 0.1
    assert np.degrees(recording.pointing_error_rad[slewing][[0, 100]]) == pytest.approx([131.5, 0], abs=2)


def test_a_slew_that_cannot_be_flown_is_refused_with_the_limit(flown):
    with pytest.raises(InputError, match=r"command at 300 s.*cannot be flown.*Sun"):
        flown("soci/soar", commands=[{"at_s": 300, "slew_deg": (0, 0, 90)}])


def test_a_flat_battery_is_charged_through_the_three_power_modes_of_the_thesis(flown):
    """Figures 4.4 and 4.5: the sensors start in low power, and the actuators only after it."""
    flight = flown("soci/low-battery")
    recording, mode = flight.recording, flight.recording.mode
    assert list(dict.fromkeys(mode))[:2] == ["critical_low_power", "low_power"]
    woken, active = (mode == "low_power").argmax(), np.flatnonzero(mode == "low_power")[-1] + 1
    assert recording.battery_charge[[woken, active]] == pytest.approx([0.25, 0.5], abs=0.001)
    assert np.isnan(recording.q_onboard[:woken]).all()
    assert np.isfinite(recording.q_onboard[active - 1]).all()
    assert recording.energy_wh[active - 1] == 0
    assert mode[-1] == "nominal"
    assert flight.figures.max_pointing_error_deg < 3.5


def test_the_charge_is_the_integral_of_the_panels_less_the_loads(flown):
    recording = flown("soci/acquire", duration_s=5700, changes={"battery": {"initial_charge": 0.6}}).recording
    sun = Rotation.from_quat(recording.q_true, scalar_first=True).inv().apply(recording.sun_gcrs)
    net_w = 4 * np.abs(sun[:, :2]).sum(axis=1) * recording.sunlight - 1.5
    gained_wh = np.trapezoid(net_w, recording.tai_s) / 3600 - recording.energy_wh[-1]
    assert gained_wh > 1
    assert 20 * (recording.battery_charge[-1] - 0.6) == pytest.approx(gained_wh, abs=0.005)


def test_with_dead_panels_it_sheds_its_loads_in_turn(flown):
    battery = {"panels": [], "capacity_wh": 1}
    recording = flown("soci/acquire", duration_s=5000, changes={"battery": battery}).recording
    assert list(dict.fromkeys(recording.mode))[-3:] == ["nominal", "low_power", "critical_low_power"]
    assert recording.battery_charge[-1] == 0


@pytest.mark.parametrize("mode", ["low_power", "critical_low_power"])
def test_a_low_power_mode_that_the_ground_chose_is_kept_on_a_full_battery(flown, mode):
    recording = flown("soci/acquire", duration_s=300, commands=[{"at_s": 100, "mode": mode}]).recording
    assert set(recording.mode[100:]) == {mode}


def test_a_trigger_on_the_charge_needs_a_battery_and_a_fraction(mission):
    with pytest.raises(InputError, match="needs a 'battery' section"):
        mission("soci").changed({"battery": None})
    with pytest.raises(InputError, match="is a fraction"):
        mission("soci").changed(
            {"modes": {"idle": {"triggers": [{"to": "idle", "battery_charge": {"below": 30}}]}}}
        )
