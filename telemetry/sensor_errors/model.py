"""A sensor's errors: white noise, a slow wander, and flaws that are parameters with physical priors."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np

from onboard_models.arrays import Floats
from telemetry.signals.readings import Accuracy

if TYPE_CHECKING:
    from onboard_models.environment.surroundings import Surroundings
    from telemetry.sensor_errors.conditions import Conditions


class Target(Enum):
    """What a sensor measures."""

    FIELD = auto()
    SUN = auto()
    NADIR = auto()
    STARS = auto()
    RATE = auto()


@dataclass(frozen=True)
class Flaw:
    """An ordinary error that is linear in a few parameters."""

    name: str
    sigma: Callable[[Accuracy], float]
    """Of each parameter: what the mission states, or else what is usual for CubeSat parts."""
    size: Callable[["Conditions"], int]
    """How many parameters it has. It has none where nothing that drives it is known."""
    error: Callable[["Conditions", Floats], Floats]
    """What it adds to each reading, (n, 3), for given parameters."""
    of_target: bool = False
    """Whether it moves what is seen, in GCRS, and not the reading in the body frame."""
    is_bias: bool = False
    """Whether it is steady or slow in the body frame, whatever is read."""
    is_turn: bool = False
    """Whether it turns every reading alike."""

    def basis(self, conditions: "Conditions", accuracy: Accuracy) -> Floats:
        """The error for one sigma of each parameter, (n, 3, parameters)."""
        steps = self.sigma(accuracy) * np.eye(self.size(conditions))
        basis = np.empty((len(conditions.reading), 3, len(steps)))
        for column, step in enumerate(steps):
            basis[:, :, column] = self.error(conditions, step)
        return basis


@dataclass(frozen=True)
class ErrorModel:
    """Of one kind of sensor."""

    target: Target
    noise: float
    """One sigma of one reading, in its own unit: the first guess when the mission gives none."""
    flaws: tuple[Flaw, ...]
    wander: Callable[["Surroundings"], Floats | float]
    """One sigma of the slow error that no flaw describes, in its own unit."""
    least_systematic_rad: float = 0.0
    """The error that never averages away, even when no check shows one."""
    reads_elevation: bool = False
    """Whether it gives only the target's elevation above one face."""
