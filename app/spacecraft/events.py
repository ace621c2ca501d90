from dataclasses import dataclass

from app.spacecraft.models import Spacecraft


@dataclass(frozen=True)
class CatalogueNumberChanged:
    """Other element sets now give its orbit, at all times."""

    spacecraft: Spacecraft
