"""Hamilton quaternions as (w, x, y, z) tuples. `rotate(q, v_body)` is the same vector in GCRS."""

import math

from onboard_models.arrays import Floats
from onboard_models.attitude.vector import Matrix, Vector, add, cross, dot, norm, scale
from onboard_models.compiled import leaf_kernel

Quaternion = tuple[float, float, float, float]

IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)

_SMALL_RAD = 0.03
"""Below this, four terms of the series of the sine and cosine are exact to rounding, and quicker."""


@leaf_kernel
def quaternion_at(rows: Floats, k: int) -> Quaternion:
    return (rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3])


@leaf_kernel
def put_quaternion(rows: Floats, k: int, q: Quaternion) -> None:
    rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3] = q


@leaf_kernel
def vector_part(q: Quaternion) -> Vector:
    return (q[1], q[2], q[3])


@leaf_kernel
def conjugate(q: Quaternion) -> Quaternion:
    return (q[0], -q[1], -q[2], -q[3])


@leaf_kernel
def normalise(q: Quaternion) -> Quaternion:
    factor = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return (q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor)


@leaf_kernel
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    """p q = (p0 q0 - p.q, p0 q + q0 p + p x q): the rotation q, and then p."""
    u, v = vector_part(p), vector_part(q)
    x, y, z = add(add(scale(v, p[0]), scale(u, q[0])), cross(u, v))
    return (p[0] * q[0] - dot(u, v), x, y, z)


@leaf_kernel
def rotate(q: Quaternion, v: Vector) -> Vector:
    """q v q*, for a unit q: from the body frame into the reference frame."""
    t = scale(cross(vector_part(q), v), 2.0)
    return add(add(v, scale(t, q[0])), cross(vector_part(q), t))


@leaf_kernel
def rotate_back(q: Quaternion, v: Vector) -> Vector:
    """q* v q, for a unit q: from the reference frame into the body frame."""
    return rotate(conjugate(q), v)


@leaf_kernel
def from_rotation_vector(turn_rad: Vector) -> Quaternion:
    """The exponential map, exact at any angle."""
    half_squared = dot(turn_rad, turn_rad) / 4
    if half_squared < _SMALL_RAD**2:
        cosine = 1 + half_squared * (-1 / 2 + half_squared * (1 / 24 + half_squared * (-1 / 720)))
        sinc = 1 + half_squared * (-1 / 6 + half_squared * (1 / 120 + half_squared * (-1 / 5040)))
    else:
        half = math.sqrt(half_squared)
        cosine, sinc = math.cos(half), math.sin(half) / half
    x, y, z = scale(turn_rad, sinc / 2)
    return (cosine, x, y, z)


@leaf_kernel
def to_rotation_vector(q: Quaternion) -> Vector:
    """The logarithm, by the shorter way round: q and -q give the same."""
    sine = norm(vector_part(q))
    factor = 2.0 * math.atan2(sine, abs(q[0])) / sine if sine > 1e-12 else 2.0
    return scale(vector_part(q), math.copysign(factor, q[0]))


@leaf_kernel
def turned(q: Quaternion, turn_body_rad: Vector) -> Quaternion:
    """The attitude after turning about a body axis: q exp(turn)."""
    return normalise(multiply(q, from_rotation_vector(turn_body_rad)))


@leaf_kernel
def turn_between(p: Quaternion, q: Quaternion) -> Vector:
    """The body-frame turn in radians that takes attitude p to q: log(p* q)."""
    return to_rotation_vector(multiply(conjugate(p), q))


@leaf_kernel
def to_matrix(q: Quaternion) -> Matrix:
    """R such that R v = rotate(q, v)."""
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        (2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        (2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@leaf_kernel
def from_matrix(m: Matrix) -> Quaternion:
    """Shepperd's method: of four proportional expressions, normalise the largest."""
    trace = m[0][0] + m[1][1] + m[2][2]
    wx, wy, wz = m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]
    xy, xz, yz = m[0][1] + m[1][0], m[0][2] + m[2][0], m[1][2] + m[2][1]
    if trace >= max(m[0][0], m[1][1], m[2][2]):
        return normalise((1.0 + trace, wx, wy, wz))
    if m[0][0] >= max(m[1][1], m[2][2]):
        return normalise((wx, 1.0 + 2.0 * m[0][0] - trace, xy, xz))
    if m[1][1] >= m[2][2]:
        return normalise((wy, xy, 1.0 + 2.0 * m[1][1] - trace, yz))
    return normalise((wz, xz, yz, 1.0 + 2.0 * m[2][2] - trace))
