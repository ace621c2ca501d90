from typing import Annotated

from pydantic import ConfigDict, WithJsonSchema

from app.api.schemas import Name, Record
from onboard_models.visibility.station import MaskPoint, Station

# Schemathesis, like several generators of clients, fails on the `prefixItems` of a tuple in a reply.
_PAIR = WithJsonSchema({"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2})


class NewStation(Station):
    name: Name


class StationRecord(Record, Station):
    model_config = ConfigDict(from_attributes=True)

    id: int
    mask: tuple[Annotated[MaskPoint, _PAIR], ...] = ()
    """The skyline, as azimuth and elevation in degrees."""
