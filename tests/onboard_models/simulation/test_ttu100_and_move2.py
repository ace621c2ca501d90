import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.signal import lfilter

from onboard_models.control.lqr import floquet_multipliers
from onboard_models.estimation.reading_filters import Smoothed, smooth
from onboard_models.hardware.sensor_models import Output
from onboard_models.simulation.computer import one_revolution

DAY_S = 86_400


def test_ttu100_slows_from_50_deg_s_to_0_15_well_within_seven_days(flown):
    figures = flown("ttu100/detumble", duration_s=DAY_S / 2, figures={"from_s": DAY_S / 4}).figures
    assert figures.max_rate_dps >= 50
    assert figures.final_rate_dps < 0.15


def test_ttu100_never_detumbles_for_ever(flown):
    brief = {"modes": {"detumbling": {"triggers": [{"to": "idle", "time_in_mode_s": {"above": 100}}]}}}
    recording = flown(
        "ttu100/detumble", duration_s=200, record_every_s=1, autonomous=True, changes=brief
    ).recording
    assert (recording.mode == "detumbling").sum() == 101
    assert not recording.dipole_am2[102:].any()


@pytest.mark.parametrize("scenario", ["track", "track-eclipse"])
def test_ttu100_tracks_a_ground_target_within_3_deg(medians, scenario):
    assert medians(f"ttu100/{scenario}").max_pointing_error_deg < 3


def test_ttu100_needs_its_earth_sensor_to_start_in_eclipse(flown):
    def starts(**changes):
        recording = flown("ttu100/track-eclipse", duration_s=300, changes=changes).recording
        assert not recording.sunlight.any()
        return np.isfinite(recording.q_onboard).any()

    assert starts()
    assert not starts(earth_sensor=None)


def test_ttu100_reaches_y_thomson(flown, medians):
    flight = flown("ttu100/y-thomson")
    orbit_dps = flight.elements.mean_motion_rev_day * 360 / DAY_S
    last_orbits = flight.recording.rate_rad_s[-2280:]
    assert np.degrees(last_orbits.mean(axis=0)) == pytest.approx([0, orbit_dps, 0], abs=0.1 * orbit_dps)
    assert medians("ttu100/y-thomson", seeds=3).pointing_error_daylight_deg < 15
    assert flight.figures.max_wheel_rpm < 1


def test_a_faster_y_thomson_spin_is_stiffer(flown):
    figures = flown("ttu100/y-thomson", changes={"control": {"spin": {"spin_dps": 0.5}}}).figures
    assert figures.final_rate_dps == pytest.approx(0.5, rel=0.03)
    assert figures.pointing_error_daylight_deg < 3


def test_move2_detumbles_and_then_points_by_itself(medians, flown):
    assert medians("move2/detumble", seeds=3).final_rate_dps < 0.2
    flight = flown("move2/detumble", autonomous=True)
    assert list(dict.fromkeys(flight.recording.mode)) == ["detumbling", "sun_pointing"]
    assert flight.figures.pointing_error_daylight_deg < 2


@pytest.mark.parametrize(
    ("scenario", "spin_dps", "within_deg"), [("sun-spinning", 5.73, 2), ("sun-still", 0, 6)]
)
def test_move2_sun_controllers_are_floquet_stable_and_converge(
    begun, medians, scenario, spin_dps, within_deg
):
    computer = begun(f"move2/{scenario}").computer
    gain = computer.settings.modes[computer.state.mode].coils.lqr_sun_pointing
    around = one_revolution(computer.orbit, computer.tai_s)
    inertia_kg_m2, step_s = np.array(computer.settings.inertia_kg_m2), around.tai_s[1] - around.tai_s[0]
    assert floquet_multipliers(gain, inertia_kg_m2, around.field_gcrs_nt, around.sun_gcrs[0], step_s)[0] < 1

    figures = medians(f"move2/{scenario}", seeds=3)
    assert figures.pointing_error_daylight_deg < within_deg
    assert figures.final_rate_dps == pytest.approx(spin_dps, abs=0.05)


@pytest.mark.parametrize("mode", ["idle", "sun_pointing", "y_thomson"])
def test_ttu100_detumbles_by_itself_from_the_50_deg_s_of_its_requirement(flown, mode):
    initial = {"mode": mode, "rate_dps": (50, 0, 0)}
    flight = flown("ttu100/detumble", duration_s=DAY_S / 2, autonomous=True, initial=initial)
    assert list(dict.fromkeys(flight.recording.mode))[:2] == [mode, "detumbling"]
    assert flight.recording.mode[-1] == "idle"
    assert np.degrees(np.linalg.norm(flight.recording.rate_rad_s, axis=1).min()) < 0.15


def test_ttu100_does_not_take_a_slew_for_a_tumble(flown):
    assert set(flown("ttu100/track").recording.mode) == {"idle", "tracking"}


def test_ttu100_does_not_repeat_a_detumble_that_ran_out_of_time(begun):
    simulation = begun("ttu100/detumble", autonomous=True)
    simulation.computer.state.steps_in_mode = 4 * 7 * DAY_S
    recording = simulation.advance(1000)
    assert set(recording.mode[1:]) == {"standby"}
    assert not recording.dipole_am2[1:].any()


def measured_nadir(flown, walk_over_noise, mode="idle"):
    smoothing = walk_over_noise and {"walk_over_noise": walk_over_noise}
    recording = flown(
        "ttu100/track",
        duration_s=600,
        commands=[],
        autonomous=False,
        record_every_s=0.25,
        initial={"mode": mode},
        changes={"earth_sensor": {"filter": smoothing}},
    ).recording
    return recording.measured_nadir


def test_a_sensors_filter_settles_at_the_gain_of_the_riccati_equation(flown):
    raw, smoothed = measured_nadir(flown, None), measured_nadir(flown, 2)
    predicted = solve_discrete_are(1, 1, 2**2 * 0.25, 1).item()
    gain = predicted / (predicted + 1)
    assert smoothed[50:] == pytest.approx(lfilter([gain], [1, gain - 1], raw, axis=0)[50:], abs=1e-9)


def test_a_sensors_filter_can_bring_the_thesiss_60_deg_down_to_3_on_a_body_at_rest():
    smoothed, output, errors_deg = Smoothed(), Output(), []
    for reading_deg in np.random.default_rng(0).normal(0, 60, (20_000, 3)):
        output.vector = reading_deg
        smooth(smoothed, output, 0.005**2)
        errors_deg.append(output.vector)
    assert np.std(errors_deg[1000:]) == pytest.approx(3, rel=0.15)


def test_the_sensors_are_not_filtered_while_it_detumbles(flown):
    raw, given = (measured_nadir(flown, walk, "detumbling") for walk in (None, 2))
    assert (given == raw).all()
