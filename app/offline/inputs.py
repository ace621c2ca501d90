"""Elements and field models, from the files that users name."""

from collections.abc import Sequence
from pathlib import Path

from app.missions.loading import MissionFile
from onboard_models.environment.igrf import FieldModel, igrf14
from onboard_models.orbit import ElementHistory
from telemetry.elements.reading import read_elements, select_object
from telemetry.input_file import InputFile
from telemetry.text import decode_text


def orbit_in(
    files: Sequence[InputFile], wanted: int | str | None, mission: MissionFile | None = None
) -> ElementHistory:
    """Of the wanted object, or else of the mission's."""
    sets = [elements for file in files for elements in read_elements(file)]
    chosen = mission.mission.norad_id if mission and wanted is None else wanted
    return ElementHistory(select_object(sets, chosen, ", ".join(file.name for file in files)))


def field_model_in(path: Path | None, degree: int | None) -> FieldModel:
    model = FieldModel.from_text(decode_text(InputFile.read(path)), str(path)) if path else igrf14()
    return model if degree is None else model.to_degree(degree)
