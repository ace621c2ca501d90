"""Filling in the sections of a mission file that its `reference_format` stands for."""

from pydantic import ValidationError

from app.missions.reference.commands import reference_commands
from app.missions.reference.packets import CLOCK, reference_packets
from app.missions.reference.spec import ReferenceFormat
from app.missions.reference.template import Section, section
from onboard_models.merging import merged
from onboard_models.protocol import pus
from onboard_models.spacecraft import Spacecraft
from telecommands.firmware.targets import StagedTarget
from telecommands.planning.spec import Planning


def expanded(mission: Section) -> Section:
    """The file is laid over the format, so it can change a hazard or a range, or add a packet."""
    try:
        reference = ReferenceFormat.model_validate(mission["reference_format"])
        vehicle = {key: mission[key] for key in mission.keys() & Spacecraft.model_fields.keys() - {"assumed"}}
        spacecraft = Spacecraft.model_validate(vehicle)
        planning = Planning.model_validate(mission["planning"]) if mission.get("planning") else None
        targets = [
            StagedTarget.model_validate(target) for target in section(mission.get("firmware")).values()
        ]
    except ValidationError:
        # The check of the whole file finds the same fault, and knows its place.
        return _without_what_leans_on_the_format(mission)
    resting_mode = _resting_mode(spacecraft, planning)
    if len(targets) > 1:
        raise ValueError("the reference format has one firmware target")
    target = targets[0] if targets else None
    commands = reference_commands(spacecraft, reference, resting_mode, target)
    sections = {
        "framing": {"ccsds": {"crc": pus.SPACE_PACKETS.crc}},
        "clock": CLOCK,
        "packets": reference_packets(spacecraft, reference, target, commands.values()),
        "uplink": {
            "pus_apid": reference.apid,
            "mode_parameter": "mode",
            "checks_transitions": True,
            "queue": {},
        },
        "commands": commands,
    }
    return merged(sections, mission)


def _resting_mode(spacecraft: Spacecraft, planning: Planning | None) -> str:
    restful = [name for name, mode in spacecraft.modes.items() if not mode.optimal_slew]
    if planning is None or planning.resting_mode not in restful:
        raise ValueError(
            "the reference format needs planning.resting_mode, in which a command of bounded duration ends; "
            f"give one of these modes: {', '.join(restful) or 'none is described'}"
        )
    return planning.resting_mode


def _without_what_leans_on_the_format(mission: Section) -> Section:
    return {
        key: value for key, value in mission.items() if key not in ("commands", "packets", "clock", "uplink")
    }
