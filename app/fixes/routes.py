from fastapi import APIRouter

from app.api.access import Operator, Viewer
from app.api.schemas import Id
from app.calibration.models import CalibrationRun
from app.commanding.models import CommandSequence
from app.fixes import service
from app.fixes.schemas import FixRecord, NewFix, TrialRecord
from app.fixes.trials import trial_of
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked
from app.validation.models import ValidationRun

router = APIRouter(tags=["fixes"])


@router.post("/validations/{validation_id}/fix")
def fix_finding(store: Operator, validation_id: Id, new: NewFix) -> FixRecord:
    """Drafts the commands that mend a finding, or gives those that were drafted for it before."""
    with store.write() as tx:
        run = locked(tx, ValidationRun, validation_id)
        return service.fix_finding(tx, tx.get(Spacecraft, run.spacecraft_id), run, new)


@router.post("/calibrations/{calibration_id}/fix")
def upload_calibration(store: Operator, calibration_id: Id) -> FixRecord:
    """Drafts the commands that put a calibration on board, or gives those that were drafted for it before."""
    with store.write() as tx:
        run = locked(tx, CalibrationRun, calibration_id)
        return service.upload_calibration(tx, tx.get(Spacecraft, run.spacecraft_id), run)


@router.get("/sequences/{sequence_id}/what-if")
def get_trial(store: Viewer, sequence_id: Id) -> TrialRecord:
    """A fix, replayed on the telemetry that called for it. Ask until it has `succeeded` or `failed`."""
    with store.read() as tx:
        if trial := trial_of(tx, tx.get(CommandSequence, sequence_id)):
            return trial
    raise ConflictError(f"sequence {sequence_id} is not a fix that has been replayed")
