"""Random arcs of the four spacecraft, flown in closed loop, each healthy or with one planted fault."""

import functools
import hashlib
import math
import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from app.missions.loading import MissionFile, load_mission
from benchmarks.campaign_effects import TRACKER, draw_effects
from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.errors import InputError
from onboard_models.hardware.sensors import StarTracker
from onboard_models.merging import merged
from onboard_models.orbit import ElementSet
from onboard_models.simulation.flight import begin, elements_of, fly, wrong_elements_of
from onboard_models.simulation.scenario import Scenario
from telemetry.signals.axis_maps import AXIS_MAPS
from telemetry.signals.readings import Dipole, DownlinkedAttitude, Readings, SensorKind, Signals

MODES = {
    "pwsat2": ("sun_pointing", "standby"),
    "soci": ("nominal", "low_power"),
    "ttu100": ("sun_pointing", "idle", "y_thomson"),
    "move2": ("sun_pointing",),
}
FREE_MODES = {"standby", "low_power", "idle"}
COIL_MODES = {
    "pwsat2": "sun_pointing",
    "soci": "desaturation",
    "ttu100": "y_thomson",
    "move2": "sun_pointing",
}
CADENCES_S = (1, 2, 5, 10, 20, 30, 60)
DURATION_S = 9000.0
SIZES = {
    "attitude_lag": (2.0, 120.0, "s"),
    "clock_offset": (20.0, 900.0, "s"),
    "stale_tle": (20.0, 900.0, "s"),
    "magnetometer_bias": (1000.0, 30_000.0, "nT"),
    "gyro_bias": (0.02, 1.0, "deg/s"),
    "coil_interference": (50_000.0, 2_000_000.0, "nT/Am2"),
    "filter_divergence": (0.002, 0.1, "deg/s"),
    "attitude_offset": (3.0, 90.0, "deg"),
    "attitude_jump": (5.0, 120.0, "deg"),
    "gyro_scale": (0.04, 0.5, "of the rate"),
}
"""Each is drawn log-uniformly from its range."""
PLAIN_CAUSES = (
    "attitude_lag",
    "clock_offset",
    "stale_tle",
    "magnetometer_bias",
    "gyro_bias",
    "coil_interference",
    "filter_divergence",
    "quaternion_convention",
    "wrong_frame",
    "frozen_attitude",
    "stuck_sensor",
    "false_sun",
    "sensor_axes",
)
CAUSES = (
    *PLAIN_CAUSES,
    "attitude_offset",
    "attitude_jump",
    "gyro_scale",
    "sensor_saturated",
    "wrong_elements",
)
HEALTHY = "healthy"

_ROUND = (*CAUSES, *[HEALTHY] * 12)
_PLAIN_ROUND = (*PLAIN_CAUSES, *[HEALTHY] * 7)
_TURNING_MODES = {"pwsat2": "standby", "soci": "low_power", "ttu100": "idle", "move2": "sun_pointing"}
_WITHIN_TOLERANCE: dict[str, Any] = {
    "pwsat2": {
        "sensors": {
            "magnetometer": {"errors": {"misalignment": 0.003}},
            "gyro": {"noise_dps": 0.03, "errors": {"misalignment": 0.001}},
            "sun": {"noise_deg": 2, "errors": {"misalignment": 0.003}},
        },
        "estimator": {"gyro_sigma_dps": 0.03, "sun_sigma_deg": 2, "field_sigma_deg": 1},
    }
}
"""With the sensors of its design review, a healthy PW-Sat2 is over 5 deg wrong in most eclipses."""
_KEPT = (
    *("onboard_tai_s", "measured_field_nt", "measured_sun", "measured_rate_rad_s", "measured_nadir"),
    *("dipole_am2", "q_downlinked", "tracker_q", "tracker_valid"),
    *("magnetometer_temperature_c", "gyro_temperature_c"),
)
_Columns = dict[str, Floats]
_load = functools.cache(load_mission)


class UnflyableError(Exception):
    """The simulator refused to fly the arc of this seed to its end."""


@dataclass(frozen=True)
class Arc:
    seed: int
    description: str
    planted: str
    size: float
    fault: dict[str, Any]
    orbit: ElementSet
    """As the ground has it."""
    signals: Signals
    true_error_rad: Floats
    effects: tuple[str, ...] = ()

    @property
    def spares_the_attitude(self) -> bool:
        """Whether its fault deserves a finding although it is only in the ground's inputs."""
        return self.planted == "wrong_elements" or bool(self.fault.get("telemetry_only"))


def planted_in(seed: int, *, plain: bool = False) -> str:
    one_round = _PLAIN_ROUND if plain else _ROUND
    return one_round[seed % len(one_round)]


