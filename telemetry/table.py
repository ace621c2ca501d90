"""Named columns of numbers against time: what both a table file and decoded packets become."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from pydantic import BaseModel, ConfigDict

from onboard_models.arrays import Flags, Floats


class Stretch(BaseModel):
    """A span of time, both ends included."""

    model_config = ConfigDict(frozen=True)

    start: datetime
    end: datetime


class SetAside(BaseModel):
    """Rows or readings that were not used, and why."""

    model_config = ConfigDict(frozen=True)

    source: str
    """A file, a sensor's name, or `attitude`."""
    reason: str
    """A fixed word for scripts, such as `identity_quaternion`."""
    detail: str
    """The same for people."""
    rows: int
    stretches: tuple[Stretch, ...] = ()
    """When, if the rows have times."""


@dataclass(frozen=True)
class Table:
    """Rows in any order, repeats allowed. NaN is no reading."""

    source: str
    tai_s: Floats
    columns: Mapping[str, Floats]
    units: Mapping[str, str] = field(default_factory=dict)
    """The units that the source itself states, by column."""
    set_aside: tuple[SetAside, ...] = ()
    notes: tuple[str, ...] = ()
    """What an operator should know about how the source was read."""
    clock_run: int = 0
    """Tables with a higher number were made after a step back of the clock, if their source knows that."""
    clock_lead_s: float | None = None
    """How far the times are ahead of the ground's clock, if reception has shown that they are wrong."""

    def between(self, start_tai_s: float | None, end_tai_s: float | None) -> "Table":
        """The rows in a window, both ends included; None leaves that end open.

        Cut tables before extracting their signals, so that the readings set aside are the window's own.
        What the reader set aside is kept whole, as it speaks of the file.
        """
        inside = np.ones(len(self.tai_s), dtype=np.bool_)
        if start_tai_s is not None:
            inside &= self.tai_s >= start_tai_s
        if end_tai_s is not None:
            inside &= self.tai_s <= end_tai_s
        return self.rows(inside)

    def rows(self, wanted: Flags) -> "Table":
        if wanted.all():
            return self
        columns = {name: values[wanted] for name, values in self.columns.items()}
        return replace(self, tai_s=self.tai_s[wanted], columns=columns)
