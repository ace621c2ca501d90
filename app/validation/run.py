"""From files to a verdict, in two steps: files become tables, and tables with an orbit are validated."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath

from pydantic import ValidationError

from app.missions.loading import MissionFile
from app.missions.model import Mission
from app.missions.packets import packet_dictionary
from onboard_models.environment.igrf import FieldModel
from onboard_models.errors import InputError
from onboard_models.orbit import NoOrbit, Orbit
from onboard_models.timescales import format_utc
from telemetry.decoding.recordings import Recording, Recordings
from telemetry.decoding.tables import downlinked_orbit, recording_tables
from telemetry.frames.detection import HEAD_BYTES, holds_frames
from telemetry.frames.formats import FrameFormat
from telemetry.input_file import InputFile
from telemetry.signals.channels import PLAIN_COLUMNS
from telemetry.signals.clock_range import is_plausible
from telemetry.signals.extraction import extract_signals
from telemetry.signals.signal_map import ATTITUDE, DateOrder
from telemetry.table import Table
from telemetry.tables.reading import read_table
from telemetry.twin.clock_runs import RunToJudge, validate_by_runs
from telemetry.twin.replay.onboard import Configuration, Onboard, replay_columns, without_filter_states
from telemetry.twin.replay.team_estimator import TeamEstimator
from telemetry.twin.results import Report, Validation
from telemetry.twin.settings import TwinSettings
from telemetry.twin.validation import validate


def validate_files(
    files: Sequence[InputFile],
    orbit: Orbit | None,
    mission: MissionFile | None,
    *,
    start_tai_s: float | None = None,
    end_tai_s: float | None = None,
    tolerance_deg: float | None = None,
    date_order: DateOrder | None = None,
    frame_format: FrameFormat | None = None,
    follow_paths: bool = False,
    field_model: FieldModel | None = None,
    progress: Callable[[float], None] | None = None,
    estimator: TeamEstimator | None = None,
) -> Validation:
    """With no mission the files are plain telemetry tables. `progress` is called with the fraction done."""
    tables = read_tables(
        files,
        mission,
        start_tai_s=start_tai_s,
        end_tai_s=end_tai_s,
        date_order=date_order,
        frame_format=frame_format,
        follow_paths=follow_paths,
    )
    return validate_tables(
        tables,
        orbit,
        mission,
        tolerance_deg=tolerance_deg,
        field_model=field_model,
        progress=progress,
        use_up=True,
        estimator=estimator,
    )


def read_tables(
    files: Sequence[InputFile],
    mission: MissionFile | None,
    *,
    start_tai_s: float | None = None,
    end_tai_s: float | None = None,
    date_order: DateOrder | None = None,
    frame_format: FrameFormat | None = None,
    follow_paths: bool = False,
) -> list[Table]:
    """Each file is told by its content, unless a `frame_format` says that all are frames."""
    described = mission.mission if mission else Mission()
    framed: list[InputFile] = []
    tables: list[Table] = []
    if mission and described.has_packets:
        dictionary = packet_dictionary(mission, follow_paths=follow_paths)
        wanted = (*described.wanted_columns(), *PLAIN_COLUMNS)
        framed = [f for f in files if frame_format or holds_frames(f.head(HEAD_BYTES), dictionary, wanted)]
        if framed:
            recordings = Recordings(dictionary, [Recording.of(file, frame_format) for file in framed])
            tables = recording_tables(recordings, (*wanted, *replay_columns(described)))
    elif frame_format:
        raise InputError("frames need a mission that describes their packets; give it with --mission")
    tables += [read_table(file, described, date_order=date_order) for file in files if file not in framed]
    return cut_to_window(tables, start_tai_s, end_tai_s)


def validate_tables(
    tables: Sequence[Table],
    orbit: Orbit | None,
    mission: MissionFile | None,
    *,
    tolerance_deg: float | None = None,
    field_model: FieldModel | None = None,
    configurations: Sequence[Configuration] = (),
    progress: Callable[[float], None] | None = None,
    use_up: bool = False,
    estimator: TeamEstimator | None = None,
) -> Validation:
    """With no orbit, that of the mission's downlinked position is used, or else the checks that need none.

    With no `configurations`, the replay takes the mission's settings, and this orbit, to be on board.
    `use_up` empties the tables, to save their memory. An `estimator` is replayed in place of the mission's.
    """
    described = Mission() if mission is None else mission.mission
    settings = _with_tolerance(described.twin, tolerance_deg)

    def validate_run(run: RunToJudge) -> Validation:
        own_orbit, own, onboard = orbit or _downlinked(run.tables, described), run.tables, None
        if described.estimator or estimator:
            if not run.is_moved:
                onboard = Onboard.of(configurations or [Configuration(described)], own, estimator)
            own = without_filter_states(own)
        signals = extract_signals(own, described, use_up=use_up and run.is_last_use)
        return validate(
            signals, own_orbit, settings, field_model=field_model, onboard=onboard, progress=run.progress
        )

    validation = validate_by_runs(tables, validate_run, progress)
    return validation if mission is None else _naming(mission, validation)


def _downlinked(tables: Sequence[Table], mission: Mission) -> Orbit:
    return (downlinked_orbit(tables, mission.position) if mission.position else None) or NoOrbit()


def _sources(tables: Sequence[Table]) -> str:
    return ", ".join(dict.fromkeys(table.source for table in tables))


def cut_to_window(tables: Sequence[Table], start_tai_s: float | None, end_tai_s: float | None) -> list[Table]:
    if start_tai_s is not None and end_tai_s is not None and start_tai_s > end_tai_s:
        raise InputError(f"the start, {format_utc(start_tai_s)}, is after the end, {format_utc(end_tai_s)}")
    cut = [table.between(start_tai_s, end_tai_s) for table in tables]
    if not any(len(table.tai_s) for table in cut):
        times = [tai_s for table in tables if len(tai_s := table.tai_s[is_plausible(table.tai_s)])]
        if times:
            first, last = min(tai_s.min() for tai_s in times), max(tai_s.max() for tai_s in times)
            cause = (
                f"no row is in the window asked for; they run from {format_utc(first)} to {format_utc(last)}"
            )
            raise InputError(cause, source=_sources(tables))
    return cut


def _with_tolerance(settings: TwinSettings, tolerance_deg: float | None) -> TwinSettings:
    if tolerance_deg is None:
        return settings
    try:
        return TwinSettings.model_validate(settings.model_dump() | {"tolerance_deg": tolerance_deg})
    except ValidationError as error:
        rule = error.errors()[0]["msg"].removeprefix("Input ")
        raise InputError(f"the tolerance is {tolerance_deg:g} deg, but it {rule}") from None


def _naming(mission: MissionFile, validation: Validation) -> Validation:
    name = mission.mission.name or PurePath(mission.source).stem
    provenance = validation.report.provenance.model_copy(
        update={"mission": name, "mission_revision": mission.revision}
    )
    report = validation.report.model_copy(update={"provenance": provenance})
    return replace(validation, report=_with_caveat(report, mission.mission.undecided))


def _with_caveat(report: Report, undecided: Sequence[str]) -> Report:
    """Says which of the guesses of `mission find` the verdict rests on. A sensor with no readings is none."""
    guesses = ["the quaternion's convention"] if ATTITUDE in undecided else []
    if sensors := [one.name for one in report.sensors if one.readings and one.name in undecided]:
        guesses.append(f"the mounting of {', '.join(sensors)}")
    if not guesses:
        return report
    named = " and ".join(guesses)
    note = (
        f"`mission find` could not decide {named}, so the verdict and any finding may come of a wrong guess. "
        "Confirm the keys against the flight software and the drawings, and take the name off `undecided` "
        "in the mission file; or run `mission find` on an arc that turns about more axes."
    )
    summary = f"{report.summary} This rests on an undecided guess at {named}."
    return report.model_copy(update={"summary": summary, "notes": (note, *report.notes)})
