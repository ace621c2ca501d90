"""Three-by-three matrices as tuples of rows."""

import math

from onboard_models.attitude.vector import ZERO, Matrix, Vector, add, cross, dot, scale, transform
from onboard_models.compiled import leaf_kernel

ZEROS: Matrix = (ZERO, ZERO, ZERO)


@leaf_kernel
def identity_times(factor: float) -> Matrix:
    return ((factor, 0.0, 0.0), (0.0, factor, 0.0), (0.0, 0.0, factor))


@leaf_kernel
def plus(a: Matrix, b: Matrix) -> Matrix:
    return (add(a[0], b[0]), add(a[1], b[1]), add(a[2], b[2]))


@leaf_kernel
def times(m: Matrix, factor: float) -> Matrix:
    return (scale(m[0], factor), scale(m[1], factor), scale(m[2], factor))


@leaf_kernel
def minus(a: Matrix, b: Matrix) -> Matrix:
    return plus(a, times(b, -1.0))


@leaf_kernel
def transpose(m: Matrix) -> Matrix:
    return ((m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2]))


@leaf_kernel
def symmetric_part(m: Matrix) -> Matrix:
    return times(plus(m, transpose(m)), 0.5)


@leaf_kernel
def mirrored(m: Matrix) -> Matrix:
    """A matrix that is symmetric but for rounding, by its upper triangle. The lower is then not computed."""
    return (m[0], (m[0][1], m[1][1], m[1][2]), (m[0][2], m[1][2], m[2][2]))


@leaf_kernel
def product(a: Matrix, b: Matrix) -> Matrix:
    columns = transpose(b)
    return (transform(columns, a[0]), transform(columns, a[1]), transform(columns, a[2]))


@leaf_kernel
def sandwich(a: Matrix, m: Matrix) -> Matrix:
    """a m a^T: the covariance m, mapped by a."""
    return product(product(a, m), transpose(a))


@leaf_kernel
def outer(u: Vector, v: Vector) -> Matrix:
    return (scale(v, u[0]), scale(v, u[1]), scale(v, u[2]))


@leaf_kernel
def times_cross(m: Matrix, v: Vector) -> Matrix:
    """m [v x], where [v x] u = v x u."""
    return (cross(m[0], v), cross(m[1], v), cross(m[2], v))


@leaf_kernel
def trace(m: Matrix) -> float:
    return m[0][0] + m[1][1] + m[2][2]


@leaf_kernel
def variance_along(covariance: Matrix, axis: Vector) -> float:
    return dot(axis, transform(covariance, axis))


@leaf_kernel
def invert_covariance(m: Matrix) -> Matrix:
    """The inverse of a symmetric positive-definite matrix, through m = L D L^T.

    The adjugate formula loses every digit when one variance is far above the other two, as it is
    about an unobserved axis.
    """
    l10, l20 = m[1][0] / m[0][0], m[2][0] / m[0][0]
    d1 = m[1][1] - l10 * m[1][0]
    l21 = (m[2][1] - l20 * m[1][0]) / d1
    d2 = m[2][2] - l20 * m[2][0] - l21 * l21 * d1
    row0, row1, row2 = (1.0, 0.0, 0.0), (-l10, 1.0, 0.0), (l10 * l21 - l20, -l21, 1.0)
    inverse = plus(outer(row0, scale(row0, 1.0 / m[0][0])), outer(row1, scale(row1, 1.0 / d1)))
    return plus(inverse, outer(row2, scale(row2, 1.0 / d2)))


@leaf_kernel
def worst_axis(covariance: Matrix) -> Vector:
    """The direction of the largest variance, by power iteration: a column of the 16th power."""
    power = times(covariance, 1.0 / trace(covariance))
    for _ in range(4):
        power = product(power, power)
    best = power[0] if power[0][0] >= power[1][1] else power[1]
    if power[2][2] > max(power[0][0], power[1][1]):
        best = power[2]
    return scale(best, 1.0 / math.sqrt(dot(best, best)))
