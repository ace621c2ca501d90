"""Whether a mission file guards the commands as well as another, in all that the guards rest on."""

from collections.abc import Collection, Iterator

from app.missions.checking import check_mission
from app.missions.document import parse_yaml
from app.missions.loading import MissionFile
from app.missions.model import Mission
from onboard_models.protocol.calibration import Calibration
from telecommands.acknowledgements import answer_packets
from telecommands.guards import understatements, weakenings
from telemetry.decoding.loading import load_dictionary
from telemetry.dictionary import Packet, series_names
from telemetry.references import carries_clock

_WIRE_SECTIONS = ("commands", "uplink", "framing", "packets", "xtce", "clock", "limits")
_PROSE = {"description", "assumed"}
_MEANING = {*Calibration.model_fields, "enum", "unit"}
"""The keys of a field that no other field depends on: lengths, conditions and the clock read raw values."""


def revision_weakenings(old: Mission, new: MissionFile) -> list[str]:
    """Each change that could let through what `old` would not.

    A file with no commands is no measure of the first that has some. The reference format is.
    """
    standard = old if old.commands else _as_the_format_has_it(new)
    return [*weakenings(standard, new.mission), *misreadings(standard, new.mission)]


def first_weakenings(first: MissionFile) -> list[str]:
    """For a new spacecraft. The admin who gives it a link vouches for the rest of its dictionary."""
    return understatements(_as_the_format_has_it(first), first.mission)


def misreadings(old: Mission, new: Mission) -> list[str]:
    """Each change by which the same frames could give commanding other readings, answers or times."""
    if not (old.commands and old.has_packets):
        return []
    before, after = (dict(_packets_relied_on(old, each)) for each in (old, new))
    if not before:
        return []
    changed = [name for name in before | after if before.get(name) != after.get(name)]
    return [
        *(f"changes the {key}" for key in ("framing", "clock") if _bare(old, key) != _bare(new, key)),
        *(f"changes the packet {name}, which commands rely on" for name in changed),
        *(["reorders packets that commands rely on"] if not changed and [*before] != [*after] else []),
    ]


def _packets_relied_on(guarded: Mission, mission: Mission) -> Iterator[tuple[str, object]]:
    """Those that commanding reads, and those that are tried first and so could take their frames."""
    packets = load_dictionary(mission).packets if mission.has_packets else {}
    watched, answers = guarded.watched_parameters, answer_packets(guarded)
    clock = guarded.clock if guarded.uplink.queue or watched else None
    apids: set[int | None] = set()
    for name, packet in reversed([*packets.items()]):
        if name in answers or watched & packet.parameters.keys() or (clock and carries_clock(packet, clock)):
            apids.add(packet.apid)
        if apids and (packet.apid is None or apids & {packet.apid, None}):
            yield name, _decoding_of(packet, packet.parameters if name in answers else watched)


def _decoding_of(packet: Packet, watched: Collection[str]) -> object:
    """Its layout, in order, and the meaning of the fields that are watched."""
    fields = []
    for name, field in packet.fields.items():
        is_watched = any(series in watched for series in series_names(name, field))
        fields.append((name, field.model_dump(exclude=_PROSE if is_watched else _PROSE | _MEANING)))
    return packet.model_dump(exclude={"fields", *_PROSE}), fields


def _bare(mission: Mission, key: str) -> object:
    spec = getattr(mission, key)
    return spec and spec.model_dump(exclude=_PROSE)


def _as_the_format_has_it(file: MissionFile) -> Mission:
    """Without what the file lays over the reference format. With no such format, it has no commands."""
    if file.mission.reference_format is None:
        return Mission()
    root = parse_yaml(file.text, file.source)
    root.entries = {key: entry for key, entry in (root.entries or {}).items() if key not in _WIRE_SECTIONS}
    standard = check_mission(root, file.source)
    # How the link is secured and how much the queue holds are the spacecraft's own.
    own = {key: getattr(file.mission.uplink, key) for key in ("authentication", "max_packet_bytes", "queue")}
    framing = standard.framing.model_copy(update={"ax25": file.mission.framing.ax25})
    return standard.model_copy(update={"uplink": standard.uplink.model_copy(update=own), "framing": framing})
