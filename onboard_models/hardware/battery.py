"""The `battery` section of a mission file: a store of energy, the panels that fill it, and the load."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from onboard_models.hardware.mounting import Direction
from onboard_models.spec import Spec

MAX_SOLAR_PANELS = 12


class SolarPanel(Spec):
    normal: Direction
    power_w: NonNegativeFloat
    """What reaches the battery with the Sun overhead."""


class Battery(Spec):
    capacity_wh: PositiveFloat
    initial_charge: float = Field(default=1.0, ge=0.0, le=1.0)
    """At the start of a simulation, as a fraction of the capacity."""
    panels: tuple[SolarPanel, ...] = Field(default=(), max_length=MAX_SOLAR_PANELS)
    load_w: NonNegativeFloat = 0.0
    """What all but the actuators draw, unless a mode has its own `load_w`."""
