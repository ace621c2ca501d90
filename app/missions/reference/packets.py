"""The reference format's telemetry, for one spacecraft."""

from collections.abc import Iterable

from app.missions.reference.commands import memories
from app.missions.reference.spec import ReferenceFormat
from app.missions.reference.template import Section, section, template
from onboard_models.merging import merged
from onboard_models.protocol import pus
from onboard_models.spacecraft import Spacecraft
from telecommands.command import COUNT, DIGEST
from telecommands.firmware.targets import StagedTarget

NADIR = ("nadir_x", "nadir_y", "nadir_z")
NO_COMMAND = 0xFFFF
"""No sequence count is this high."""
CLOCK: Section = {"reading": f"onboard_ticks / {pus.TICKS_A_SECOND}", "epoch": "tai1958"}

_ALWAYS = ("command_accepted", "command_rejected", "command_completed", "command_failed", "queue", "pong")


def reference_packets(
    spacecraft: Spacecraft,
    reference: ReferenceFormat,
    target: StagedTarget | None,
    commands: Iterable[Section],
) -> dict[str, Section]:
    mode = {"mode": {"enum": dict(enumerate(spacecraft.modes))}}
    additions: dict[str, Section] = {
        "attitude": {**mode, **_wheel_speeds(spacecraft), **_further_readings(spacecraft)},
        "status": {**mode, **dict(_evidence(commands))},
        **{name: {} for name in _ALWAYS},
        **({"filter": {}} if spacecraft.estimator else {}),
        **({"image": {}} if reference.camera else {}),
        **({"upload": {}, "flash_dump": {"memory": {"enum": memories(target)}}} if target else {}),
    }
    unmeasured = () if _has(spacecraft, "earth_sensor") else NADIR
    packets: dict[str, Section] = {}
    for name, added in additions.items():
        packet = template("packets", name)
        fields = _secondary_header(packet.pop("service")) | merged(section(packet["fields"]), added)
        fields = {key: field for key, field in fields.items() if key not in unmeasured}
        packets[name] = packet | {"apid": reference.apid, "fields": fields}
    return packets


def generation_parameter(component: str) -> str:
    return f"{component}_generation"


def _wheel_speeds(spacecraft: Spacecraft) -> Section:
    wheels = spacecraft.actuators.wheels
    return {"wheels_rpm": {"type": "f32", "length": len(wheels.axes), "unit": "rpm"}} if wheels else {}


def _further_readings(spacecraft: Spacecraft) -> Section:
    tracker = ("st_q_w", "st_q_x", "st_q_y", "st_q_z", "st_valid") if _has(spacecraft, "star_tracker") else ()
    temperatures = {"magnetometer": "mag_temperature_C", "gyro": "gyro_temperature_C"}
    return {
        **{name: {"type": "f32"} for name in tracker},
        **{
            name: {"type": "f32", "unit": "degC"}
            for kind, name in temperatures.items()
            if spacecraft.downlinked_thermal(kind)
        },
    }


def _has(spacecraft: Spacecraft, kind: str) -> bool:
    return any(sensor.kind == kind for sensor in spacecraft.all_sensors.values())


def _evidence(commands: Iterable[Section]) -> Iterable[tuple[str, Section]]:
    """The parameters that the commands are verified by."""
    for command in commands:
        for parameter, formula in section(command.get("verify")).items():
            if formula == DIGEST:
                yield parameter, {"type": "u32"}
            elif formula == COUNT:
                yield (
                    parameter,
                    {"type": "u16", "description": f"A sequence count, or {NO_COMMAND} for none."},
                )
        if component := command.get("component"):
            yield generation_parameter(str(component)), {"type": "u16"}


def _secondary_header(service: object) -> Section:
    assert isinstance(service, list)
    fields: dict[str, Section] = {
        "pus_version": {"type": "u4", "value": 2},
        "time_status": {"type": "u4"},
        "service": {"type": "u8", "value": service[0]},
        "subtype": {"type": "u8", "value": service[1]},
        "message_count": {"type": "u16"},
        "destination": {"type": "u16"},
        "onboard_ticks": {"type": f"u{8 * pus.TIME_BYTES}"},
    }
    return {name: field | {"hidden": True} for name, field in fields.items()}
