"""The ways in which four numbers can stand for an attitude."""

import itertools
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.reference_frame import Frame, QuaternionDirection, QuaternionOrder

Order = QuaternionOrder
Direction = QuaternionDirection

_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])


class Convention(NamedTuple):
    order: Order = "scalar_first"
    direction: Direction = "body_to_reference"
    frame: Frame = Frame.GCRS

    def read(self, columns: Floats) -> Floats:
        """Hamilton, scalar first, turning body vectors into `frame`."""
        q = np.roll(columns, 1, axis=1) if self.order == "scalar_last" else columns
        return q * _CONJUGATE if self.direction == "reference_to_body" else q

    def write(self, q: Floats) -> Floats:
        columns = q * _CONJUGATE if self.direction == "reference_to_body" else q
        return np.roll(columns, -1, axis=1) if self.order == "scalar_last" else columns


_ORDERS: tuple[Order, ...] = ("scalar_first", "scalar_last")
_DIRECTIONS: tuple[Direction, ...] = ("body_to_reference", "reference_to_body")
CONVENTIONS = tuple(itertools.starmap(Convention, itertools.product(_ORDERS, _DIRECTIONS, Frame)))
