"""Vector and quaternion arithmetic on arrays with one row a sample. NaN rows stay NaN."""

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import quaternion, vector
from onboard_models.attitude.quaternion import put_quaternion, quaternion_at
from onboard_models.attitude.vector import angle_between, put_vector, vector_at
from onboard_models.compiled import leaf_kernel

_CONJUGATE_SIGNS: Floats = np.array([1.0, -1.0, -1.0, -1.0])
_CROSS_MATRIX_ELEMENTS: Floats = np.cross(np.eye(3)[:, None], np.eye(3), axisc=1).reshape(3, 9)


def norms(rows: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", rows, rows)
    return np.sqrt(squares)


def units(rows: Floats) -> Floats:
    """Rows scaled to unit length; NaN for a row of zeros."""
    with np.errstate(invalid="ignore"):
        scaled: Floats = rows / norms(rows)[:, None]
    return scaled


def conjugate(q: Floats) -> Floats:
    return q * _CONJUGATE_SIGNS


def multiply(p: Floats, q: Floats) -> Floats:
    p, q = _aligned(p, q)
    product = np.empty_like(p)
    _multiply(p, q, product)
    return product


def rotate(q: Floats, v: Floats) -> Floats:
    """Body vectors into the reference frame. Either argument may be a single row."""
    q, v = _aligned(q, v)
    rotated = np.empty_like(v)
    _rotate(q, v, rotated)
    return rotated


def rotate_back(q: Floats, v: Floats) -> Floats:
    """Reference-frame vectors into the body frame."""
    return rotate(conjugate(q), v)


def from_rotation_vectors(turn_rad: Floats) -> Floats:
    (turn_rad,) = _aligned(turn_rad)
    q = np.empty((len(turn_rad), 4))
    _from_rotation_vectors(turn_rad, q)
    return q


def turns_between(p: Floats, q: Floats) -> Floats:
    """The body-frame rotation vectors, in radians, that take attitudes p to q."""
    p, q = _aligned(p, q)
    turn_rad = np.empty((len(p), 3))
    _turns_between(p, q, turn_rad)
    return turn_rad


def angles_between(a: Floats, b: Floats) -> Floats:
    """The angles between vectors, in radians."""
    a, b = _aligned(a, b)
    angle_rad = np.empty(len(a))
    _angles_between(a, b, angle_rad)
    return angle_rad


def accumulated(turns: Floats) -> Floats:
    """The running product of quaternions: where a body is after each of these turns in its own frame."""
    (turns,) = _aligned(turns)
    q = np.empty_like(turns)
    _accumulate(turns, q)
    return q


def cross(a: Floats, b: Floats) -> Floats:
    a, b = _aligned(a, b)
    product = np.empty_like(a)
    _cross(a, b, product)
    return product


def cross_matrices(v: Floats) -> Floats:
    """The matrices that take u to v x u, shaped (n, 3, 3)."""
    return (v @ _CROSS_MATRIX_ELEMENTS).reshape(-1, 3, 3)


def to_matrices(q: Floats) -> Floats:
    """Shaped (n, 3, 3)."""
    (q,) = _aligned(q)
    rows = np.empty((3 * len(q), 3))
    _to_matrices(q, rows)
    return rows.reshape(-1, 3, 3)


def from_matrices(matrices: Floats) -> Floats:
    """Quaternions of rotation matrices, shaped (n, 3, 3)."""
    (rows,) = _aligned(matrices.reshape(-1, 3))
    q = np.empty((len(rows) // 3, 4))
    _from_matrices(rows, q)
    return q


def with_continuous_sign(q: Floats) -> Floats:
    """The same attitudes, each signed to lie nearest the last known one, so that they interpolate."""
    known = np.flatnonzero(np.isfinite(q[:, 0]))
    rows = q if len(known) == len(q) else q.take(known, axis=0)
    flips = np.einsum("ij,ij->i", rows[1:], rows[:-1]) < 0
    signs = np.ones(len(q))
    signs[known[1:]] = np.cumprod(np.where(flips, -1.0, 1.0))
    return q * signs[:, None]


def _aligned(*arrays: Floats) -> list[Floats]:
    """Equal lengths, which a kernel does not check, and one memory layout, so that it compiles once."""
    tables = [np.atleast_2d(array) for array in arrays]
    if len({len(table) for table in tables}) > 1:
        (count,) = np.broadcast_shapes(*((len(table),) for table in tables))
        tables = [t if len(t) == count else np.broadcast_to(t, (count, t.shape[1])) for t in tables]
    return [
        t if t.dtype == np.float64 and t.flags.carray else np.array(t, np.float64, order="C") for t in tables
    ]


@leaf_kernel
def _multiply(p: Floats, q: Floats, out: Floats) -> None:
    for k in range(len(out)):
        put_quaternion(out, k, quaternion.multiply(quaternion_at(p, k), quaternion_at(q, k)))


@leaf_kernel
def _rotate(q: Floats, v: Floats, out: Floats) -> None:
    for k in range(len(out)):
        put_vector(out, k, quaternion.rotate(quaternion_at(q, k), vector_at(v, k)))


@leaf_kernel
def _from_rotation_vectors(turn_rad: Floats, out: Floats) -> None:
    for k in range(len(out)):
        put_quaternion(out, k, quaternion.from_rotation_vector(vector_at(turn_rad, k)))


@leaf_kernel
def _turns_between(p: Floats, q: Floats, out: Floats) -> None:
    for k in range(len(out)):
        put_vector(out, k, quaternion.turn_between(quaternion_at(p, k), quaternion_at(q, k)))


@leaf_kernel
def _angles_between(a: Floats, b: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = angle_between(vector_at(a, k), vector_at(b, k))


@leaf_kernel
def _from_matrices(rows: Floats, out: Floats) -> None:
    for k in range(len(out)):
        matrix = (vector_at(rows, 3 * k), vector_at(rows, 3 * k + 1), vector_at(rows, 3 * k + 2))
        put_quaternion(out, k, quaternion.from_matrix(matrix))


@leaf_kernel
def _to_matrices(q: Floats, rows: Floats) -> None:
    for k in range(len(q)):
        for axis, row in enumerate(quaternion.to_matrix(quaternion_at(q, k))):
            put_vector(rows, 3 * k + axis, row)


@leaf_kernel
def _cross(a: Floats, b: Floats, out: Floats) -> None:
    for k in range(len(out)):
        put_vector(out, k, vector.cross(vector_at(a, k), vector_at(b, k)))


@leaf_kernel
def _accumulate(turns: Floats, out: Floats) -> None:
    q = quaternion.IDENTITY
    for k in range(len(out)):
        q = quaternion.normalise(quaternion.multiply(q, quaternion_at(turns, k)))
        put_quaternion(out, k, q)
