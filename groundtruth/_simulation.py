"""Flying a spacecraft's onboard ADCS in closed loop."""

import functools

import pyarrow as pa
from pyarrow import parquet

from app.missions.loading import load_mission
from app.missions.scenario_loading import load_scenario
from app.offline.simulation import RENDERERS
from app.simulation.run import Outcome, run_scenario
from groundtruth import _inputs as inputs
from groundtruth._results import Result
from onboard_models.errors import InputError


class Simulation(Result):
    """A scenario as it was flown. It saves as .html, .json, .csv, .parquet or .tle."""

    _EXTENSIONS = tuple(RENDERERS)

    def __init__(self, outcome: Outcome) -> None:
        self.figures: dict[str, float | None] = {spread.name: spread.median for spread in outcome.spreads}
        """Over several runs, the medians."""
        self.tle: str = RENDERERS[".tle"](outcome).decode()
        """The true orbit."""
        self._outcome = outcome

    @functools.cached_property
    def telemetry(self) -> pa.Table:
        """Of the first run: the plain table, and the true attitude."""
        return parquet.read_table(pa.BufferReader(self._render(".parquet")))

    def _render(self, extension: str) -> bytes:
        return RENDERERS[extension](self._outcome)

    def __repr__(self) -> str:
        return f"<Simulation of {self._outcome.title}, {self._outcome.seeds}>"


def simulate(
    mission: inputs.FilePath, scenario: inputs.FilePath, *, seed: int | None = None, runs: int = 1
) -> Simulation:
    """Flies a scenario, as `groundtruth simulate` does. Each is a bundled name or a YAML file."""
    if runs < 1 or (seed or 0) < 0:
        raise InputError("runs should be 1 or more, and the seed 0 or more")
    mission, scenario = inputs.name_of(mission, "mission"), inputs.name_of(scenario, "scenario")
    file = load_mission(mission)
    return Simulation(run_scenario(file, scenario, load_scenario(mission, scenario), seed, runs))
