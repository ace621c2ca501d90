"""The battery's charge: what the lit panels give, less what the mode and the actuators draw."""

from typing import Annotated

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude.vector import Vector, dot, vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.control.mode_spec import MAX_MODES
from onboard_models.hardware.battery import MAX_SOLAR_PANELS
from onboard_models.records import Record
from onboard_models.spacecraft import Spacecraft


class PowerSystem(Record):
    capacity_j: float
    """Zero for a spacecraft with no battery."""
    panel_count: int
    panels_w: Annotated[Floats, (MAX_SOLAR_PANELS, 3)]
    """Each one's normal, times its power with the Sun overhead."""
    loads_w: Annotated[Floats, (MAX_MODES,)]


def power_system(spacecraft: Spacecraft) -> PowerSystem:
    battery = spacecraft.battery
    if battery is None:
        return PowerSystem()
    return PowerSystem(
        capacity_j=3600.0 * battery.capacity_wh,
        panel_count=len(battery.panels),
        panels_w=[np.multiply(panel.normal, panel.power_w) for panel in battery.panels],
        loads_w=[
            battery.load_w if mode.load_w is None else mode.load_w for mode in spacecraft.modes.values()
        ],
    )


@leaf_kernel
def charge_after(
    power: PowerSystem, charge: float, mode: int, sunshine: Vector, actuators_j: float, step_s: float
) -> float:
    """By the cosine law. `sunshine` is the Sun's body direction, times the part of its disc in view."""
    net_w = -power.loads_w[mode]
    for k in range(power.panel_count):
        net_w += max(dot(vector_at(power.panels_w, k), sunshine), 0.0)
    return float(min(max(charge + (net_w * step_s - actuators_j) / power.capacity_j, 0.0), 1.0))
