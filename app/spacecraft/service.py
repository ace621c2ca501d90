from collections.abc import Iterable
from typing import Protocol, cast

from sqlalchemy import Select, select
from sqlalchemy.orm import selectinload

from app.audit.service import record
from app.database.store import Row, Transaction
from app.events import announce
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.missions.loading import MissionFile, bundled_names, load_mission, parse_mission
from app.missions.model import Mission
from app.refusals import ConflictError
from app.spacecraft.events import CatalogueNumberChanged
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.revisions import once_for_each_revision
from onboard_models.errors import InputError
from onboard_models.hardware.calibrations import is_singular
from onboard_models.hardware.sensors import Gyro, Magnetometer
from telemetry.decoding.loading import load_dictionary
from telemetry.dictionary import Dictionary
from telemetry.input_file import InputFile

_PLAIN = InputFile("plain table", b"# No sections: tables are read by the plain column names.\n")


class _Owned(Protocol):
    spacecraft_id: int


def choose_mission(bundled: str | None, file: InputFile | None) -> MissionFile:
    """A client names a bundled mission or sends a file. It never names a path on the server."""
    if bundled and file:
        raise InputError("give a bundled mission or a mission file, not both")
    if not bundled:
        mission = parse_mission(file or _PLAIN)
        if not mission.text.strip():  # As a revision, it would take away every packet and limit.
            raise InputError("is empty", source=mission.source)
        _dictionary(mission.mission)  # Any XTCE in it is checked now, and not by a job later.
        _check_calibrations(mission)
        return mission
    if bundled not in bundled_names():
        raise InputError(f"no bundled mission is called {bundled!r}; there are {', '.join(bundled_names())}")
    return load_mission(bundled)


@once_for_each_revision
def mission_of(revision: MissionRevision) -> MissionFile:
    return parse_mission(InputFile(revision.source, revision.text.encode()))


def mission_in_force(spacecraft: Spacecraft) -> Mission:
    return mission_of(spacecraft.mission).mission


@once_for_each_revision
def dictionary_of(revision: MissionRevision) -> Dictionary:
    return _dictionary(mission_of(revision).mission)


def all_spacecraft() -> Select[Spacecraft]:
    return select(Spacecraft).options(selectinload(Spacecraft.revisions)).order_by(Spacecraft.name)


def names_by_id(tx: Transaction) -> dict[int, str]:
    """In the order of the names."""
    return dict(tx.session.execute(select(Spacecraft.id, Spacecraft.name).order_by(Spacecraft.name)).all())


def newest_revisions(spacecraft: Spacecraft) -> Select[MissionRevision]:
    return select(MissionRevision).filter_by(spacecraft_id=spacecraft.id).order_by(MissionRevision.id.desc())


def locked_spacecraft(tx: Transaction, spacecraft_id: int) -> Spacecraft:
    """Whatever writes a spacecraft's data starts here, so that its writers take turns and cannot deadlock."""
    tx.lock(f"spacecraft {spacecraft_id}")
    return tx.get(Spacecraft, spacecraft_id)


def locked(tx: Transaction, model: type[Row], row_id: int) -> Row:
    """A row that belongs to a spacecraft, as it is once that is locked."""
    locked_spacecraft(tx, cast(_Owned, tx.get(model, row_id)).spacecraft_id)
    tx.session.flush()
    tx.session.expire_all()
    return tx.get(model, row_id)


def lock_those_free(tx: Transaction, spacecraft_ids: Iterable[int]) -> set[int]:
    """The lock of `locked_spacecraft`, for several. It waits for none, so it cannot deadlock either."""
    by_name = {f"spacecraft {number}": number for number in spacecraft_ids}
    return {by_name[name] for name in tx.try_locks(by_name)}


def add_spacecraft(tx: Transaction, name: str, norad_id: int | None, mission: MissionFile) -> Spacecraft:
    _check_name_is_free(tx, name)
    spacecraft = tx.add(Spacecraft(name=name, norad_id=norad_id, created_at=tx.now))
    record(tx, "spacecraft.add", spacecraft, name=name, norad_id=norad_id)
    revise_mission(tx, spacecraft, mission)
    return spacecraft


def change_spacecraft(
    tx: Transaction, spacecraft: Spacecraft, name: str | None, norad_id: int | None
) -> None:
    former = spacecraft.norad_id
    if name is not None and name != spacecraft.name:
        _check_name_is_free(tx, name)
        spacecraft.name = name
    if norad_id is not None and norad_id != spacecraft.norad_id:
        spacecraft.norad_id = norad_id
        announce(tx, CatalogueNumberChanged(spacecraft))
    numbers = {"norad_id": spacecraft.norad_id, "former_norad_id": former}
    record(tx, "spacecraft.change", spacecraft, name=spacecraft.name, **numbers)


def revise_mission(tx: Transaction, spacecraft: Spacecraft, mission: MissionFile) -> MissionRevision:
    """Puts a new text in force, and has the archive decoded again under it. The same text changes nothing."""
    if spacecraft.revisions and spacecraft.mission.revision == mission.revision:
        return spacecraft.mission
    revision = MissionRevision(
        source=mission.source,
        revision=mission.revision,
        text=mission.text,
        created_at=tx.now,
        created_by=tx.actor,
    )
    spacecraft.revisions.append(revision)
    spacecraft.norad_id = spacecraft.norad_id or mission.mission.norad_id
    tx.session.flush()
    record(tx, "spacecraft.revise_mission", spacecraft, source=mission.source, revision=mission.revision)
    enqueue(tx, JobKind.DECODE, spacecraft_id=spacecraft.id)
    return revision


def _check_name_is_free(tx: Transaction, name: str) -> None:
    tx.lock("spacecraft names")
    if tx.session.scalar(select(Spacecraft.id).filter_by(name=name)):
        raise ConflictError(f"there is already a spacecraft called {name!r}")


def _check_calibrations(file: MissionFile) -> None:
    """Here and not in the file's own checks, so that a revision which is already stored still opens."""
    for name, sensor in file.mission.sensors.items():
        if isinstance(sensor, Magnetometer | Gyro) and any(
            is_singular(each.matrix) for each in (sensor.calibration, *sensor.calibrations)
        ):
            cause = "the matrix of a calibration is singular, so the sensor would lose an axis"
            raise InputError(cause, source=file.source, place=f"sensors.{name}")


def _dictionary(mission: Mission) -> Dictionary:
    """A mission with no packets still has frames kept for it, and limits on the columns of its tables."""
    return (
        load_dictionary(mission)
        if mission.has_packets
        else Dictionary(mission.framing, {}, None, mission.limits)
    )
