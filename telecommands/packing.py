"""From a command's name and arguments to bytes, in two steps.

`prepare` fixes all that a person approves. `seal` adds what is known only at the moment of sending: the
counters and the secrets.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import JsonValue

from onboard_models.errors import InputError
from onboard_models.protocol import pus
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS
from onboard_models.protocol.formula import parse_formula
from onboard_models.protocol.layout import Kind
from onboard_models.protocol.packing import pack
from onboard_models.protocol.unpacking import unpack
from onboard_models.timescales import tai_from_unix, unix_from_tai
from telecommands.acknowledgements import pus_key, reply_key
from telecommands.arguments import Argument, Filled
from telecommands.command import COUNT, DIGEST, Command
from telecommands.effects import check_effects, settings_digest
from telecommands.telecommand import Check, Telecommand
from telecommands.uplink import Authentication, Commanding, Uplink

SECURITY_CODE_BYTES = 4
MAX_COUNT = 2**32 - 1


@dataclass(frozen=True)
class Stamp:
    """What tells one sending of a command from another."""

    count: int
    """Never used twice for a spacecraft. It gives the sequence count, correlation id and replay counter."""
    tai_s: float
    generation: int = 0
    """One more than the last of the command's component. A command sent again keeps it."""


@dataclass(frozen=True)
class Keys:
    security_code: bytes | None = field(default=None, repr=False)
    hmac_key: bytes | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Sealed:
    packet: bytes = field(repr=False)
    """It may hold a secret: give it to the link, and to nothing else."""
    shown: bytes
    """The same with zeros for the secret, to store and to show."""
    key: str
    """That of its acknowledgements."""
    checks: tuple[Check, ...]


def prepare(
    mission: Commanding, name: str, arguments: Mapping[str, object], release_tai_s: float | None = None
) -> Telecommand:
    """Values may be JSON, or text as it is typed. A time tag is rounded to the queue's resolution."""
    command = mission.command(name)
    try:
        stored = _checked(command, arguments)
        if release_tai_s is not None:
            release_tai_s = _time_tag(mission.uplink, command, stored, release_tai_s)
        body = _packet(mission.uplink, command, _wire_values(command, stored, None), release_tai_s, 0, Keys())
        telecommand = Telecommand(name, stored, body, release_tai_s)
        check_effects(mission, telecommand)
    except InputError as error:
        raise InputError(error.cause, source=name, place=error.place) from None
    return telecommand


def seal(mission: Commanding, telecommand: Telecommand, stamp: Stamp, keys: Keys) -> Sealed:
    name, uplink, release_tai_s = telecommand.name, mission.uplink, telecommand.release_tai_s
    if prepare(mission, name, telecommand.arguments, release_tai_s).body != telecommand.body:
        raise InputError("it no longer packs to the bytes that were approved; draft it again", source=name)
    if not 0 <= stamp.count <= MAX_COUNT:
        raise InputError(f"the count must be from 0 to {MAX_COUNT}", source=name)
    _require_secret(uplink, keys)
    command = mission.commands[name]
    values = _wire_values(command, telecommand.arguments, stamp)
    packet, shown = (_packet(uplink, command, values, release_tai_s, stamp.count, k) for k in (keys, Keys()))
    values = _as_received(command, values)
    key = reply_key(name, command.reply, values) if command.reply else pus_key(stamp.count)
    return Sealed(packet, shown, key, _checks(command, values, stamp))


def _checked(command: Command, given: Mapping[str, object]) -> dict[str, JsonValue]:
    if unknown := given.keys() - command.arguments.keys():
        takes = ", ".join(command.arguments) or "none"
        raise InputError(f"it has no argument {min(unknown)!r}; it takes {takes}")
    stored = {}
    for name, argument in command.arguments.items():
        value = given.get(name, argument.default)
        if value is None and argument.filled:
            continue
        if value is None:
            raise InputError("a value is needed", place=name)
        try:
            stored[name] = argument.checked(value)
        except InputError as error:
            raise InputError(error.cause, place=name) from None
    return stored


def _time_tag(uplink: Uplink, command: Command, stored: Mapping[str, JsonValue], tai_s: float) -> float:
    if uplink.queue is None:
        raise InputError("this spacecraft has no queue for time-tagged commands")
    for name, argument in command.arguments.items():
        if argument.filled is Filled.TIME and name not in stored:
            raise InputError("the time of sending would be stale when the tag is due; give one", place=name)
    step_s = uplink.queue.resolution_s
    return float(tai_from_unix(round(float(unix_from_tai(tai_s)) / step_s) * step_s))


def _wire_values(command: Command, stored: Mapping[str, JsonValue], stamp: Stamp | None) -> dict[str, object]:
    values: dict[str, object] = {
        name: _filling(field, stamp) if stamp else 0 for name, field in command.fields.items() if field.filled
    }
    return values | {name: command.fields[name].to_wire(value) for name, value in stored.items()}


def _filling(field: Argument, stamp: Stamp) -> float:
    if field.filled is Filled.TIME:
        unix_s = float(unix_from_tai(stamp.tai_s))
        return round(unix_s) if field.is_integer and not field.is_calibrated else unix_s
    return (stamp.count if field.filled is Filled.COUNT else stamp.generation) % (1 << field.bits)


def _packet(
    uplink: Uplink,
    command: Command,
    values: Mapping[str, object],
    release_tai_s: float | None,
    count: int,
    keys: Keys,
) -> bytes:
    packet = pack(command.layout, values)
    if uplink.pus_apid is not None and command.service:
        request = pus.Request(uplink.pus_apid, count, command.service, packet, command.acknowledged)
        if release_tai_s is not None:
            activity = pus.activity(release_tai_s, request.packet())
            request = pus.Request(uplink.pus_apid + 1, count, pus.INSERT_ACTIVITY, activity)
        is_signed = uplink.authentication is Authentication.HMAC
        packet = request.signed_packet(keys.hmac_key) if is_signed else request.packet()
    elif uplink.authentication is Authentication.SECURITY_CODE:
        packet = (keys.security_code or bytes(SECURITY_CODE_BYTES)) + packet
    if uplink.max_packet_bytes and len(packet) > uplink.max_packet_bytes:
        raise InputError(f"it takes {len(packet)} bytes, and the uplink carries {uplink.max_packet_bytes}")
    return packet


def _as_received(command: Command, values: dict[str, object]) -> dict[str, object]:
    """Telemetry shows a value as its field has rounded it."""
    rounded = [
        name
        for name in values
        if command.fields[name].is_calibrated or command.fields[name].kind is Kind.FLOAT
    ]
    unpacked = unpack(command.layout, pack(command.layout, values)) if rounded else {}
    return values | {name: unpacked[name] for name in rounded}


def _require_secret(uplink: Uplink, keys: Keys) -> None:
    if uplink.authentication is Authentication.SECURITY_CODE and keys.security_code is None:
        raise InputError("this spacecraft's commands need its security code; set GROUNDTRUTH_SECURITY_CODE")
    if uplink.authentication is Authentication.HMAC and keys.hmac_key is None:
        raise InputError("this spacecraft's commands need its key; set GROUNDTRUTH_HMAC_KEY")


def _checks(command: Command, values: Mapping[str, object], stamp: Stamp) -> tuple[Check, ...]:
    if not command.verify:
        return ()
    known = {name: value for name, value in values.items() if isinstance(value, int | float)}
    known |= {COUNT: stamp.count % SEQUENCE_MODULUS, DIGEST: settings_digest(command, values)}
    return tuple(Check(name, float(parse_formula(text)(known))) for name, text in command.verify.items())
