"""The ordinary flaws of sensors, and the slow errors that are left beside them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from onboard_models.arrays import Floats
from telemetry.sensor_errors.model import Flaw

if TYPE_CHECKING:
    from onboard_models.environment.surroundings import Surroundings
    from telemetry.sensor_errors.conditions import Conditions

USUAL_TIMING_S = 0.5
"""A housekeeping task gathers readings that were taken at some time in the last second."""

_EARTH_RADIUS_KM = 6371.0
_QUIET_FIELD_NT = 150.0
"""The crust, the quiet ionosphere, and what a truncated or ageing model leaves out."""
_AURORAL_FIELD_NT = 400.0
_AURORAL_DIP_SINE = 0.95
"""The field dips by over 70 deg under the auroral currents."""
_ALBEDO_CLOUDS = 0.03
"""How far clouds, ice and sea make the Earth's light differ from a uniform ball's, in Suns."""


def _stated(known: float | None, usual: float) -> float:
    return usual if known is None else known


def bias(usual: float) -> Flaw:
    return Flaw(
        "bias",
        lambda known: _stated(known.bias, usual),
        lambda _: 3,
        lambda at, x: np.broadcast_to(x, at.reading.shape),
        is_bias=True,
    )


def thermal_drift(usual: float) -> Flaw:
    """A bias that follows the temperature. A bias that is stated to be well known does not drift by more."""
    return Flaw(
        "thermal drift",
        lambda known: _stated(known.drift, min(usual, _stated(known.bias, usual))),
        lambda at: 3 * at.warmth.shape[1],
        lambda at, x: at.warmth @ x.reshape(-1, 3),
        is_bias=True,
    )


def scale(usual: float) -> Flaw:
    return Flaw("scale", lambda known: _stated(known.scale, usual), lambda _: 3, lambda at, x: at.reading * x)


def misalignment(usual_deg: float) -> Flaw:
    """A small turn of the sensor in the body."""
    return Flaw(
        "misalignment",
        lambda known: _stated(known.alignment_rad, math.radians(usual_deg)),
        lambda _: 3,
        lambda at, x: at.reading @ np.array([[0, x[2], -x[1]], [-x[2], 0, x[0]], [x[1], -x[0], 0]]),
        is_turn=True,
    )


def _earthshine(at: "Conditions", x: Floats) -> Floats:
    """Light from the ground below, and from the brighter side of the disc, which is towards the Sun."""
    up, filled, sun_height = _view_of_earth(at.around)
    brightness = x[0] * sun_height.clip(min=0) + x[1] * sun_height * (1 - sun_height) * (sun_height > 0)
    shine: Floats = -(filled * brightness)[:, None] * up
    return shine


def _view_of_earth(around: "Surroundings") -> tuple[Floats, Floats, Floats]:
    """The zenith, the view factor of the Earth, and the sine of the Sun's height over the ground below."""
    radius_km = np.sqrt(np.einsum("ij,ij->i", around.r_gcrs_km, around.r_gcrs_km))
    up = around.r_gcrs_km / radius_km[:, None]
    return up, (_EARTH_RADIUS_KM / radius_km) ** 2, np.einsum("ij,ij->i", up, around.sun_gcrs)


SKEW = Flaw(
    "sampling skew",
    lambda known: _stated(known.timing_s, USUAL_TIMING_S),
    lambda _: 1,
    lambda at, x: -x[0] * at.change_per_s,
)
SOFT_IRON = Flaw(
    "soft iron",
    lambda known: _stated(known.scale, 0.015) / 3,
    lambda _: 3,
    lambda at, x: at.reading @ np.array([[0, x[2], x[1]], [x[2], 0, x[0]], [x[1], x[0], 0]]),
)
PANEL_CURRENTS = Flaw(
    "panel currents",
    lambda known: _stated(known.panel_field_nt, 600.0),
    lambda at: 3 * at.panel_currents.shape[1],
    lambda at, x: at.panel_currents @ x.reshape(-1, 3),
)
RING_CURRENT = Flaw(
    "storm",
    lambda _: 200.0,
    lambda _: 1,
    # Across a low orbit its field is uniform, and near the Earth's axis.
    lambda at, x: np.broadcast_to([0.0, 0.0, x[0]], at.reading.shape),
    of_target=True,
)
ALBEDO = Flaw("albedo", lambda known: _stated(known.albedo, 0.1), lambda _: 2, _earthshine, of_target=True)


def field_wander_nt(around: "Surroundings") -> Floats:
    up, _, _ = _view_of_earth(around)
    field_nt = around.field_gcrs_nt
    dip_sine = np.abs(np.einsum("ij,ij->i", up, field_nt)) / np.sqrt(
        np.einsum("ij,ij->i", field_nt, field_nt)
    )
    wander_nt: Floats = np.hypot(_QUIET_FIELD_NT, _AURORAL_FIELD_NT * (dip_sine > _AURORAL_DIP_SINE))
    return wander_nt


def sun_wander_rad(around: "Surroundings", least_deg: float) -> Floats:
    _, filled, sun_height = _view_of_earth(around)
    # The albedo pulls across the Sun's direction, and so not at all when the Sun is overhead.
    across = sun_height.clip(min=0) * np.sqrt(1 - sun_height**2)
    wander_rad: Floats = np.hypot(math.radians(least_deg), _ALBEDO_CLOUDS * filled * across)
    return wander_rad
