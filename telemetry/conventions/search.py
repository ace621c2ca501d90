"""Going through a survey's columns for everything that could be a signal. A draft's own come first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from onboard_models.errors import InputError
from onboard_models.hardware.sensors import Gyro, Magnetometer, Photodiode, Sensor, SunSensor
from telemetry.conventions import candidates
from telemetry.conventions.candidates import Candidate, Quaternions
from telemetry.conventions.groups import Columns, groups_of
from telemetry.conventions.survey import Series, Survey, is_named
from telemetry.signals.signal_map import ATTITUDE, SignalMap
from telemetry.tables.header import column_key

_NOT_MEASURED = r"dipole|target|command|cmd|desired|model|igrf|true_|(^|[\W_])ref"
"""A command, or a model's value, can fit better than any sensor and is no evidence."""


@dataclass
class Haul:
    quaternions: list[Quaternions] = field(default_factory=list)
    sensors: list[Candidate] = field(default_factory=list)
    drafted: dict[Columns, str] = field(default_factory=dict)
    """The names that the draft gives."""


def search(survey: Survey, draft: SignalMap) -> Haul:
    haul = Haul()
    taken = _take_drafted(survey, draft, haul)

    def free(groups: Sequence[Columns]) -> Iterator[Series]:
        for columns in groups:
            if taken.isdisjoint(columns) and not is_named(columns, _NOT_MEASURED):
                yield survey.read(columns)

    for raw in free(groups_of(4, survey.names)):
        if quaternions := candidates.as_quaternions(raw):
            haul.quaternions += [] if draft.attitude.columns else [quaternions]
            taken.update(raw.columns)
    for raw in free(groups_of(3, survey.names)):
        found = candidates.as_sun_sensor(raw, vouched=False) or candidates.as_magnetometer(
            survey, raw, vouched=False
        )
        if found:
            haul.sensors.append(found)
            taken.update(raw.columns)
    singles = [(name,) for name in dict.fromkeys(name for names in survey.names for name in names)]
    haul.sensors += filter(
        None, (candidates.as_gyro(survey, raw) for raw in free(groups_of(3, survey.names)))
    )
    haul.sensors += filter(
        None, (candidates.as_photodiode(survey, raw, vouched=False) for raw in free(singles))
    )
    return haul


def _take_drafted(survey: Survey, draft: SignalMap, haul: Haul) -> set[str]:
    spelled = {column_key(name): name for names in survey.names for name in names}
    source = ", ".join(table.source for table in survey.tables)
    for name, written in draft.columns_by_signal().items():
        if missing := [column for column in written if column_key(column) not in spelled]:
            raise InputError(
                f"has no numeric column {missing[0]!r}, which the draft names for {name}", source=source
            )
        raw = survey.read(
            tuple(spelled[column_key(column)] for column in written), draft.fill_values.get(name, ())
        )
        haul.drafted[raw.columns] = name
        if name == ATTITUDE and (quaternions := candidates.as_quaternions(raw)):
            haul.quaternions.append(quaternions)
        elif name in draft.sensors and (found := _as_drafted(survey, raw, draft.sensors[name])):
            haul.sensors.append(found)
    return {column for columns in haul.drafted for column in columns}


def _as_drafted(survey: Survey, raw: Series, sensor: Sensor) -> Candidate | None:
    match sensor:
        case Magnetometer():
            return candidates.as_magnetometer(survey, raw, vouched=True, unit=sensor.unit)
        case Gyro():
            return candidates.as_gyro(survey, raw, sensor.unit)
        case SunSensor():
            return candidates.as_sun_sensor(raw, vouched=True)
        case Photodiode():
            return candidates.as_photodiode(survey, raw, vouched=True)
        case _:
            return None
