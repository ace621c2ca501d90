"""Directions and mountings as a mission file writes them."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator

Triple = tuple[float, float, float]
Matrix3 = tuple[Triple, Triple, Triple]

IDENTITY_MATRIX: Matrix3 = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

_TYPED_ROTATION_TOLERANCE = 2e-3
"""What three decimals leave of a right angle, or of a quaternion's unit length."""
_AXES = dict(zip("xyz", IDENTITY_MATRIX, strict=True))


def _from_axis_name(value: object) -> object:
    if not isinstance(value, str):
        return value
    name = value.strip().lower()
    sign, letter = (-1.0, name[1:]) if name.startswith("-") else (1.0, name.removeprefix("+"))
    if letter not in _AXES:
        raise ValueError(f"{value!r} is not an axis; write x, -y or +z, or three numbers")
    return tuple(sign * component + 0.0 for component in _AXES[letter])


def _to_unit_length(v: Triple) -> Triple:
    length = math.hypot(*v)
    if length == 0:
        raise ValueError("a direction cannot be zero")
    return (v[0] / length, v[1] / length, v[2] / length)


def _check_orthogonal(rows: Matrix3) -> Matrix3:
    if not np.allclose(np.array(rows) @ np.array(rows).T, np.eye(3), atol=0.02):
        raise ValueError("the three axes of a mounting must be different, and at right angles")
    return rows


def _from_quaternion(value: object) -> object:
    """The parts go by name, as a list of four would leave their order open."""
    if isinstance(value, list | tuple) and len(value) == 4:
        raise ValueError("a mounting has three axes; write a quaternion as {w: ..., x: ..., y: ..., z: ...}")
    if not isinstance(value, dict):
        return value
    if value.keys() != set("wxyz") or not all(type(part) in (int, float) for part in value.values()):
        raise ValueError("a mounting's quaternion has four numbers, named w, x, y and z")
    length = math.hypot(*value.values())
    if not abs(length - 1.0) <= _TYPED_ROTATION_TOLERANCE:
        raise ValueError(f"a mounting's quaternion must have a length of 1, and this one has {length:.4g}")
    w, x, y, z = (value[part] / length for part in "wxyz")
    cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    return (np.eye(3) + 2.0 * (w * cross + cross @ cross)).tolist()


def _to_rotation(rows: Matrix3) -> Matrix3:
    """The nearest exact rotation, which takes out the rounding of what was typed."""
    matrix = np.array(rows)
    if np.linalg.det(matrix) < 0:
        raise ValueError("this mounting is a mirror image, which no rotation gives; check its signs")
    if not np.allclose(matrix @ matrix.T, np.eye(3), rtol=0.0, atol=_TYPED_ROTATION_TOLERANCE):
        raise ValueError("the axes of this mounting must be at right angles to three decimals or more")
    left, _, right = np.linalg.svd(matrix)
    x, y, z = (tuple(row) for row in (left @ right).tolist())
    return x, y, z


Direction = Annotated[
    Triple,
    BeforeValidator(_from_axis_name, json_schema_input_type=Triple | str),
    AfterValidator(_to_unit_length),
]
"""A unit vector, written as an axis (`-y`) or as three numbers."""

_Axes = tuple[Direction, Direction, Direction]

Mounting = Annotated[
    _Axes,
    BeforeValidator(
        _from_quaternion, json_schema_input_type=_Axes | dict[Literal["w", "x", "y", "z"], float]
    ),
    AfterValidator(_check_orthogonal),
]
"""The body's X, Y and Z axes in the sensor's frame: `[z, -y, x]` means body = (z, -y, x) of a reading.

They are the rows of the matrix from the sensor to the body. `{w, x, y, z}` is its Hamilton quaternion.
"""

Rotation = Annotated[Mounting, AfterValidator(_to_rotation)]
"""A mounting that is exactly a rotation."""
