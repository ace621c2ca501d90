"""Which columns feed which signal: the mission's own, and the plain table's for whatever those leave out."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from onboard_models.errors import InputError
from onboard_models.hardware.sensors import Sensor, SensorSection
from telemetry.sensors.kind import Axis, PlainColumns
from telemetry.sensors.registry import KINDS, kind_of
from telemetry.signals.signal_map import ATTITUDE, DIPOLE, AttitudeColumns, DipoleColumns, SignalMap
from telemetry.signals.units import Quantity

Section = Sensor | AttitudeColumns | DipoleColumns


@dataclass(frozen=True)
class Channel:
    """One signal, and where to find it."""

    name: str
    section: Section
    axes: tuple[Axis, ...]
    quantity: Quantity | None = None
    """None for plain numbers, which are taken as they stand."""

    def columns_among(self, present: Collection[str]) -> list[str | None]:
        return [next((name for name in axis if name in present), None) for axis in self.axes]

    @property
    def housekeeping_columns(self) -> tuple[str, ...]:
        return self.section.housekeeping_columns if isinstance(self.section, SensorSection) else ()


_PLAIN: dict[str, tuple[Section, PlainColumns]] = {
    **{kind.name.value: (kind.section(), kind.plain) for kind in KINDS.values() if kind.plain},
    DIPOLE: (DipoleColumns(), PlainColumns("dipole", "dipole.*[xyz]", {"_Am2": "Am2"}, Quantity.DIPOLE)),
    ATTITUDE: (AttitudeColumns(), PlainColumns("q", "quat|^(?!st).*q[wxyz0-4]$", parts="wxyz")),
}
PLAIN_GROUPS = {name: plain for name, (_, plain) in _PLAIN.items()}
PLAIN_CHANNELS = tuple(
    Channel(name, section, plain.axes, plain.quantity) for name, (section, plain) in _PLAIN.items()
)
PLAIN_COLUMNS = tuple(name for plain in PLAIN_GROUPS.values() for name in plain.names)


def choose_channels(
    signal_map: SignalMap, present: Collection[str], source: str
) -> tuple[list[Channel], list[str]]:
    """The signals that these columns hold, and notes on any that are not as the mission describes them."""
    declared = [
        _own_channel(signal_map, name, columns) for name, columns in signal_map.columns_by_signal().items()
    ]
    own = [channel for channel in declared if any(channel.columns_among(present))]
    if own:
        plain = _plain_channels_beside(own, signal_map, present)
    else:
        plain = [
            channel for channel in _plain_channels(signal_map, present) if any(channel.columns_among(present))
        ]
    for channel in own + plain:
        _require_every_axis(channel, present, source)

    notes = []
    if own and (absent := [channel.name for channel in declared if channel not in own]):
        notes.append(f"The input has no columns for {', '.join(absent)}.")
    if plain and (declared or signal_map.sensors):
        notes.append(
            f"The plain table's columns were read for {', '.join(channel.name for channel in plain)}. "
            "They are in the body frame already, so no mounting or calibration of the mission applies."
        )
    return own + plain, notes


def _own_channel(signal_map: SignalMap, name: str, columns: tuple[str, ...]) -> Channel:
    sections: dict[str, Section] = {
        ATTITUDE: signal_map.attitude,
        DIPOLE: signal_map.dipole,
        **signal_map.sensors,
    }
    quantity, unit = _measure(sections[name])
    return Channel(name, sections[name], tuple({column: unit} for column in columns), quantity)


def _measure(section: Section) -> tuple[Quantity | None, str | None]:
    if isinstance(section, AttitudeColumns):
        return None, None
    if isinstance(section, DipoleColumns):
        return (None, None) if section.scale_am2 else (Quantity.DIPOLE, "Am2")
    return kind_of(section).measure(section)


def _plain_channels(signal_map: SignalMap, present: Collection[str]) -> list[Channel]:
    """A section that names no columns describes the plain ones, unless its kind has several such."""
    sections: dict[str, AttitudeColumns | DipoleColumns] = {
        ATTITUDE: signal_map.attitude,
        DIPOLE: signal_map.dipole,
    }
    described: dict[str, Section] = {
        name: section for name, section in sections.items() if section.columns is None
    }
    for kind in KINDS.values():
        if kind.plain:
            unnamed = [
                one for one in signal_map.all_sensors.values() if one.kind == kind.name and not one.columns
            ]
            stated = kind.stated_of_plain(unnamed[0]) if len(unnamed) == 1 else {}
            described[kind.name] = kind.section(**kind.plain.housekeeping_among(present) | stated)
    return [replace(plain, section=described.get(plain.name, plain.section)) for plain in PLAIN_CHANNELS]


def _plain_channels_beside(
    own: list[Channel], signal_map: SignalMap, present: Collection[str]
) -> list[Channel]:
    """Beside a mission's own columns, only a whole group under its full plain names is safe to recognise."""
    spare = set(present) - set(signal_map.wanted_columns())
    supplied = {type(channel.section) for channel in own}
    made = {kind.makes for kind in KINDS.values() if kind.section in supplied}
    return [
        channel
        for channel in _plain_channels(signal_map, present)
        if type(channel.section) not in supplied
        and channel.name not in made
        and all(
            column and (axis[column] or channel.quantity is None)
            for axis, column in zip(channel.axes, channel.columns_among(spare), strict=True)
        )
    ]


def _require_every_axis(channel: Channel, present: Collection[str], source: str) -> None:
    columns = channel.columns_among(present)
    missing = [
        repr(next(iter(axis))) for axis, column in zip(channel.axes, columns, strict=True) if not column
    ]
    if missing:
        found = ", ".join(repr(column) for column in columns if column)
        raise InputError(
            f"{channel.name} has {found} but not {', '.join(missing)}; add what is missing, "
            "in this file or another, or take the rest out",
            source=source,
        )
