"""What the spacecraft says of the commands that it has been sent."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from onboard_models.protocol import pus
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS
from telecommands.command import Reply
from telecommands.telecommand import Report
from telecommands.uplink import Commanding

QUEUE_ENTRY = struct.Struct(f">{pus.TIME_BYTES}sHHH")
"""In TM(11,13): the release time, then the command's source, APID and sequence count."""


class Stage(StrEnum):
    ACCEPTED = "accepted"
    SCHEDULED = "scheduled"
    """It waits in the onboard queue."""
    EXECUTED = "executed"
    REJECTED = "rejected"
    """It never ran."""
    FAILED = "failed"


@dataclass(frozen=True)
class Acknowledgement:
    key: str
    """Counts wrap, so it is of the latest command that was sealed with this key."""
    stage: Stage
    reason: str = ""


@dataclass(frozen=True)
class Queued:
    key: str
    release_tai_s: float


_STAGES = {
    "command_accepted": (Stage.ACCEPTED, Stage.ACCEPTED),
    "command_rejected": (Stage.REJECTED, Stage.REJECTED),
    "command_completed": (Stage.EXECUTED, Stage.SCHEDULED),
    "command_failed": (Stage.FAILED, Stage.REJECTED),
}
"""What each report of PUS service 1 means of a command itself, and of the time tag around one."""


def acknowledgement(mission: Commanding, report: Report) -> Acknowledgement | None:
    if mission.uplink.pus_apid is not None and report.packet in _STAGES:
        stage = _STAGES[report.packet][report.numbers["request_apid"] == mission.uplink.pus_apid + 1]
        key = pus_key(int(report.numbers["request_count"]))
        return Acknowledgement(key, stage, str(report.values.get("reason", "")))
    for name, command in mission.commands.items():
        if (reply := command.reply) and _answers(reply, report):
            return Acknowledgement(reply_key(name, reply, report.numbers), *_outcome(reply, report))
    return None


def answer_packets(mission: Commanding) -> set[str]:
    """The names of the packets that can say what became of a command."""
    replies = {command.reply.packet for command in mission.commands.values() if command.reply}
    return replies if mission.uplink.pus_apid is None else {*replies, *_STAGES, "queue"}


def queued_commands(report: Report) -> list[Queued] | None:
    """None unless the report lists the onboard queue."""
    entries = report.values.get("entries")
    if report.packet != "queue" or not isinstance(entries, bytes) or len(entries) % QUEUE_ENTRY.size:
        return None
    return [
        Queued(pus_key(count), pus.read_time_code(release))
        for release, _, _, count in QUEUE_ENTRY.iter_unpack(entries)
    ]


def pus_key(count: int) -> str:
    return str(count % SEQUENCE_MODULUS)


def reply_key(name: str, reply: Reply, values: Mapping[str, object]) -> str:
    return ":".join([name, *(f"{values[echoed]:.17g}" for echoed in reply.echoes)])


def _answers(reply: Reply, report: Report) -> bool:
    return report.packet == reply.packet and all(
        report.numbers.get(name) == value for name, value in reply.when.items()
    )


def _outcome(reply: Reply, report: Report) -> tuple[Stage, str]:
    if reply.status is None or (status := int(report.numbers[reply.status])) in reply.done:
        return Stage.EXECUTED, ""
    return Stage.FAILED, reply.failures.get(status, f"its status is {status}")
