"""Writing a fitted calibration into a mission file's text."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from pydantic import JsonValue

from app.missions.document import Node, parse_yaml
from app.missions.editing import Path, with_value
from app.missions.loading import parse_mission
from app.missions.model import Mission
from onboard_models.errors import InputError
from onboard_models.hardware.calibrations import Dated
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.results import Change, FittedCalibration
from telemetry.input_file import InputFile
from telemetry.sensors.kind import STATED_OF_ANY_KIND
from telemetry.signals.signal_map import ATTITUDE, DIPOLE

Sections = dict[tuple[str, ...], dict[str, JsonValue]]
"""Keys to be set, by the path of their section."""


def with_calibration(
    text: str, fitted: FittedCalibration, start: datetime, source: str = "the mission"
) -> str:
    """The text with the calibration in force from `start`, and its comments and layout kept.

    Earlier calibrations stay, but one from the same second is replaced. A mounting has no date.
    """
    check = fitted.check
    comment = (
        f"Fitted to {check.start:%Y-%m-%d %H:%M} to {check.end:%Y-%m-%d %H:%M} UTC. The held-out error goes "
        f"from {check.held_out_before:g} to {check.held_out_after:g} {check.unit}."
    )
    for change in fitted.changes():
        for path, value in _edits(_parsed(text, source), text, change, start, source):
            text = with_value(text, ("sensors", change.sensor, *path), value, source, comment * change.dated)
    _parsed(text, source)
    return text


def plain_sensors(flight: FlightTelemetry, fitted: FittedCalibration) -> tuple[FittedCalibration, Sections]:
    """The plain table's columns take no calibration until a mission names them, which these sections do.

    A sensor gets a new name, in the result too, if the mission uses its own for another.
    """
    targets = {change.sensor for change in fitted.changes()}
    if targets <= flight.signal_map.columns_by_signal().keys():
        return fitted, {}
    present = {name for table in flight.tables for name in table.columns}
    sections: Sections = {}
    for name, channel in flight.channels.items():
        if name == ATTITUDE or name in flight.signal_map.columns_by_signal():
            continue
        columns = [column for column in channel.columns_among(present) if column]
        unit = channel.axes[0][columns[0]]
        keys: dict[str, JsonValue] = {"columns": list(columns)}
        if name == DIPOLE and not unit:
            sections[DIPOLE,] = keys
        elif name in targets or (channel.quantity and not unit):
            own_name = f"table_{name}" if name in flight.signal_map.sensors else name
            keys |= {"unit": unit} if unit else {}
            keys |= channel.section.model_dump(
                mode="json", include={*STATED_OF_ANY_KIND}, exclude_defaults=True
            )
            sections["sensors", own_name] = {"kind": name, **keys}
            fitted = fitted.model_copy(update={"sensor": own_name}) if name in targets else fitted
    return fitted, sections


def with_sections(text: str, sections: Sections, source: str) -> str:
    for path, keys in sections.items():
        for key, value in keys.items():
            text = with_value(text, (*path, key), value, source)
    return text


def as_section(declared: Sections, changes: Iterable[Change], start: datetime) -> JsonValue:
    """The new keys alone, for a person to paste."""
    sensors = {path[1]: dict(keys) for path, keys in declared.items() if path[0] == "sensors"}
    for change in changes:
        keys = sensors.setdefault(change.sensor, {})
        keys |= {"calibrations": [_entry(change, start)]} if change.dated else change.values
    return {**{path[0]: keys for path, keys in declared.items() if len(path) == 1}, "sensors": {**sensors}}


def _edits(
    mission: Mission, text: str, change: Change, start: datetime, source: str
) -> Iterator[tuple[Path, JsonValue]]:
    sensor = mission.sensors.get(change.sensor)
    if sensor is None or (change.dated and "calibrations" not in type(sensor).model_fields):
        raise InputError(
            f"has no sensor {change.sensor!r} to take this calibration; add it first", source=source
        )
    if change.dated:
        entry = _entry(change, start)
        starts = _written_starts(text, change.sensor, source)
        second = _to_the_second(start)
        yield ("calibrations", starts.index(second) if second in starts else len(starts)), entry
    else:
        yield from (((key,), value) for key, value in change.values.items())
        if not change.values.keys() <= set(sensor.assumed):
            yield ("assumed",), list(dict.fromkeys([*sensor.assumed, *change.values]))


def _written_starts(text: str, sensor: str, source: str) -> list[datetime]:
    """In the order of the text, which need not be that of the dates."""
    node = parse_yaml(text, source)
    for step in ("sensors", sensor, "calibrations"):
        node = next((value for key, value in (node.entries or {}).values() if key.text == step), Node(line=0))
    return [
        Dated.model_validate({"from": (item.entries or {})["from"][1].text}).start
        for item in node.items or []
    ]


def _entry(change: Change, start: datetime) -> JsonValue:
    return {"from": f"{_to_the_second(start):%Y-%m-%dT%H:%M:%SZ}", **change.values}


def _to_the_second(moment: datetime) -> datetime:
    """Rounded down, so that it covers the reading at that moment."""
    return (moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)).replace(microsecond=0)


def _parsed(text: str, source: str) -> Mission:
    return parse_mission(InputFile(source, text.encode())).mission
