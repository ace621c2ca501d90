from fastapi import APIRouter

from app.api.access import Operator, Viewer
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id
from app.calibration import service
from app.calibration.models import CalibrationRun
from app.calibration.schemas import Application, CalibrationRecord, NewCalibration
from app.spacecraft.models import Spacecraft
from app.spacecraft.schemas import RevisionRecord
from app.spacecraft.service import locked

router = APIRouter(tags=["calibration"])


@router.get("/spacecraft/{spacecraft_id}/calibrations")
def list_calibrations(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[CalibrationRecord]:
    with store.read() as tx:
        query = service.newest_calibrations(tx.get(Spacecraft, spacecraft_id))
        return paged(tx, query, paging, CalibrationRecord)


@router.post("/spacecraft/{spacecraft_id}/calibrations", status_code=202)
def request_calibration(store: Operator, spacecraft_id: Id, new: NewCalibration) -> CalibrationRecord:
    """Queues a job. Ask for the calibration until its status is `succeeded` or `failed`."""
    with store.write() as tx:
        run = service.request_calibration(tx, tx.get(Spacecraft, spacecraft_id), new)
        return CalibrationRecord.model_validate(run)


@router.get("/calibrations/{calibration_id}")
def get_calibration(store: Viewer, calibration_id: Id) -> CalibrationRecord:
    with store.read() as tx:
        return CalibrationRecord.model_validate(tx.get(CalibrationRun, calibration_id))


@router.post("/calibrations/{calibration_id}/application", status_code=201)
def apply_calibration(
    store: Operator, calibration_id: Id, application: Application | None = None
) -> RevisionRecord:
    """Writes it into a new revision of the mission file, for the ground's reading of telemetry."""
    with store.write() as tx:
        run = locked(tx, CalibrationRun, calibration_id)
        spacecraft = tx.get(Spacecraft, run.spacecraft_id)
        start = application.start if application else None
        return RevisionRecord.model_validate(service.apply_calibration(tx, spacecraft, run, start))
