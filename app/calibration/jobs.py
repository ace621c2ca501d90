"""The job that fits a calibration."""

from app.calibration.models import CalibrationRun
from app.jobs.attempt import Attempt
from app.missions.calibrating import plain_sensors
from app.validation.arcs import read_arc
from onboard_models.environment.igrf import igrf14
from onboard_models.errors import InputError
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.subjects import fit_subject


def calibrate(attempt: Attempt, calibration_id: int) -> None:
    with attempt.store.read() as tx:
        run = tx.get(CalibrationRun, calibration_id)
    attempt.report("Reading the telemetry", 0.0)
    try:
        arc = read_arc(attempt.store, run.spacecraft_id, run.table_ids, run.start_tai_s, run.end_tai_s)
        flight = FlightTelemetry(arc.tables, arc.mission.mission, arc.orbit, igrf14())
        attempt.report("Fitting", 0.2)
        fitted = fit_subject(run.subject, flight, run.sensor, run.model, run.trust_attitude)
        fitted, sections = plain_sensors(flight, fitted)
    except InputError as refusal:
        with attempt.store.write() as tx:
            tx.get(CalibrationRun, calibration_id).refusal = str(refusal)
        return
    with attempt.store.write() as tx:
        stored = tx.get(CalibrationRun, calibration_id)
        # Once someone may have read it, it stays as it is. Its elements may have been withdrawn meanwhile.
        if stored.result is None and stored.refusal is None:
            stored.result = fitted.model_dump(mode="json")
            stored.errors = list(fitted.check.errors)
            stored.new_sections = [(list(path), keys) for path, keys in sections.items()]
            stored.mission_revision = arc.mission.revision
