"""Reading a mission from a bundled name, a path or text."""

import hashlib
import re
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path

from app.missions.checking import check_mission, did_you_mean
from app.missions.document import parse_yaml
from app.missions.model import Mission
from onboard_models.errors import InputError
from telemetry.input_file import InputFile
from telemetry.text import decode_text

MAX_BYTES = 8 << 20

_BUNDLED = resources.files(__package__) / "bundled"


@dataclass(frozen=True)
class MissionFile:
    source: str
    text: str
    mission: Mission = field(hash=False)

    @property
    def revision(self) -> str:
        """Names this exact text in a result."""
        return hashlib.sha256(self.text.encode()).hexdigest()[:12]


def bundled_names() -> list[str]:
    return sorted(
        path.name.removesuffix(".yaml") for path in _BUNDLED.iterdir() if path.name.endswith(".yaml")
    )


def load_mission(name_or_path: str) -> MissionFile:
    """A bundled name wins over a file of the same name, which `./name` still reaches."""
    names = bundled_names()
    if name_or_path in names:
        return parse_mission(InputFile(name_or_path, (_BUNDLED / f"{name_or_path}.yaml").read_bytes()))
    if re.fullmatch(r"[\w -]{0,64}", name_or_path) and not Path(name_or_path).is_file():
        advice = did_you_mean(name_or_path, names) or f"the bundled ones are {', '.join(names)}"
        raise InputError(f"{name_or_path!r} is neither a bundled mission nor a file; {advice}")
    return parse_mission(InputFile.read(name_or_path))


def parse_mission(file: InputFile) -> MissionFile:
    if len(file.content) > MAX_BYTES:
        raise InputError(f"is over {MAX_BYTES >> 20} MB, too large for a mission file", source=file.name)
    text = decode_text(file)
    return MissionFile(file.name, text, check_mission(parse_yaml(text, file.name), file.name))
