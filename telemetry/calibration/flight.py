"""The telemetry that a calibration is fitted to, with any one sensor as it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.environment.igrf import FieldModel
from onboard_models.environment.surroundings import Surroundings
from onboard_models.errors import InputError
from onboard_models.hardware.sensors import Sensor
from onboard_models.orbit import MAX_ELEMENT_AGE_DAYS, Orbit
from telemetry.signals.channels import Channel, choose_channels
from telemetry.signals.extraction import extract_signals
from telemetry.signals.readings import Readings, SensorKind, Signals
from telemetry.signals.signal_map import SignalMap
from telemetry.table import Table
from telemetry.twin.timeline import Timeline, at_reading_times, lay_out


@dataclass(frozen=True)
class FlightTelemetry:
    tables: Sequence[Table]
    signal_map: SignalMap
    orbit: Orbit
    field_model: FieldModel

    @cached_property
    def source(self) -> str:
        return ", ".join(dict.fromkeys(table.source for table in self.tables))

    @cached_property
    def signals(self) -> Signals:
        """Under the mission's own calibrations, and at the times at which they were read."""
        return at_reading_times(extract_signals(self.tables, self.signal_map))[0]

    @cached_property
    def timeline(self) -> Timeline:
        timeline = lay_out(self.signals, self.orbit, self.field_model)
        if not timeline.around.known.any():
            raise InputError(
                f"no row is within {MAX_ELEMENT_AGE_DAYS:g} days of the elements; give some of its date",
                source=self.source,
            )
        return timeline

    @cached_property
    def channels(self) -> dict[str, Channel]:
        present = {name for table in self.tables for name in table.columns}
        return {
            channel.name: channel for channel in choose_channels(self.signal_map, present, self.source)[0]
        }

    def around(self, tai_s: Floats) -> Surroundings:
        return self.timeline.around[np.searchsorted(self.timeline.tai_s, tai_s)]

    def names_of(self, *kinds: SensorKind) -> list[str]:
        return [name for name, readings in self.signals.sensors.items() if readings.kind in kinds]

    def pick(self, name: str | None, *kinds: SensorKind) -> str:
        """The sensor that was asked for, or else the only one of these kinds."""
        names, wanted = self.names_of(*kinds), " or ".join(kind.replace("_", " ") for kind in kinds)
        if name in names or (name is None and len(names) == 1):
            return name or names[0]
        if not names:
            cause = f"holds no readings of a {wanted}; name its columns in a mission file (--mission)"
        else:
            cause = f"has no {wanted} named {name!r}" if name else f"has more than one {wanted}"
            cause += f"; choose a sensor (--sensor) from {', '.join(names)}"
        raise InputError(cause, source=self.source)

    def read_as(self, name: str, sensor: Sensor) -> Readings:
        """One sensor's readings under another description of it, but with the mission's latency."""
        readings = extract_signals(self.tables, self.signal_map, read_as={name: sensor}).sensors[name]
        latency_s = getattr(self.channels[name].section, "latency_s", 0.0)
        return replace(readings, tai_s=readings.tai_s - latency_s, latency_s=0.0)
