"""What drives a sensor's flaws at each reading. Each driver is worked out only when a flaw asks for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.environment.surroundings import Surroundings

_THERMAL_LAGS_S = (300.0, 1500.0)
"""Of a part near the skin, and of one deep in the body."""
_THERMAL_STEP_S = 120.0
_THERMAL_MEMORY_S = 4800.0
_USUAL_SUNLIGHT = 0.62
_SWING_C = 10.0
"""How far a part inside a CubeSat strays from its mean temperature over an orbit."""


@dataclass(frozen=True)
class Conditions:
    tai_s: Floats
    reading: Floats
    """(n, 3), in the body frame and the sensor's own unit."""
    find_around: Callable[[], Surroundings]
    find_change: Callable[[], Floats]
    """The reading's rate of change, or zero where it is not known."""
    find_sun: Callable[[], Floats]
    """The Sun's direction in the body frame: zero in the shadow, and NaN where it is not known."""
    find_warmth: Callable[[], Floats]
    """Columns that follow the sensor's temperature, each swinging by about one either way."""

    @cached_property
    def around(self) -> Surroundings:
        return self.find_around()

    @cached_property
    def change_per_s(self) -> Floats:
        return self.find_change()

    @cached_property
    def warmth(self) -> Floats:
        return self.find_warmth()

    @cached_property
    def panel_currents(self) -> Floats:
        """Of the six faces, as shares of the most. With no Sun direction at all, one column of sunlight."""
        sun = self.find_sun()
        if not np.nan_to_num(sun).any():
            return np.nan_to_num(self.around.sunlight)[:, None]
        return np.nan_to_num(np.hstack([sun, -sun])).clip(min=0)


def measured_warmth(temperature_c: Floats, usual_c: float) -> Floats:
    return np.nan_to_num((temperature_c - usual_c) / _SWING_C)[:, None]


def thermal_grid_s(tai_s: Floats) -> Floats:
    """The times at which the sunlight must be known, to tell the warmth at these."""
    cells = np.floor(tai_s / _THERMAL_STEP_S)
    cells = cells[np.diff(cells, prepend=np.nan) != 0]
    before = np.arange(-round(_THERMAL_MEMORY_S / _THERMAL_STEP_S), 2)
    grid_s: Floats = np.unique(cells[:, None] + before) * _THERMAL_STEP_S
    return grid_s


def lagged_warmth(sunlight: Floats) -> Floats:
    """Day and night on a thermal grid through first-order lags, one column a lag."""
    heating = np.nan_to_num(2 * (sunlight - _USUAL_SUNLIGHT))
    ages_s = np.arange(0.0, _THERMAL_MEMORY_S, _THERMAL_STEP_S)
    responses = (np.exp(-ages_s / lag_s) for lag_s in _THERMAL_LAGS_S)
    return np.column_stack([np.convolve(heating, one / one.sum())[: len(heating)] for one in responses])
