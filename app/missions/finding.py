"""From table files and an orbit to a mission file that reads them."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import JsonValue

from app.missions.editing import with_value
from app.missions.loading import MissionFile, parse_mission
from app.missions.model import Mission
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from telemetry.conventions.finder import find_conventions
from telemetry.conventions.results import Conventions, FoundSignal
from telemetry.input_file import InputFile
from telemetry.signals.signal_map import ATTITUDE, DateOrder
from telemetry.table import Table
from telemetry.tables.survey import survey_table

_HEADING = (
    "# Written by `groundtruth mission find`. The keys under `assumed` were fitted to the telemetry:\n"
    "# confirm them against the flight software and the drawings.\n"
)
_COMMENT_WIDTH = 100


@dataclass(frozen=True)
class Surveyed:
    """Every numeric column of some files, and the draft with what it took to read their times."""

    tables: Sequence[Table]
    draft: MissionFile


def survey_files(
    files: Sequence[InputFile], draft: MissionFile | None, date_order: DateOrder | None = None
) -> Surveyed:
    draft = draft or MissionFile("the new mission file", _HEADING, Mission())
    if date_order:
        draft = _with_time_key(draft, "date_order", date_order.value, "")
    tables, time_columns = zip(*(survey_table(file, draft.mission) for file in files), strict=True)
    if len(set(time_columns)) > 1:
        cause = (
            "these name their time columns differently, and a mission file names one; call them all 'time'"
        )
        raise InputError(cause, source=", ".join(file.name for file in files))
    if time_columns[0]:
        draft = _with_time_key(draft, "column", time_columns[0], "The likeliest column that reads as times.")
    return Surveyed(tables, draft)


def find_mission(tables: Sequence[Table], orbit: Orbit, draft: MissionFile) -> tuple[Conventions, str]:
    """What was found, and the draft's text with that added."""
    found = find_conventions(tables, orbit, draft.mission)
    text = draft.text
    for signal in found.signals:
        text = _with_signal(text, signal, draft)
    text = _with_undecided(text, found.signals, draft)
    for one in found.left_out:
        remark = _wrapped(f"Left out: {', '.join(map(ascii, one.columns))}. {one.reason}")
        text += "\n" + "".join(f"# {line}\n" for line in remark.splitlines())
    _parsed(text, draft.source)
    return found, text


def _with_signal(text: str, signal: FoundSignal, draft: MissionFile) -> str:
    path = (ATTITUDE,) if signal.name == ATTITUDE else ("sensors", signal.name)
    comment = _wrapped(signal.evidence)
    mission = draft.mission
    drafted = mission.sensors.get(signal.name) or (
        mission.attitude if signal.name == ATTITUDE and mission.attitude.model_fields_set else None
    )
    if drafted is None:
        return with_value(text, path, signal.keys, draft.source, comment)
    kept = drafted.model_fields_set & {"kind", "column", "columns", "unit", "calibration"}
    keys = {key: value for key, value in signal.keys.items() if key not in kept}
    fitted = [key for key in keys if key not in ("assumed", "columns")]
    keys["assumed"] = list(dict.fromkeys([*drafted.assumed, *fitted]))
    for key, value in keys.items():
        text = with_value(text, (*path, key), value, draft.source)
    return text


def _with_undecided(text: str, signals: Sequence[FoundSignal], draft: MissionFile) -> str:
    """A name on the draft's list stays, unless these data decide it."""
    is_decided = dict.fromkeys(draft.mission.undecided, False) | {one.name: one.decisive for one in signals}
    names: list[JsonValue] = [name for name, decided in is_decided.items() if not decided]
    if tuple(names) == draft.mission.undecided:
        return text
    comment = "The data could not decide how to read these. Take a name off once you have confirmed its keys."
    return with_value(text, ("undecided",), names, draft.source, comment)


def _with_time_key(draft: MissionFile, key: str, value: str, comment: str) -> MissionFile:
    return _parsed(with_value(draft.text, ("time", key), value, draft.source, comment), draft.source)


def _parsed(text: str, source: str) -> MissionFile:
    return parse_mission(InputFile(source, text.encode()))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _COMMENT_WIDTH, break_on_hyphens=False)
