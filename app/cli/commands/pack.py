"""`groundtruth pack`: one telecommand as a line of hex."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.flight_options import nearest_elements, tai_s_of
from app.cli.terminal import notice, say
from onboard_models.errors import InputError

if TYPE_CHECKING:
    from telecommands.arguments import Argument
    from telecommands.uplink import Commanding


def register(cli: typer.Typer) -> None:
    cli.command()(pack)


def pack(
    mission: Annotated[str, typer.Option(metavar="M", help="A bundled name or a YAML file.")],
    command: Annotated[
        str | None, typer.Argument(metavar="COMMAND", help="Without one, the commands are listed.")
    ] = None,
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Lists are comma-separated.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="T", help="Time-tag it, for the onboard queue.")] = None,
    tle: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The arguments of a command that loads elements.")
    ] = None,
    count: Annotated[
        int, typer.Option(min=0, help="The sequence count, correlation id and replay counter.")
    ] = 0,
    generation: Annotated[int, typer.Option(min=0, help="The generation counter, where there is one.")] = 1,
) -> None:
    """Pack a telecommand, and print it as hex. Nothing is sent."""
    from app.cli.offline_keys import offline_keys
    from app.clock import system_clock
    from app.missions.loading import load_mission
    from onboard_models.timescales import tai_from_datetime
    from telecommands.command import Action
    from telecommands.effects import element_arguments
    from telecommands.packing import Stamp, prepare, seal

    described, now_tai_s = load_mission(mission).mission, tai_from_datetime(system_clock())
    if not described.commands:
        raise InputError("it has no commands; add 'commands' or 'reference_format' to it", source=mission)
    if command is None:
        _list_commands(described)
        return
    given, release_tai_s = _named_values(arguments or []), tai_s_of("--at", at)
    if tle:
        if described.command(command).action is not Action.LOAD_ELEMENTS:
            raise InputError("--tle is only for a command that loads elements", source=command)
        given = element_arguments(nearest_elements(tle, described, release_tai_s or now_tai_s)) | given
    telecommand = prepare(described, command, given, release_tai_s)
    stamp = Stamp(count, now_tai_s, generation)
    say(seal(described, telecommand, stamp, offline_keys(described.uplink)).packet.hex())
    if release_tai_s is not None:
        _warn_of_time_tag(described, release_tai_s, now_tai_s)


def _warn_of_time_tag(mission: "Commanding", release_tai_s: float, now_tai_s: float) -> None:
    """Not a refusal, as the packet may be for another day or for a simulated clock."""
    from telecommands.sequences import check_time_tag

    try:
        check_time_tag(mission, release_tai_s, now_tai_s)
    except InputError as error:
        notice(f"warning: if this were sent now, {error}")


def _named_values(arguments: list[str]) -> dict[str, object]:
    values: dict[str, object] = {}
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if not equals:
            raise InputError(f"{argument!r} is not NAME=VALUE; a list has commas and no spaces")
        if name in values:
            raise InputError(f"{name!r} is given twice")
        values[name] = value
    return values


def _list_commands(mission: "Commanding") -> None:
    for name, command in mission.commands.items():
        say(f"{name} ({command.hazard})  {command.description}".rstrip(), bold=True)
        for key, argument in command.arguments.items():
            say(f"    {key}: {_summary(argument)}")


def _summary(argument: "Argument") -> str:
    kind = argument.form or argument.type
    facts = (
        f"{argument.length} x {kind}" if isinstance(argument.length, int) and not argument.is_text else kind,
        " | ".join((argument.enum or {}).values() or argument.bit_labels),
        f"{argument.range_text} {argument.unit}".strip(),
        "" if argument.default is None else f"by default {argument.default}",
        "filled in when it is sent" if argument.filled else "",
    )
    return ", ".join(fact for fact in facts if fact)
