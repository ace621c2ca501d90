"""What can be calibrated, and the fit that does each. The fits are imported only when one is run."""

from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from telemetry.calibration.flight import FlightTelemetry
    from telemetry.calibration.results import FittedCalibration


class Subject(StrEnum):
    MAGNETOMETER = "magnetometer"
    COILS = "coils"
    GYRO = "gyro"
    MOUNTING = "mounting"
    PHOTODIODES = "photodiodes"


_ONLY_FOR = {
    "sensor": (Subject.MAGNETOMETER, Subject.COILS, Subject.GYRO, Subject.MOUNTING),
    "model": (Subject.MAGNETOMETER,),
    "trust_attitude": (Subject.GYRO, Subject.MOUNTING, Subject.PHOTODIODES),
    "from": (Subject.MAGNETOMETER, Subject.COILS, Subject.GYRO, Subject.PHOTODIODES),
}


def unsuited(subject: Subject, option: str) -> str | None:
    """What to say, after the option's name, if it does not go with the subject."""
    subjects = _ONLY_FOR[option]
    if subject in subjects:
        return None
    return f"does not apply to {subject}, only to {', '.join(subjects)}; leave it out"


def fit_subject(
    subject: Subject, flight: "FlightTelemetry", sensor: str | None, model: str | None, trust_attitude: bool
) -> "FittedCalibration":
    from telemetry.calibration import gyro, magnetometer, mounting, photodiodes

    match subject:
        case Subject.MAGNETOMETER:
            terms = magnetometer.FieldTerms(model) if model else None
            return magnetometer.calibrate_magnetometer(flight, sensor, terms)
        case Subject.COILS:
            return magnetometer.calibrate_coils(flight, sensor)
        case Subject.GYRO:
            return gyro.calibrate_gyro(flight, sensor, trust_attitude=trust_attitude)
        case Subject.MOUNTING:
            return mounting.calibrate_mounting(flight, sensor, trust_attitude=trust_attitude)
        case Subject.PHOTODIODES:
            return photodiodes.calibrate_photodiodes(flight, trust_attitude=trust_attitude)
