"""The names of the frames, apart from their rotations so that reading a mission file compiles nothing."""

from enum import StrEnum
from typing import Literal

QuaternionOrder = Literal["scalar_first", "scalar_last"]
QuaternionDirection = Literal["body_to_reference", "reference_to_body"]


class Frame(StrEnum):
    """The frames that an attitude or a position can be relative to."""

    GCRS = "gcrs"
    TEME = "teme"
    EARTH_FIXED = "earth_fixed"
    ORBIT = "orbit"