def draw_arc(seed: int, *, plain: bool = False, cache: Path | None = None) -> Arc:
    """Any thirty seeds in a row hold each fault once, and twelve healthy arcs.

    `plain` arcs have no effects and no Earth sensor. Any twenty hold each of `PLAIN_CAUSES`, and seven
    healthy arcs. A flight is kept in the folder `cache` for as long as its mission and scenario are the same.
    """
    rng, planted = np.random.default_rng(seed), planted_in(seed, plain=plain)
    mission = str(rng.choice(list(MODES)))
    mode = COIL_MODES[mission] if planted == "coil_interference" else str(rng.choice(MODES[mission]))
    if planted in ("gyro_scale", "sensor_saturated"):
        mode = _TURNING_MODES[mission]
    cadence_s = int(rng.choice(CADENCES_S))
    size = math.exp(rng.uniform(*np.log(SIZES[planted][:2]))) if planted in SIZES else math.nan
    fault = {} if planted == HEALTHY else {"kind": planted, **_fault(planted, size, rng)}
    file = _load(mission)
    effects, changes = ((), {}) if plain else draw_effects(file.mission, np.random.default_rng([seed, 1]))
    changes = merged(_unfiltered(file) if plain else _WITHIN_TOLERANCE.get(mission, {}), changes)
    least_dps = 1.5 if planted in ("gyro_scale", "sensor_saturated") and mode in FREE_MODES else 0.2
    scenario = Scenario.model_validate(
        {
            "start": datetime(2015, 1, 1, tzinfo=UTC) + timedelta(days=int(rng.integers(5400))),
            "duration_s": DURATION_S,
            "orbit": {
                "altitude_km": rng.uniform(400, 700),
                "inclination_deg": rng.choice([28.5, 51.6, 75.0, 97.6]),
                "raan_deg": rng.uniform(0, 360),
                "mean_anomaly_deg": rng.uniform(0, 360),
            },
            "initial": {
                "mode": mode,
                "rate_dps": rng.uniform(least_dps, 3.0 if mode in FREE_MODES else 0.5),
                "attitude_known": True,
            },
            "autonomous": False,
            "changes": changes,
            "faults": [fault] if fault else [],
            "record_every_s": cadence_s,
        }
    )
    columns = _cached(file, scenario, seed, cache) if cache else _flown(file, scenario, seed)
    if not columns:
        raise UnflyableError(seed)
    tracker = StarTracker(**changes["sensors"][TRACKER]) if TRACKER in effects else None
    return Arc(
        seed,
        f"{mission} in {mode}, every {cadence_s} s",
        planted,
        math.nan if fault.get("telemetry_only") else size,
        fault,
        wrong_elements_of(scenario) or elements_of(scenario),
        _signals(columns, tracker, with_nadir=not plain),
        columns["true_error_rad"],
        effects,
    )


def _unfiltered(file: MissionFile) -> dict[str, Any]:
    """A filter on a sensor is a skew of its readings, which a plain arc does not have."""
    names = [name for name, sensor in file.mission.sensors.items() if getattr(sensor, "filter", None)]
    earth_sensor = {"earth_sensor": {"filter": None}} if file.mission.earth_sensor else {}
    return {"sensors": {name: {"filter": None} for name in names}, **earth_sensor}


def _flown(file: MissionFile, scenario: Scenario, seed: int) -> _Columns:
    """Empty if a reversed gyro, say, spins the spacecraft up until the simulator refuses to go on."""
    begin(file.mission, scenario, seed)  # A mistake in the scenario is raised, and not taken for that.
    try:
        recording = fly(file.mission, scenario, seed).recording
    except InputError:
        return {}
    # A clock that jumps back tags some rows twice, and a reader keeps the first of each.
    _, rows = np.unique(recording.onboard_tai_s, return_index=True)
    columns = {name: getattr(recording, name)[rows] for name in _KEPT}
    if "software" in scenario.changes:
        columns["q_downlinked"] = series.units(columns["q_downlinked"])
    error_rad = series.norms(series.turns_between(recording.q_true[rows], columns["q_downlinked"]))
    return columns | {"true_error_rad": error_rad}


def _cached(file: MissionFile, scenario: Scenario, seed: int, folder: Path) -> _Columns:
    digest = hashlib.sha256((file.revision + scenario.model_dump_json()).encode()).hexdigest()
    path = folder / f"{seed}-{digest[:12]}.npz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez_compressed(partial, allow_pickle=False, **_flown(file, scenario, seed))
        partial.replace(path)
    with np.load(path) as arrays:
        return dict(arrays)


