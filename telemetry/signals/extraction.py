"""From tables, whether of files or of decoded packets, to the physical signals of one arc."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.errors import InputError
from onboard_models.hardware.sensors import Sensor, SensorSection
from telemetry.memory import release_freed_memory
from telemetry.sensors.kind import STATED_OF_ANY_KIND
from telemetry.sensors.registry import kind_of
from telemetry.signals.channels import Channel, Section, choose_channels
from telemetry.signals.clock_range import PLAUSIBLE_YEARS, is_plausible
from telemetry.signals.conversion import commanded_dipole, downlinked_attitude, sensor_readings
from telemetry.signals.gathering import gather
from telemetry.signals.housekeeping import Housekeeping, gather_housekeeping
from telemetry.signals.readings import Signals
from telemetry.signals.screening import Reason, Screen
from telemetry.signals.signal_map import DIPOLE, AttitudeColumns, DipoleColumns, SignalMap
from telemetry.table import SetAside, Table


def extract_signals(
    tables: Sequence[Table],
    signal_map: SignalMap,
    *,
    read_as: Mapping[str, Sensor] | None = None,
    use_up: bool = False,
) -> Signals:
    """Merges the tables by time. Where two rows give a signal at the same time, the first given is kept.

    For a window of time, cut the tables first with `Table.between`. `read_as` gives some sensors another
    calibration or mounting than the mission's. `use_up` empties the tables, so that a long arc is not held
    twice.
    """
    source = ", ".join(dict.fromkeys(table.source for table in tables))
    channels, notes = choose_channels(
        signal_map, {name for table in tables for name in table.columns}, source
    )
    if not channels:
        raise InputError(
            "no column is a known signal; name the columns in a mission file (--mission)", source=source
        )

    used = [_with_plausible_times(table) for table in tables if _feeds_any(table, channels)]
    notes += [
        f"{table.source} holds no signal that was used."
        for table in tables
        if not _feeds_any(table, channels)
        and not any(name in table.columns for channel in channels for name in channel.housekeeping_columns)
    ]
    housekeeping = {
        channel.name: gather_housekeeping(channel.section, tables)
        for channel in channels
        if isinstance(channel.section, SensorSection)
    }
    signals = Signals(
        tai_s=_distinct_times(used),
        set_aside=tuple(record for table in used for record in table.set_aside),
        notes=(*(note for table in used for note in table.notes), *notes),
    )
    if len(signals.tai_s) == 0:
        wanted = (
            f"the years {PLAUSIBLE_YEARS}"
            if any(len(table.tai_s) for table in tables)
            else "the window asked for"
        )
        raise InputError(f"no row has a time in {wanted}", source=source)
    columns = [dict(table.columns) for table in used]
    used = [replace(table, columns=own) for table, own in zip(used, columns, strict=True)]
    for table in tables:
        if use_up and isinstance(table.columns, dict):
            table.columns.clear()
    # The dipole goes first, as a magnetometer's calibration may need it.
    pending = sorted(channels, key=lambda channel: channel.name != DIPOLE)
    while pending:
        channel = pending.pop(0)
        section = _as_read(channel, read_as or {})
        screen = Screen(channel.name, gather(channel, used), signal_map.fill_values.get(channel.name, ()))
        for own in columns:
            _keep_for(pending, own)
        if use_up:
            release_freed_memory()
        signals = _with_signal(signals, section, screen, housekeeping)
        signals = replace(
            signals,
            set_aside=(*signals.set_aside, *screen.set_aside),
            notes=(*signals.notes, *_warnings(screen)),
        )
    return signals


def _as_read(channel: Channel, read_as: Mapping[str, Sensor]) -> Section:
    """Another calibration or mounting changes nothing of when a sensor's readings are taken, or are good."""
    own, other = channel.section, read_as.get(channel.name)
    if other is None or not isinstance(own, SensorSection):
        return own
    return other.model_copy(update={key: getattr(own, key) for key in STATED_OF_ANY_KIND})


def _keep_for(channels: Sequence[Channel], columns: dict[str, Floats]) -> None:
    for name in columns.keys() - {name for channel in channels for name in channel.columns_among(columns)}:
        del columns[name]


def _feeds_any(table: Table, channels: Sequence[Channel]) -> bool:
    return any(any(channel.columns_among(table.columns)) for channel in channels)


def _with_plausible_times(table: Table) -> Table:
    plausible = is_plausible(table.tai_s)
    if plausible.all():
        return table
    record = SetAside(
        source=table.source,
        reason="implausible_time",
        detail=f"the time is outside the years {PLAUSIBLE_YEARS}, as after a reset of the clock",
        rows=int((~plausible).sum()),
    )
    columns = {name: values[plausible] for name, values in table.columns.items()}
    return replace(table, tai_s=table.tai_s[plausible], columns=columns, set_aside=(*table.set_aside, record))


def _distinct_times(tables: Sequence[Table]) -> Floats:
    tai_s = tables[0].tai_s if len(tables) == 1 else np.concatenate([table.tai_s for table in tables])
    return tai_s if (tai_s[1:] > tai_s[:-1]).all() else np.unique(tai_s)


def _with_signal(
    signals: Signals, section: Section, screen: Screen, housekeeping: Mapping[str, Housekeeping]
) -> Signals:
    if isinstance(section, AttitudeColumns):
        attitude = downlinked_attitude(section, screen)
        return replace(signals, attitude=attitude) if len(attitude.tai_s) else signals
    if isinstance(section, DipoleColumns):
        dipole = commanded_dipole(section, screen)
        return replace(signals, dipole=dipole) if len(dipole.tai_s) else signals
    name = screen.name
    readings = sensor_readings(section, screen, signals.dipole, housekeeping[name])
    notes = [*signals.notes, *housekeeping[name].notes(name, section)]
    if kind_of(section).needs_dipole(section) and not signals.dipole:
        notes.append(f"The input has no commanded dipole, so the coils' field was not taken off {name}.")
    sensors = {**signals.sensors, name: readings} if len(readings.tai_s) else signals.sensors
    return replace(signals, sensors=sensors, notes=tuple(notes))


def _warnings(screen: Screen) -> list[str]:
    """Losses so large that they point to a mistake in the export or in the mission file."""
    kept = int(screen.usable.sum())
    if kept == 0:
        return [f"The columns of {screen.name} hold no usable reading."]
    if any(
        record.reason == Reason.REPEATED_TIME.name.lower() and record.rows > kept
        for record in screen.set_aside
    ):
        return [
            f"Most rows of {screen.name} share their time with another: were the times rounded on export?"
        ]
    return []
