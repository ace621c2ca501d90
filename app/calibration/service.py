from datetime import datetime

from sqlalchemy import Select, select

from app.audit.service import record
from app.calibration.models import CalibrationRun
from app.calibration.schemas import NewCalibration
from app.database.store import Transaction
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.missions.calibrating import with_calibration, with_sections
from app.refusals import ConflictError
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.service import choose_mission, mission_in_force, mission_of, revise_mission
from app.validation.service import choose_arc
from onboard_models.errors import InputError
from telemetry.calibration import results
from telemetry.calibration.subjects import Subject, unsuited
from telemetry.input_file import InputFile

_RESULTS: dict[Subject, type[results.FittedCalibration]] = {
    Subject.MAGNETOMETER: results.FittedMagnetometer,
    Subject.COILS: results.FittedMagnetometer,
    Subject.GYRO: results.FittedGyro,
    Subject.MOUNTING: results.FittedMounting,
    Subject.PHOTODIODES: results.FittedPhotodiodes,
}


def newest_calibrations(spacecraft: Spacecraft) -> Select[CalibrationRun]:
    return select(CalibrationRun).filter_by(spacecraft_id=spacecraft.id).order_by(CalibrationRun.id.desc())


def request_calibration(tx: Transaction, spacecraft: Spacecraft, new: NewCalibration) -> CalibrationRun:
    run = CalibrationRun(
        spacecraft_id=spacecraft.id,
        subject=new.subject,
        sensor=new.sensor,
        model=new.model,
        trust_attitude=new.trust_attitude,
    )
    choose_arc(tx, run, spacecraft, new)
    tx.add(run)
    run.job = enqueue(tx, JobKind.CALIBRATE, calibration_id=run.id)
    record(tx, "calibration.request", run, spacecraft_id=spacecraft.id, subject=new.subject)
    return run


def fit_of(run: CalibrationRun) -> results.FittedCalibration | None:
    return None if run.result is None else _RESULTS[run.subject].model_validate(run.result)


def is_calibrated_on_board(spacecraft: Spacecraft, run: CalibrationRun) -> bool:
    """Whether the readings come down corrected, so that the ground must leave them as they are."""
    return bool(run.new_sections and mission_in_force(spacecraft).reference_format)


def usable_fit(spacecraft: Spacecraft, run: CalibrationRun) -> results.FittedCalibration:
    """A fit leans on the columns, mountings and other calibrations that it was made under."""
    if (fitted := fit_of(run)) is None:
        raise ConflictError(f"calibration {run.id} has no result; its status is {run.status}")
    if run.refusal:
        raise ConflictError(run.refusal)
    is_applied_one = spacecraft.mission.id == run.applied_revision_id
    if run.mission_revision != spacecraft.mission.revision and not is_applied_one:
        raise ConflictError(
            f"the mission file has changed since calibration {run.id} was fitted; fit it again"
        )
    return fitted


def apply_calibration(
    tx: Transaction, spacecraft: Spacecraft, run: CalibrationRun, start: datetime | None
) -> MissionRevision:
    """Puts it in force on the ground. Earlier telemetry keeps the calibration that it had."""
    if run.applied_revision_id:
        raise ConflictError(f"calibration {run.id} has been applied, as revision {run.applied_revision_id}")
    fitted, file = usable_fit(spacecraft, run), mission_of(spacecraft.mission)
    if is_calibrated_on_board(spacecraft, run):
        raise ConflictError(
            "this spacecraft calibrates its readings before it sends them, and a second calibration on the "
            f"ground would hide what it steers by; upload this one, with POST /calibrations/{run.id}/fix"
        )
    if start and (problem := unsuited(run.subject, "from")):
        raise InputError(f"'from' {problem}")
    text = with_sections(file.text, {tuple(path): keys for path, keys in run.new_sections}, file.source)
    text = with_calibration(text, fitted, start or fitted.check.start, file.source)
    revision = revise_mission(tx, spacecraft, choose_mission(None, InputFile(file.source, text.encode())))
    run.applied_revision_id = revision.id
    record(tx, "calibration.apply", run, revision=revision.revision)
    return revision
