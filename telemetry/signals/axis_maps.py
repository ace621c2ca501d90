"""The 48 ways in which a sensor's axes can be swapped and reversed."""

import itertools
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats


@dataclass(frozen=True)
class AxisMap:
    """Axis i of the result is `signs[i]` times axis `sources[i]` of a reading."""

    sources: tuple[int, ...]
    signs: tuple[int, ...]

    def apply(self, vectors: Floats) -> Floats:
        return np.ascontiguousarray(vectors[:, self.sources] * np.array(self.signs, dtype=np.float64))

    @property
    def inverse(self) -> "AxisMap":
        sources = tuple(self.sources.index(axis) for axis in range(3))
        return AxisMap(sources, tuple(self.signs[source] for source in sources))

    @property
    def matrix(self) -> Floats:
        return self.apply(np.eye(3)).T

    @property
    def is_right_handed(self) -> bool:
        return bool(np.linalg.det(self.matrix) > 0)

    @property
    def names(self) -> list[str]:
        """As a mission file writes a mounting."""
        return [
            ("-" if sign < 0 else "") + "xyz"[i] for i, sign in zip(self.sources, self.signs, strict=True)
        ]

    @property
    def changes(self) -> int:
        """How many mistakes it would take."""
        moved = sum(source != axis for axis, source in enumerate(self.sources))
        return max(moved - 1, 0) + self.signs.count(-1)

    def __str__(self) -> str:
        return f"[{', '.join(self.names)}]"


AXIS_MAPS = tuple(
    sorted(
        itertools.starmap(
            AxisMap, itertools.product(itertools.permutations(range(3)), itertools.product((1, -1), repeat=3))
        ),
        key=lambda axes: axes.changes,
    )
)
"""The simplest first, beginning with the one that changes nothing."""
