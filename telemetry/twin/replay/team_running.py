"""Running a team's own estimator over the stretches of an arc."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.environment.igrf import FieldModel
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.orbit import Orbit
from onboard_models.timescales import unix_from_tai
from telemetry.stretches import within
from telemetry.twin.replay import child
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.replay.steps import Steps


@dataclass(frozen=True)
class Run:
    """Each stretch starts from the attitude that `steps` has as downlinked at its first row."""

    steps: Steps
    along_track_s: float = 0.0
    """How far ahead to put the orbit, where the elements on board are not known."""

    def restarted(self, stretches: Integers, q: Floats) -> "Run":
        return replace(self, steps=replace(self.steps, stretches=stretches, q_downlinked=q))


@dataclass(frozen=True)
class TeamReplayer:
    onboard: Onboard
    ground_orbit: Orbit
    field_model: FieldModel

    def run(self, runs: Sequence[Run]) -> list[Floats]:
        """For each, the attitude after every row, or NaN. They share a process, which is slow to start."""
        assert self.onboard.estimator
        used = [within(run.steps.stretches, len(run.steps.tai_s)) for run in runs]
        parts = list(zip(runs, used, strict=True))
        q = self.onboard.estimator.run(
            np.concatenate([self._inputs(run)[rows] for run, rows in parts]),
            np.concatenate([run.steps.q_downlinked[rows] for run, rows in parts]),
        )
        results = np.full((len(runs), len(used[0]), 4), np.nan)
        results[np.array(used)] = q
        return list(results)

    def _inputs(self, run: Run) -> Floats:
        """One `groundtruth_input` a row."""
        steps = run.steps
        vectors = {name: np.full((len(steps.tai_s), 3), np.nan) for name in child.VECTORS}
        vectors |= vars(steps.inputs)
        for index in np.unique(steps.configuration).tolist():
            rows, orbit = steps.configuration == index, self.onboard.configurations[index].orbit
            tai_s = steps.tai_s[rows] + (0.0 if orbit else run.along_track_s)
            around = surroundings_along(orbit or self.ground_orbit, tai_s, self.field_model)
            for name in ("r_gcrs_km", "v_gcrs_km_s", "field_gcrs_nt", "sun_gcrs"):
                vectors[name][rows] = getattr(around, name)
        step_s = steps.step_s.copy()
        step_s[steps.stretches[:, 0]] = np.nan
        return np.column_stack(
            [unix_from_tai(steps.tai_s), step_s, *(vectors[name] for name in child.VECTORS)]
        )
