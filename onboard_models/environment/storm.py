"""The field that a geomagnetic storm adds in low orbit. All vectors of a call are in one frame."""

import math

from onboard_models.attitude.vector import Vector, add, cross, dot, norm, scale, subtract, unit
from onboard_models.compiled import leaf_kernel
from onboard_models.environment.igrf import REFERENCE_RADIUS_KM

GEOMAGNETIC_NORTH: Vector = (0.04869, -0.15608, 0.98654)
"""Earth-fixed: -(g11, h11, g10) of IGRF in 2020, at unit length. It moves by 0.05 deg a year."""

_INDUCED_SHARE = 0.27
"""The field of the currents induced in the Earth, over the ring current's own, at the equator's surface."""
_QUIET_OVAL_DEG = 70.0
_LOWEST_OVAL_DEG = 52.0
_OVAL_DEG_PER_NT = 0.04
"""The auroral oval moves toward the equator as Dst falls: to 62 deg at -200 nT."""
_OVAL_HALF_WIDTH_DEG = 4.0


@leaf_kernel
def ring_current_nt(dst_nt: float, north: Vector, r_km: Vector) -> Vector:
    """A uniform field along the dipole's axis, and the dipole that it induces: Dst at the equator."""
    external_nt, up = dst_nt / (1.0 + _INDUCED_SHARE), unit(r_km)
    induced_nt = _INDUCED_SHARE * external_nt * (REFERENCE_RADIUS_KM / norm(r_km)) ** 3
    induced = subtract(north, scale(up, 3.0 * dot(north, up)))
    return add(scale(north, external_nt), scale(induced, induced_nt))


@leaf_kernel
def field_aligned_currents_nt(
    peak_nt: float, dst_nt: float, north: Vector, r_km: Vector, sun: Vector
) -> Vector:
    """The field between the Region 1 and Region 2 sheets, which run east and west along the auroral oval.

    In the north it is eastward at dusk and westward at dawn, and in the south the reverse.
    """
    up = unit(r_km)
    east = cross(north, up)
    cos_latitude = norm(east)
    latitude_deg = math.degrees(math.atan2(dot(north, up), cos_latitude))
    oval_deg = max(_QUIET_OVAL_DEG + _OVAL_DEG_PER_NT * min(dst_nt, 0.0), _LOWEST_OVAL_DEG)
    between = math.exp(-(((abs(latitude_deg) - oval_deg) / _OVAL_HALF_WIDTH_DEG) ** 2))
    east = scale(east, 1.0 / max(cos_latitude, 1e-9))
    duskward = -dot(east, sun) / norm(cross(north, sun))
    return scale(east, math.copysign(peak_nt, latitude_deg) * between * duskward)
