from dataclasses import dataclass

from app.orbits.models import StoredElements
from app.spacecraft.models import Spacecraft
from onboard_models.visibility.spans import TimeSpan


@dataclass(frozen=True)
class OrbitChanged:
    """Sets have come into use, or gone out of it."""

    spacecraft: Spacecraft
    span: TimeSpan
    """The times at which the spacecraft may now be elsewhere."""


@dataclass(frozen=True)
class ElementsWithdrawn:
    """What rested on this set cannot be trusted."""

    spacecraft: Spacecraft
    stored: StoredElements
    span: TimeSpan
    """The times at which it was the nearest set."""

    @property
    def reason(self) -> str:
        return f"the elements of {self.stored.epoch:%FT%TZ} were withdrawn"


class HeldElementsWithdrawn(ElementsWithdrawn):
    """No result rested on this one, but someone may have typed it into a command."""
