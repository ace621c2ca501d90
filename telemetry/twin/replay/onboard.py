"""What the ground knows of the onboard filter: how it was set up, and what it says of itself in telemetry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.orbit import Orbit
from onboard_models.spacecraft import Spacecraft
from telemetry.table import Table

if TYPE_CHECKING:
    from telemetry.twin.replay.team_estimator import TeamEstimator

STEP = "step"
_FIELD, _SUN, _RATE, _NADIR, _DIPOLE = (
    tuple(name.format(axis) for axis in "xyz")
    for name in ("mag_{}_nT", "sun_{}", "gyro_{}_dps", "nadir_{}", "dipole_{}_Am2")
)
STATE_LENGTHS = {"filter_q": 4, "filter_bias_rad_s": 3, "filter_gyro_rad_s": 3, "filter_covariance": 27}
STATE = ("filter_step", *(f"{name}[{k}]" for name, length in STATE_LENGTHS.items() for k in range(length)))
"""The filter's whole memory, and the step that it takes next."""


@dataclass(frozen=True)
class Configuration:
    """What was on board from one onboard time until the next configuration's."""

    spacecraft: Spacecraft | None
    """None while a command may or may not have changed it."""
    orbit: Orbit | None = None
    """None if the elements on board are not known. The ground's then stand in."""
    start_tai_s: float = -math.inf


@dataclass(frozen=True)
class Log:
    """Some columns, in order of time."""

    tai_s: Floats
    values: Floats

    def at(self, tai_s: Floats) -> Floats:
        """NaN where there is no row, or where rows differ, as after the clock was set back."""
        first, stop = (np.searchsorted(self.tai_s, tai_s, side=side) for side in ("left", "right"))
        found = np.full((len(tai_s), self.values.shape[1]), np.nan)
        rows = np.flatnonzero(first < stop)
        rows = rows[self.values[first[rows], 0] == self.values[stop[rows] - 1, 0]]
        found[rows] = self.values[first[rows]]
        return found


@dataclass(frozen=True)
class Onboard:
    configurations: Sequence[Configuration]
    """In order of time, the first from the beginning."""
    counts: Log
    """Of the filter's steps. The readings below are those that came with a count, exactly as they came."""
    field_nt: Log
    sun: Log
    rate_dps: Log
    nadir: Log
    dipole_am2: Log
    states: Log
    estimator: "TeamEstimator | None" = None
    """The team's own code, to be run in place of the mission file's filter."""

    @classmethod
    def of(
        cls,
        configurations: Sequence[Configuration],
        tables: Sequence[Table],
        estimator: "TeamEstimator | None" = None,
    ) -> "Onboard":
        counted = [table for table in tables if table.columns.keys() >= {STEP, *_FIELD, *_RATE}]
        counts, field_nt, sun, rate_dps, nadir, dipole_am2 = (
            _log(counted, names) for names in ((STEP,), _FIELD, _SUN, _RATE, _NADIR, _DIPOLE)
        )
        states = _log(tables, STATE)
        return cls(configurations, counts, field_nt, sun, rate_dps, nadir, dipole_am2, states, estimator)


def replay_columns(spacecraft: Spacecraft) -> tuple[str, ...]:
    """The packet parameters that the replay reads."""
    return (STEP, *_FIELD, *_SUN, *_RATE, *_NADIR, *_DIPOLE, *STATE) if spacecraft.estimator else ()


def without_filter_states(tables: Sequence[Table]) -> list[Table]:
    """Leaves out the tables that only the replay reads, and keeps what their reader had to say."""
    spent = [table for table in tables if table.columns and table.columns.keys() <= {STEP, *STATE}]
    kept = [table for table in tables if all(table is not one for one in spent)]
    if not kept:
        return list(tables)
    set_aside = (*kept[0].set_aside, *(record for table in spent for record in table.set_aside))
    notes = (*kept[0].notes, *(note for table in spent for note in table.notes))
    return [replace(kept[0], set_aside=set_aside, notes=notes), *kept[1:]]


def _log(tables: Sequence[Table], names: Sequence[str]) -> Log:
    parts = [
        np.column_stack([table.tai_s, *(table.columns[name] for name in names)])
        for table in tables
        if table.columns.keys() >= set(names)
    ]
    rows = np.concatenate([np.empty((0, 1 + len(names))), *parts])
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    return Log(rows[:, 0], rows[:, 1:])
