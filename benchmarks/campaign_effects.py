"""The ordinary flaws of healthy sensors, drawn for one arc of the campaign as changes to its mission."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from onboard_models.merging import merged
from onboard_models.spacecraft import Spacecraft

EFFECTS = (
    "rounding",
    "skew",
    "albedo",
    "panels",
    "magnetometer_thermal",
    "gyro_thermal",
    "scale",
    "misalignment",
    "field_of_view",
    "storm",
    "tracker",
)
"""Each is in a third of the arcs, whatever the others are."""
TRACKER = "tracker"

_FACES = np.vstack([np.eye(3), -np.eye(3)])
_Keys = dict[str, Any]


def draw_effects(spacecraft: Spacecraft, rng: Generator) -> tuple[tuple[str, ...], _Keys]:
    """Their names, and the scenario's `changes`.

    The software has taken them out as far as software can, and telemetry is raw. Redundant sensors share
    their errors, as if they stood on one board, or their vote would hide them.
    """
    effects = tuple(effect for effect in EFFECTS if rng.random() < 1 / 3)
    by_kind: _Keys = {}
    for effect in effects:
        by_kind = merged(by_kind, dict(_errors(effect, spacecraft, rng)))
    changes: _Keys = {"sensors": {}}
    for name, sensor in spacecraft.all_sensors.items():
        if errors := by_kind.get(sensor.kind):
            section = {"errors": errors | {"corrected_on_board": True}}
            changes = merged(changes, {"sensors": {name: section}} if name else {"earth_sensor": section})
    if "rounding" in effects:
        changes["software"] = {"attitude_resolution": 1 / int(rng.choice([127, 511, 2047]))}
    if TRACKER in effects:
        changes["sensors"][TRACKER] = _tracker(rng)
    return effects, changes


def _errors(effect: str, spacecraft: Spacecraft, rng: Generator) -> Iterator[tuple[str, _Keys]]:
    """Keys under `errors`, by kind of sensor."""
    three_axis = ("magnetometer", "gyro", "sun_sensor", "earth_sensor")
    match effect:
        case "rounding":  # 8 to 10 bits over +-60,000 nT, +-10 to 30 deg/s and +-1.
            steps = 2 ** int(rng.integers(7, 10)) - 1
            yield "magnetometer", {"resolution_nt": 60_000 / steps}
            yield "gyro", {"resolution_dps": rng.uniform(10, 30) / steps}
            yield from ((kind, {"resolution": 1 / steps}) for kind in ("sun_sensor", "earth_sensor"))
        case "skew":  # Each is polled in turn, in a housekeeping cycle of a second or so.
            yield from ((kind, {"skew_s": rng.uniform(0.05, 1.2)}) for kind in three_axis)
        case "albedo":  # From a baffled head to bare diodes over cloud.
            # A head that takes more than its threshold of brightness reports the Earth, which is a false Sun.
            heads = any(getattr(one, "half_angle_deg", None) for one in spacecraft.sensors.values())
            yield "sun_sensor", {"albedo": rng.uniform(0.04, 0.1 if heads else 0.3)}
        case "panels":
            yield "magnetometer", {"panels": _panels(rng)}
        case "magnetometer_thermal":  # Magnetoresistive bridges drift by tens of nT a degree.
            yield "magnetometer", {"thermal": _thermal(rng) | {"bias_nt_per_c": _vector(rng, 10, 70)}}
        case "gyro_thermal":  # MEMS gyros, partly compensated.
            yield "gyro", {"thermal": _thermal(rng) | {"bias_dps_per_c": _vector(rng, 5e-4, 8e-3)}}
        case "scale":
            yield from ((kind, {"scale": rng.normal(0, 0.012, 3).tolist()}) for kind in three_axis[:2])
        case "misalignment":
            yield from ((kind, {"mounting_error_deg": _vector(rng, 0.3, 1.5)}) for kind in three_axis)
        case "field_of_view":
            heads = [*_sunward_axes(spacecraft), _FACES[rng.integers(6)].tolist()]
            yield (
                "sun_sensor",
                {"field_of_view": {"boresights": heads, "half_angle_deg": rng.uniform(45, 75)}},
            )
        case "storm":
            dst_nt = -_log_uniform(rng, 50, 400)
            yield (
                "magnetometer",
                {"storm": {"dst_nt": dst_nt, "auroral_nt": rng.uniform(2, 4) * -dst_nt + 200}},
            )


def _sunward_axes(spacecraft: Spacecraft) -> list[list[float]]:
    """A designer puts a head where the Sun is meant to be."""
    aims = [mode.pointing.primary for mode in spacecraft.modes.values() if mode.pointing]
    return [list(aim.axis) for aim in aims if aim.at == "sun"][:1]


def _panels(rng: Generator) -> list[_Keys]:
    """A cell string on each face of a CubeSat, whose return wire encloses a few square centimetres."""
    sensor_m, area_m2 = rng.uniform(-0.012, 0.012, 3), _log_uniform(rng, 4e-4, 2e-3)
    return [
        {
            "normal": face.tolist(),
            "current_a": rng.choice([-1, 1]) * rng.uniform(0.3, 0.5),
            "loop_area_m2": area_m2,
            "position_m": (0.05 * face + np.cross(face, rng.uniform(-0.025, 0.025, 3)) - sensor_m).tolist(),
        }
        for face in _FACES
    ]


def _thermal(rng: Generator) -> _Keys:
    return {
        "day_c": rng.uniform(15, 40),
        "night_c": rng.uniform(-20, 5),
        "lag_s": _log_uniform(rng, 300, 1800),
        "downlinked": bool(rng.random() < 0.5),
    }


def _tracker(rng: Generator) -> _Keys:
    noise_deg = _log_uniform(rng, 0.001, 0.01)
    return {
        "kind": "star_tracker",
        "boresight": _vector(rng, 1, 1),
        "latency_s": rng.uniform(0.05, 0.5),
        "noise_deg": noise_deg,
        "roll_noise_deg": rng.uniform(5, 10) * noise_deg,
        "errors": {
            "mounting_error_deg": _vector(rng, 0.01, 0.1),
            "skew_s": rng.uniform(-0.02, 0.02),
            "max_rate_dps": rng.uniform(1, 4),
        },
    }


def _vector(rng: Generator, least: float, most: float) -> list[float]:
    direction = rng.normal(size=3)
    return list(map(float, _log_uniform(rng, least, most) * direction / np.linalg.norm(direction)))


def _log_uniform(rng: Generator, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))
