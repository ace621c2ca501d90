"""The sections of a mission file that say which columns are which physical signals."""

from datetime import date, datetime
from enum import StrEnum
from itertools import chain
from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from onboard_models.hardware.mounting import Triple
from onboard_models.reference_frame import Frame
from onboard_models.spacecraft import Spacecraft
from onboard_models.spec import Spec
from telemetry.signals.convention import Direction, Order
from telemetry.signals.readings import SensorKind

ATTITUDE = "attitude"
DIPOLE = "dipole"


class DateOrder(StrEnum):
    DAY_FIRST = "day_first"
    MONTH_FIRST = "month_first"


class TimeColumn(Spec):
    """How a table gives its times. ISO 8601 or Unix times in a column with a usual name need none of it."""

    column: str | tuple[str, str] | None = None
    """The column of times, or those of the date and of the time of day."""
    date_order: DateOrder | None = None
    """Settles dates such as 03/10/2026."""
    format: str | None = None
    """A `strptime` pattern, for times written in a way that is not recognised."""
    unit: Literal["days", "s", "ms", "us", "ns"] | None = None
    """What a numeric time counts. It is told from the size of the numbers unless there is an epoch."""
    epoch: datetime | date | None = None
    """When a numeric time was zero, if not in 1970. The count is in seconds unless `unit` is given."""
    scale: Literal["utc", "gps", "tai", "tt"] = "utc"
    """The scale of the times and of the epoch. A `utc` count skips leap seconds, as Unix time does."""
    utc_offset_h: float = Field(default=0.0, ge=-14.0, le=14.0)
    """How far ahead of UTC the written times are, where they carry no offset of their own."""


class TableFormat(Spec):
    """What a table file may leave open."""

    decimal_mark: Literal["point", "comma"] | None = None
    """Settles numbers such as 1,234."""
    sheet: str | None = None
    """The sheet of a workbook, if not the first that has the columns."""


class AttitudeColumns(Spec):
    """The downlinked quaternion. `direction` is that of its Hamilton rotation matrix."""

    columns: tuple[str, str, str, str] | None = None
    """The table columns or packet parameters of its four parts; the plain table's if none are given."""
    order: Order = "scalar_first"
    """Where the scalar part stands in `columns`."""
    direction: Direction = "body_to_reference"
    """Which way it turns vectors."""
    frame: Frame = Frame.GCRS
    """The reference frame."""
    full_scale: PositiveFloat = 1.0
    """What stands for 1, where the parts are counts."""
    identity_is_fill: bool = True
    """Whether exactly (1, 0, 0, 0) means that the spacecraft has no attitude to report."""

    @model_validator(mode="after")
    def _order_has_columns(self) -> Self:
        if self.columns is None and self.order != "scalar_first":
            raise ValueError("'order' says where the scalar stands in 'columns', so give those too")
        return self


class DipoleColumns(Spec):
    """The commanded dipole of the coils, in the body frame."""

    columns: tuple[str, str, str] | None = None
    """The table columns or packet parameters of X, Y and Z; the plain table's if none are given."""
    scale_am2: Triple | None = None
    """The dipole for a reading of 1 on each axis, where the columns are currents or duty cycles."""


class SignalMap(Spacecraft):
    time: TimeColumn = TimeColumn()
    table: TableFormat = TableFormat()
    attitude: AttitudeColumns = AttitudeColumns()
    dipole: DipoleColumns = DipoleColumns()
    fill_values: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    """Raw values that mean "no reading", by sensor name, `attitude` or `dipole`. One such value on any axis
    voids a reading, but 0 does so only when it is on every axis."""

    def columns_by_signal(self) -> dict[str, tuple[str, ...]]:
        """The columns that the mission names, for each signal that has any."""
        named: dict[str, tuple[str, ...] | None] = {
            name: sensor.columns for name, sensor in self.sensors.items()
        }
        named |= {ATTITUDE: self.attitude.columns, DIPOLE: self.dipole.columns}
        return {name: columns for name, columns in named.items() if columns}

    def wanted_columns(self) -> tuple[str, ...]:
        """Every table column or packet parameter that the mission names as a signal or its housekeeping."""
        housekeeping = (sensor.housekeeping_columns for sensor in self.all_sensors.values())
        return tuple(dict.fromkeys(chain(*self.columns_by_signal().values(), *housekeeping)))

    @model_validator(mode="after")
    def _signals_are_distinct(self) -> Self:
        for name in self.sensors.keys() & {ATTITUDE, DIPOLE}:
            raise ValueError(f"a sensor cannot be named {name!r}, which names another signal")
        for name, columns in self.columns_by_signal().items():
            if len(set(columns)) < len(columns):
                raise ValueError(f"the columns of {name!r} name the same column twice")
        for name in self.fill_values.keys() - {*self.sensors, *SensorKind, ATTITUDE, DIPOLE}:
            raise ValueError(f"'fill_values' names {name!r}, which is not a sensor, attitude or dipole")
        return self
