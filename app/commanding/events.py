from dataclasses import dataclass, field

from app.commanding.models import Concern
from app.spacecraft.models import Spacecraft
from onboard_models.orbit import ElementSet


@dataclass(frozen=True)
class ElementsProposed:
    """A command would load these. Listeners add what they know against them, and write nothing."""

    spacecraft: Spacecraft
    elements: ElementSet
    concerns: list[Concern] = field(default_factory=list)
