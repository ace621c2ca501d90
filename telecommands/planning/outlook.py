"""One spacecraft's geometry over a plan, found once for all its requests."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onboard_models.visibility.contacts import find_contacts
from onboard_models.visibility.orbit_events import find_eclipses
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track
from telecommands.planning.plan import Booking
from telecommands.planning.problem import Craft

_LONGEST_BOOKING_S = 1800.0
"""A high orbit's contact lasts for hours, and is booked in pieces."""


@dataclass(frozen=True)
class Outlook:
    craft: Craft
    track: Track
    stations: Mapping[str, Station]

    @cached_property
    def eclipses(self) -> list[TimeSpan]:
        return find_eclipses(self.track)

    @cached_property
    def uplinks(self) -> list[Booking]:
        """The contacts that can carry commands, by their start."""
        bookings = [
            Booking(station.name, self.craft.name, piece)
            for station in self.stations.values()
            if station.uplink
            for contact in find_contacts(self.track, station)
            for piece in _pieces(contact.span)
            if piece.duration_s >= self.craft.planning.min_uplink_s
        ]
        return sorted(bookings, key=lambda booking: booking.span)

    @cached_property
    def first_command_tai_s(self) -> float:
        """The earliest time for which a command can be put on board."""
        ends_s = (booking.span.end_tai_s for booking in self.uplinks)
        return min(ends_s, default=math.inf) + self.craft.planning.uplink_margin_s


def _pieces(span: TimeSpan) -> Iterator[TimeSpan]:
    edges_s = np.linspace(*span, math.ceil(span.duration_s / _LONGEST_BOOKING_S) + 1).tolist()
    return map(TimeSpan, edges_s, edges_s[1:])