def _fault(cause: str, size: float, rng: np.random.Generator) -> dict[str, Any]:
    direction = series.units(rng.normal(size=(1, 3)))[0]
    sensor = str(rng.choice(["magnetometer", "sun_sensor", "gyro"]))
    later = {"from_s": rng.uniform(0.2, 0.7) * DURATION_S}
    sometimes_later = later if rng.random() < 0.3 else {}
    if cause not in PLAIN_CAUSES:
        return _further_fault(cause, size * direction, later, rng)
    return {
        "attitude_lag": {"lag_s": size},
        "clock_offset": {"offset_s": size * rng.choice([-1, 1])},
        "stale_tle": {"along_track_s": size * rng.choice([-1, 1])},
        "magnetometer_bias": {"bias_nt": (size * direction).tolist(), **sometimes_later},
        "gyro_bias": {"bias_dps": (size * direction).tolist(), **sometimes_later},
        "coil_interference": {
            "coupling_nt_per_am2": (size * (np.eye(3) + 0.3 * rng.normal(size=(3, 3)))).tolist()
        },
        "filter_divergence": {"drift_gcrs_dps": (size * direction).tolist(), **later},
        "quaternion_convention": {"written": str(rng.choice(["conjugate", "scalar_last"]))},
        "wrong_frame": {"frame": str(rng.choice(["earth_fixed", "orbit"]))},
        "frozen_attitude": later,
        "stuck_sensor": {"sensor": sensor, **later},
        "false_sun": {"toward_gcrs": direction.tolist()},
        "sensor_axes": {
            "sensor": sensor,
            "axes": AXIS_MAPS[rng.integers(1, 7 if rng.random() < 0.7 else 48)].names,
        },
    }[cause]


def _further_fault(
    cause: str, vector: Floats, later: dict[str, float], rng: np.random.Generator
) -> dict[str, Any]:
    """`vector` has the fault's size, in a random direction."""

    def one_of(*forms: dict[str, Any]) -> dict[str, Any]:
        return forms[rng.integers(len(forms))]

    return {
        "attitude_offset": {"rotation_deg": vector.tolist()},
        "attitude_jump": {"turn_gcrs_deg": vector.tolist(), **later}
        | one_of(
            {}, {"until_s": later["from_s"] + rng.uniform(90, 900)}, {"recovery_s": rng.uniform(100, 1000)}
        ),
        "gyro_scale": one_of(
            {"scale": 1 + rng.choice([-1, 1]) * np.linalg.norm(vector)},
            {"scale": (1 + vector).tolist()},
            {"scale": float(rng.choice([math.radians(1), math.degrees(1)])), "telemetry_only": True},
        ),
        "sensor_saturated": one_of(
            {"sensor": "magnetometer", "limit_nt": rng.uniform(12_000, 22_000)},
            {"sensor": "gyro", "limit_dps": rng.uniform(0.4, 0.8)},
        ),
        "wrong_elements": {"mean_anomaly_deg": rng.uniform(60, 300)}
        | one_of({}, {"raan_deg": rng.uniform(30, 330), "inclination_deg": rng.uniform(-20, 20)}),
    }[cause]


def _signals(columns: _Columns, tracker: StarTracker | None, *, with_nadir: bool) -> Signals:
    """Of a tracker, the ground knows the boresight and the latency. It knows nothing of the other sensors."""
    tai_s = columns["onboard_tai_s"]

    def temperature_c(name: str) -> Floats | None:
        return columns[name] if np.isfinite(columns[name]).any() else None

    every = [
        Readings(
            SensorKind.MAGNETOMETER,
            tai_s,
            columns["measured_field_nt"],
            temperature_c=temperature_c("magnetometer_temperature_c"),
        ),
        Readings(SensorKind.SUN_SENSOR, tai_s, columns["measured_sun"]),
        Readings(
            SensorKind.GYRO,
            tai_s,
            columns["measured_rate_rad_s"],
            temperature_c=temperature_c("gyro_temperature_c"),
        ),
    ]
    if with_nadir:
        every.append(Readings(SensorKind.EARTH_SENSOR, tai_s, series.units(columns["measured_nadir"])))
    if tracker:
        q = np.where(columns["tracker_valid"][:, None] == 1, columns["tracker_q"], np.nan)
        every.append(
            Readings(
                SensorKind.STAR_TRACKER, tai_s, q, normal=tracker.boresight_body, latency_s=tracker.latency_s
            )
        )
    sensors = {
        one.kind.value: one.only(read) for one in every if (read := np.isfinite(one.values[:, 0])).any()
    }
    attitude = DownlinkedAttitude(tai_s, columns["q_downlinked"])
    return Signals(tai_s, sensors, attitude, Dipole(tai_s, columns["dipole_am2"]))
