"""`groundtruth simulate`: fly a spacecraft's onboard ADCS in closed loop."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.output_files import check_output, write_outputs
from app.cli.terminal import compile_notice, notice, progress, say

if TYPE_CHECKING:
    from app.simulation.run import Outcome

_TABLES = (".csv", ".parquet")
_MAX_RUNS = 100_000


def register(cli: typer.Typer) -> None:
    cli.command()(simulate)


def simulate(
    mission: Annotated[str, typer.Option(metavar="M", help="A bundled name or a YAML file.")],
    scenario: Annotated[
        str, typer.Option(metavar="NAME", help="One of the mission's scenarios, or a YAML file.")
    ],
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="Draws the noise and errors: the scenario's, or else 0."),
    ] = None,
    runs: Annotated[
        int, typer.Option(metavar="N", min=1, max=_MAX_RUNS, help="A Monte Carlo of N seeds, on all cores.")
    ] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Write .html, .json, or .csv or .parquet with a .tle beside. Repeatable."
        ),
    ] = None,
) -> None:
    """Fly a scenario in the closed-loop simulator, and give its figures."""
    from app.missions.loading import load_mission
    from app.missions.scenario_loading import load_scenario

    paths = out or []
    for path in paths:
        check_output(path, (*_TABLES, ".html", ".json"), [Path(mission), Path(scenario)])
    tle_paths = [path.with_suffix(".tle") for path in paths if path.suffix.lower() in _TABLES]
    for path in tle_paths:
        check_output(path, [".tle"], [Path(mission), Path(scenario)])
    mission_file = load_mission(mission)
    loaded = load_scenario(mission, scenario)

    from app.reports.simulation_files import render_json
    from app.simulation.run import run_scenario
    from onboard_models.environment.igrf import igrf14

    with compile_notice(), progress("Simulating") as advance:
        outcome = run_scenario(mission_file, scenario, loaded, seed, runs, advance)
    if not igrf14().covers(outcome.first.recording.tai_s).all():
        notice("The scenario lies outside the span of IGRF-14, so its field is extrapolated.")
    _write_outputs([*paths, *tle_paths], outcome)
    if as_json:
        typer.echo(render_json(outcome).decode(), nl=False)
    else:
        _print_figures(outcome)


def _write_outputs(paths: list[Path], outcome: "Outcome") -> None:
    from app.offline.simulation import RENDERERS

    write_outputs(paths, lambda extension, file: file.write(RENDERERS[extension](outcome)))


def _print_figures(outcome: "Outcome") -> None:
    from app.reports.wording import quantity

    several = len(outcome.by_seed) > 1
    say(f"{outcome.title}, {outcome.seeds}", bold=True)
    if outcome.scenario.description:
        say(outcome.scenario.description)
    say(f"Means and greatest values are from {outcome.scenario.figures.from_s:g} s on.")
    say(f"{'':42}{'median':>16}{'least':>16}{'greatest':>16}" if several else "")
    for spread in outcome.spreads:
        if spread.least is not None:
            values = (spread.median, spread.least, spread.greatest)[: 3 if several else 1]
            cells = ("-" if value is None else quantity(value, spread.unit) for value in values)
            say(f"  {spread.label:40}" + "".join(f"{cell:>16}" for cell in cells))
