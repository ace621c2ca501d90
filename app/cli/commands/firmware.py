"""`groundtruth firmware pack`: an image as the commands that upload it."""

import json
from pathlib import Path
from typing import Annotated

import typer

from app.atomic_files import write_output
from app.cli.terminal import notice, say
from onboard_models.errors import InputError
from telemetry.input_file import InputFile


def register(cli: typer.Typer) -> None:
    firmware = typer.Typer(no_args_is_help=True, help="Work on firmware images.")
    firmware.command()(pack)
    cli.add_typer(firmware, name="firmware")


def pack(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="Raw binary, Intel HEX, S-record or ELF.")],
    mission: Annotated[str, typer.Option(metavar="M", help="A bundled name or a YAML file.")],
    target: Annotated[str | None, typer.Option(help="By default, the mission's first.")] = None,
    installed: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="The running image, to skip the pages it shares.")
    ] = None,
    count: Annotated[int, typer.Option(min=0, help="The first command's count; the others follow.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write image.bin, commands.hex and upload.json here.")
    ] = None,
) -> None:
    """Check an image against the memory map, and pack its upload. Nothing is sent."""
    from app.cli.offline_keys import offline_keys
    from app.clock import system_clock
    from app.missions.loading import load_mission
    from onboard_models.timescales import tai_from_datetime
    from telecommands.firmware.procedures import upload_of
    from telecommands.firmware.reading import read_image
    from telecommands.packing import Stamp, seal

    described, inputs = load_mission(mission).mission, [image, *([installed] if installed else [])]
    if not described.firmware:
        raise InputError("it has no 'firmware' section, so nothing takes an image", source=mission)
    new, *old = (
        read_image(described, file.name, file.content, target) for file in map(InputFile.read, inputs)
    )
    upload = upload_of(described, new, old[0].data if old else None)
    keys, now_tai_s = offline_keys(described.uplink), tai_from_datetime(system_clock())
    commands = [
        seal(described, telecommand, Stamp(number, now_tai_s), keys).packet.hex()
        for number, telecommand in enumerate(upload.commands(), count)
    ]
    estimate = upload.estimate()
    document = {
        "target": new.target,
        "size_bytes": upload.size_bytes,
        "crc16": upload.crc16,
        "firmware_id": upload.firmware_id,
        "passes": estimate.passes,
        "commands": commands,
    }
    if out:
        lines = "".join(f"{command}\n" for command in commands)
        files = {
            "image.bin": new.data,
            "commands.hex": lines.encode(),
            "upload.json": json.dumps(document).encode(),
        }
        _write_folder(out, files, inputs)
    for note in (
        *new.notes,
        "The last command activates the image: hold it until the spacecraft has verified it.",
    ):
        notice(note)
    if as_json:
        typer.echo(json.dumps(document, indent=2))
        return
    say(f"{new.target}: {upload.size_bytes} bytes, CRC16 {upload.crc16:04X}, id {upload.firmware_id:08x}")
    say(f"{len(commands)} commands: about {estimate.air_time_s:.0f} s with 20 % loss each way")
    say(f"Passes of 8 minutes: {estimate.passes}")


def _write_folder(folder: Path, files: dict[str, bytes], inputs: list[Path]) -> None:
    """Only the owner may enter a folder that this makes, as the commands can hold a secret."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", source=str(folder)) from None
    for name in files:
        if (folder / name).exists() and any((folder / name).samefile(source) for source in inputs):
            raise InputError(
                "this is one of the input files; choose another folder", source=str(folder / name)
            )
    for name, content in files.items():
        write_output(folder / name, content)
