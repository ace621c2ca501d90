"""Each effect against the truth as SciPy turns it, or against its physics summed another way."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation, Slerp

from onboard_models.environment import storm
from onboard_models.environment.igrf import igrf14
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.errors import InputError

IDEAL = {
    name: {noise: None, "errors": {"misalignment": 0}}
    for name, noise in {"magnetometer": "noise_nt", "gyro": "noise_dps", "sun": "noise_deg"}.items()
}
PANEL = {"normal": "+x", "current_a": 0.5, "loop_area_m2": 1e-4, "position_m": [0.05, 0.02, -0.01]}
THERMAL = {"day_c": 30, "night_c": -10, "lag_s": 600, "downlinked": True}


def attitudes(q):
    return Rotation.from_quat(q, scalar_first=True)


@pytest.fixture
def run(flown):
    """A tumbling PW-Sat2 with ideal sensors but for the given errors, with its true field and Sun."""

    def fly(duration_s=200, faults=(), rate_dps=(2, -1, 3), changes=None, more=None, **errors):
        sensors = {
            name: keys | {"errors": keys["errors"] | errors.get(name, {})} for name, keys in IDEAL.items()
        }
        flight = flown(
            "pwsat2/sun-1",
            duration_s=duration_s,
            field_model_degree=13,
            initial={"mode": "standby", "rate_dps": rate_dps, "attitude_known": True},
            changes={"sensors": sensors | (more or {}), **(changes or {})},
            faults=faults,
        )
        recording = flight.recording
        to_body = attitudes(recording.q_true).inv()
        field_gcrs_nt = surroundings_along(flight.elements, recording.tai_s).field_gcrs_nt
        return recording, to_body.apply(field_gcrs_nt), to_body.apply(recording.sun_gcrs)

    return fly


def test_a_skewed_reading_is_the_truth_of_that_much_earlier(run):
    recording, field_nt, sun = run(magnetometer={"skew_s": 2}, gyro={"skew_s": 1}, sun={"skew_s": 0.7})
    assert recording.measured_field_nt[2:] == pytest.approx(field_nt[:-2], abs=0.5)
    assert recording.measured_rate_rad_s[1:] == pytest.approx(recording.rate_rad_s[:-1])
    earlier = Slerp(recording.tai_s, attitudes(recording.q_true))(recording.tai_s[1:] - 0.7)
    assert recording.measured_sun[1:] == pytest.approx(earlier.inv().apply(recording.sun_gcrs[1:]), abs=3e-4)
    assert np.linalg.norm(recording.measured_sun[0] - sun[0]) > 0.005


@pytest.mark.parametrize("skew_s", [-0.1, 59])
def test_a_reading_from_the_future_or_from_too_long_ago_is_refused(run, skew_s):
    with pytest.raises(InputError, match="can make a reading from 0 to"):
        run(gyro={"skew_s": skew_s})


def test_scale_and_mounting_error(run):
    recording, field_nt, _ = run(magnetometer={"scale": [0.02, 0, -0.01], "mounting_error_deg": [1, -2, 0.5]})
    seen = Rotation.from_rotvec([1, -2, 0.5], degrees=True).inv().apply(field_nt)
    assert recording.measured_field_nt == pytest.approx(seen * [1.02, 1, 0.99], abs=0.5)


def test_a_panels_field_is_biot_and_savarts_under_the_cosine_law(run):
    recording, field_nt, sun = run(magnetometer={"panels": [PANEL]})
    angle, radius_m = np.linspace(0, 2 * np.pi, 360, endpoint=False), np.sqrt(1e-4 / np.pi)
    wire_m = PANEL["position_m"] + radius_m * np.column_stack([0 * angle, np.cos(angle), np.sin(angle)])
    steps_m = (np.roll(wire_m, -1, axis=0) - np.roll(wire_m, 1, axis=0)) / 2
    loop_nt = 100 * 0.5 * (np.cross(steps_m, -wire_m) / np.linalg.norm(wire_m, axis=1)[:, None] ** 3).sum(0)
    lit = np.maximum(sun[:, 0], 0) * recording.sunlight
    assert lit.max() > 0.3
    expected_nt = np.outer(lit, loop_nt)
    assert recording.measured_field_nt - field_nt == pytest.approx(
        expected_nt, abs=0.02 * np.abs(loop_nt).max()
    )


def test_a_bias_follows_a_temperature_that_lags_day_and_night(run):
    recording, field_nt, _ = run(
        6000,
        magnetometer={"thermal": THERMAL | {"bias_nt_per_c": [30, 0, -20]}},
        gyro={"thermal": THERMAL | {"bias_dps_per_c": [0, 0.004, 0], "downlinked": False}},
    )
    time_s = recording.tai_s - recording.tai_s[0]

    def warming(t, temperature):
        return (-10 + 40 * np.interp(t, time_s, recording.sunlight) - temperature) / 600

    (expected_c,) = solve_ivp(warming, time_s[[0, -1]], [10], t_eval=time_s, max_step=5).y
    assert np.ptp(expected_c) > 30
    assert recording.magnetometer_temperature_c == pytest.approx(expected_c, abs=0.2)
    assert recording.measured_field_nt - field_nt == pytest.approx(
        np.outer(expected_c - 10, [30, 0, -20]), abs=6
    )
    bias_dps = np.degrees(recording.measured_rate_rad_s - recording.rate_rad_s)[:, 1]
    assert bias_dps == pytest.approx(0.004 * (expected_c - 10), abs=1e-3)
    assert np.isnan(recording.gyro_temperature_c).all()


def test_the_storms_axis_is_igrfs_dipole():
    model = igrf14()
    g, h = (each[list(model.years).index(2020)] for each in (model.g_nt, model.h_nt))
    axis = -np.array([g[1, 1], h[1, 1], g[1, 0]])
    assert pytest.approx(axis / np.linalg.norm(axis), abs=1e-4) == storm.GEOMAGNETIC_NORTH


def test_the_ring_current_gives_dst_at_the_equator_and_has_no_curl_or_divergence():
    north = (0.0, 0.0, 1.0)
    assert storm.ring_current_nt(-200.0, north, (6371.2, 0.0, 0.0)) == pytest.approx((0, 0, -200))
    r_km = np.array([3000.0, -4000.0, 4700.0])
    slopes = np.array(
        [
            np.subtract(*(storm.ring_current_nt(-200.0, north, tuple(r_km + way * step)) for way in (1, -1)))
            for step in np.eye(3)
        ]
    )
    assert slopes == pytest.approx(slopes.T, abs=1e-7)
    assert np.trace(slopes) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(("latitude_deg", "sunward_nt"), [(62, -800), (-62, 800), (30, 0), (90, 0)])
@pytest.mark.parametrize("side", [1, -1], ids=["dusk", "dawn"])
def test_the_auroral_field_is_along_the_oval(latitude_deg, sunward_nt, side):
    r_km = (0.0, side * 6900 * np.cos(np.radians(latitude_deg)), 6900 * np.sin(np.radians(latitude_deg)))
    field_nt = storm.field_aligned_currents_nt(800.0, -200.0, (0.0, 0.0, 1.0), r_km, (1.0, 0.0, 0.0))
    assert field_nt == pytest.approx((sunward_nt, 0, 0), abs=0.01)


def test_a_storm_reaches_the_magnetometer(run):
    recording, field_nt, _ = run(6000, magnetometer={"storm": {"dst_nt": -200, "auroral_nt": 900}})
    size_nt = np.linalg.norm(recording.measured_field_nt - field_nt, axis=1)
    assert 100 < np.median(size_nt) < 200
    assert 400 < size_nt.max() < 950


def test_albedo_draws_the_sun_toward_nadir_by_the_light_of_a_lambertian_earth(run):
    recording, _, sun = run(6000, sun={"albedo": 0.3})
    up = recording.r_gcrs_km / np.linalg.norm(recording.r_gcrs_km, axis=1)[:, None]
    height = np.sum(up * recording.sun_gcrs, axis=1)
    share = 0.3 * np.maximum(height, 0) * (6378.137 / np.linalg.norm(recording.r_gcrs_km, axis=1)) ** 2
    light = sun - share[:, None] * attitudes(recording.q_true).inv().apply(up)
    lit = recording.sunlight == 1
    assert recording.measured_sun[lit] == pytest.approx((light / np.linalg.norm(light, axis=1)[:, None])[lit])
    assert 5 < np.degrees(np.arccos(np.sum(recording.measured_sun * sun, axis=1)[lit].min())) < 9


def test_the_sun_is_seen_only_by_a_head(run):
    recording, _, sun = run(sun={"field_of_view": {"boresights": ["+x", "-z"], "half_angle_deg": 60}})
    in_view = (sun[:, 0] > 0.5) | (sun[:, 2] < -0.5)
    assert 0.1 < in_view.mean() < 0.9
    assert (np.isfinite(recording.measured_sun[:, 0]) == in_view).all()


def test_the_sun_and_the_quaternion_are_rounded(run):
    recording, _, sun = run(
        sun={"resolution": 1 / 16}, changes={"software": {"attitude_resolution": 1 / 127}}
    )
    coarse = np.round(16 * sun)
    assert recording.measured_sun == pytest.approx(coarse / np.linalg.norm(coarse, axis=1)[:, None])
    assert 127 * recording.q_downlinked == pytest.approx(np.round(127 * recording.q_onboard))


def test_flaws_that_are_corrected_on_board_are_only_in_the_telemetry(run):
    flaws = {
        "magnetometer": {"skew_s": 1, "panels": [PANEL], "resolution_nt": 500, "scale": [0.02, 0, 0]},
        "gyro": {"thermal": THERMAL | {"bias_dps_per_c": [0, 0.01, 0]}},
        "sun": {"albedo": 0.3, "mounting_error_deg": [2, 0, 0]},
    }
    ideal, raw = run()[0], run(**flaws)[0]
    corrected = run(**{name: keys | {"corrected_on_board": True} for name, keys in flaws.items()})[0]
    assert corrected.q_onboard == pytest.approx(ideal.q_onboard)
    assert raw.attitude_error_rad.max() > 0.02
    for name in ("measured_field_nt", "measured_sun", "measured_rate_rad_s"):
        assert getattr(corrected, name) == pytest.approx(getattr(raw, name))


def test_a_tracker_has_its_latency_mounting_error_and_more_noise_about_its_boresight(run):
    tracker = {"kind": "star_tracker", "mounting": ["z", "y", "-x"], "latency_s": 1}
    tracker |= {"noise_deg": 0.002, "roll_noise_deg": 0.02, "errors": {"mounting_error_deg": [0, 0.1, 0]}}
    recording, _, _ = run(4000, rate_dps=(0.5, -0.4, 0.8), more={"st": tracker})
    valid = recording.tracker_valid[1:] == 1
    off = attitudes(recording.q_true[:-1][valid]).inv() * attitudes(recording.tracker_q[1:][valid])
    assert off.as_rotvec(degrees=True).mean(axis=0) == pytest.approx([0, 0.1, 0], abs=0.002)
    assert off.as_rotvec(degrees=True).std(axis=0) == pytest.approx([0.02, 0.002, 0.002], rel=0.1)


def test_a_tracker_is_blinded_by_the_sun_and_the_earth_and_needs_time_to_recover(run):
    tracker = {"kind": "star_tracker", "errors": {"recovery_s": 3}}
    recording, _, sun = run(6000, rate_dps=(0.9, -0.4, 0.3), more={"st": tracker})
    radius_km = np.linalg.norm(recording.r_gcrs_km, axis=1)
    down = attitudes(recording.q_true).inv().apply(-recording.r_gcrs_km / radius_km[:, None])
    by_sun = (sun[:, 2] > np.cos(np.radians(35))) & (recording.sunlight > 0)
    by_earth = np.arccos(down[:, 2]) < np.arcsin(6378.137 / radius_km) + np.radians(20)
    assert (by_sun & ~by_earth).any()
    lost = np.convolve(by_sun | by_earth, np.ones(4))[: len(sun)] > 0
    assert ((recording.tracker_valid == 0) == lost).all()
    np.testing.assert_array_equal(recording.tracker_q[1:][lost[1:]], recording.tracker_q[:-1][lost[1:]])


def test_a_tracker_that_turns_too_fast_has_no_solution(run):
    recording, _, _ = run(more={"st": {"kind": "star_tracker"}})
    assert not recording.tracker_valid.any()
    assert np.isnan(recording.tracker_q).all()


def test_an_offset_is_fixed_in_the_body_and_a_jump_among_the_stars(run):
    offset = {"kind": "attitude_offset", "rotation_deg": [0, 10, 0], "until_s": 50}
    jump = {"kind": "attitude_jump", "turn_gcrs_deg": [30, 0, 0], "from_s": 100, "recovery_s": 40}
    recording, _, _ = run(faults=[offset, jump])
    onboard, sent = attitudes(recording.q_onboard), attitudes(recording.q_downlinked)
    expected_deg = np.outer(np.arange(100) < 50, [0, 10, 0])
    assert (onboard.inv() * sent).as_rotvec(degrees=True)[:100] == pytest.approx(expected_deg, abs=1e-9)
    expected_deg = np.outer(np.exp(-np.arange(100) / 40), [30, 0, 0])
    assert (sent * onboard.inv()).as_rotvec(degrees=True)[100:] == pytest.approx(expected_deg, abs=1e-9)


@pytest.mark.parametrize("telemetry_only", [False, True])
def test_a_gyros_scale_spoils_the_attitude_unless_it_is_only_the_telemetrys(run, telemetry_only):
    fault = {"kind": "gyro_scale", "scale": [0.5, 1, 2], "from_s": 50, "telemetry_only": telemetry_only}
    recording, _, _ = run(faults=[fault])
    expected = np.where(np.arange(200)[:, None] < 50, 1, [0.5, 1, 2]) * recording.rate_rad_s
    assert recording.measured_rate_rad_s == pytest.approx(expected)
    assert (recording.attitude_error_rad.max() < 0.01) == telemetry_only


def test_a_saturated_sensor_is_clipped_and_its_limit_must_be_in_its_own_unit(run):
    recording, field_nt, _ = run(
        faults=[{"kind": "sensor_saturated", "sensor": "magnetometer", "limit_nt": 9000}]
    )
    assert recording.measured_field_nt == pytest.approx(np.clip(field_nt, -9000, 9000), abs=0.5)
    with pytest.raises(InputError, match="no sensor that can have it"):
        run(faults=[{"kind": "sensor_saturated", "sensor": "gyro", "limit_nt": 9000}])
