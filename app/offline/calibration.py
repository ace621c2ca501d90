"""A calibration that is fitted to tables, and what it adds to a mission file."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from pydantic import TypeAdapter, ValidationError

from app.missions.calibrating import Sections, plain_sensors, with_calibration, with_sections
from app.missions.loading import MissionFile
from app.missions.model import Mission
from onboard_models.environment.igrf import igrf14
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from onboard_models.timescales import datetime_from_tai
from telemetry.calibration import results
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.subjects import Subject, fit_subject, unsuited
from telemetry.input_file import InputFile
from telemetry.table import Table

_AnyFit = results.FittedMagnetometer | results.FittedGyro | results.FittedMounting | results.FittedPhotodiodes


@dataclass(frozen=True)
class FitRequest:
    subject: Subject
    sensor: str | None = None
    model: str | None = None
    trust_attitude: bool = False
    from_tai_s: float | None = None
    """When it comes into force: by default, at the first row."""

    def __post_init__(self) -> None:
        given = {"sensor": self.sensor, "model": self.model, "trust_attitude": self.trust_attitude}
        for option, value in (given | {"from": self.from_tai_s}).items():
            if value and (problem := unsuited(self.subject, option)):
                raise InputError(f"--{option.replace('_', '-')} {problem}")


@dataclass(frozen=True)
class Fit:
    fitted: results.FittedCalibration
    declared: Sections
    """What the mission file needs first, if it does not name the columns that were fitted."""
    start: datetime
    flight: FlightTelemetry
    mission: MissionFile | None

    def remarks(self) -> Iterator[str]:
        """On how the input was read."""
        yield from self.flight.signals.notes
        for record in self.flight.signals.set_aside:
            yield f"Set aside {record.rows:,} of the rows of {record.source}: {record.detail}"

    def mission_text(self, new_name: str) -> str:
        """The whole mission file, with the calibration in it."""
        text, source = (self.mission.text, self.mission.source) if self.mission else ("", new_name)
        return with_calibration(with_sections(text, self.declared, source), self.fitted, self.start, source)

    def as_json(self) -> str:
        provenance = {
            "mission_revision": self.mission.revision if self.mission else None,
            "orbit": list(self.flight.orbit.describe(self.flight.timeline.tai_s)),
            "field_model": self.flight.field_model.name,
        }
        values = self.fitted.model_dump(mode="json")
        return json.dumps(values | {"check": values.pop("check"), "provenance": provenance}, indent=2)


def calibrate_tables(
    request: FitRequest, tables: Sequence[Table], orbit: Orbit, mission: MissionFile | None
) -> Fit:
    flight = FlightTelemetry(tables, mission.mission if mission else Mission(), orbit, igrf14())
    try:
        fitted = fit_subject(request.subject, flight, request.sensor, request.model, request.trust_attitude)
    except InputError as error:
        raise InputError(error.cause, source=error.source or flight.source, place=error.place) from None
    first_tai_s = flight.timeline.tai_s[flight.timeline.around.known][0]
    start = datetime_from_tai(first_tai_s if request.from_tai_s is None else request.from_tai_s)
    return Fit(*plain_sensors(flight, fitted), start, flight, mission)


def read_fit(file: InputFile) -> results.FittedCalibration:
    """What `Fit.as_json` wrote."""
    try:
        fitted: results.FittedCalibration = TypeAdapter(_AnyFit).validate_json(file.content)
    except ValidationError:
        raise InputError("is not what `groundtruth calibrate --json` prints", source=file.name) from None
    return fitted
