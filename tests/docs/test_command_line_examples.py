"""The shell and Python examples that need no service, each page among the files that it speaks of."""

import shutil
import signal
from dataclasses import replace
from pathlib import Path

import pytest

from app.flatsat import launch, server
from app.flatsat.satellite import Satellite
from app.missions.loading import load_mission
from onboard_models.timescales import datetime_from_tai, parse_utc
from telemetry.elements.tle import format_tle
from tests.docs.manual import PAGES, uses_the_api
from tests.telecommands.firmware.images import binfile, elf

TEAMS_OWN = """
attitude: {columns: [q_w, q_x, q_y, q_z]}
sensors:
  mag: {kind: magnetometer, columns: [mag_x_nT, mag_y_nT, mag_z_nT], unit: nT}
  gyro: {kind: gyro, columns: [gyro_x_dps, gyro_y_dps, gyro_z_dps], unit: deg/s}
"""
TUMBLE = """
{start: 2024-05-09T06:00:00Z, duration_s: 5800, record_every_s: 20, orbit: {altitude_km: 550},
 initial: {mode: idle, rate_dps: 1}}
"""
STATIONS = {"stations.txt": "formats/celestrak-stations/stations.tle"}
STATIONS["stations.json"] = "formats/celestrak-stations/stations.json"
PUBLIC_FILES = {
    "decoding": {
        "pass.frames": "flight/pwsat2/session0006_elka_downlink.head.frames",
        "pwsat2.tle": "flight/pwsat2/pwsat2_43814.tle",
        "packets.bin": "flight/jpss1/J01_G011_LZ_2021-04-09T00-00-00Z_V01.DAT1",
        "definitions.xml": "flight/jpss1/jpss1_geolocation_xtce_v1.xml",
    },
    **dict.fromkeys(["elements", "passes", "planning"], STATIONS),
}
BEFORE = {
    "simulator": {"groundtruth simulate --mission ours.yaml": "groundtruth mission show pwsat2 > ours.yaml"},
    "deployment": {
        "groundtruth db backup": "rm -rf data mission.jsonl.gz; groundtruth user add ada",
        "groundtruth db restore": "rm -r data",
    },
}
GOES_ON_FROM = {"passes": ["elements"], "planning": ["elements", "passes"]}
"""The pages whose Python names a page uses."""


def shell_examples(name):
    return [] if uses_the_api(PAGES[name]) else PAGES[name].written_in("sh")


@pytest.fixture(scope="module")
def teams_files(tmp_path_factory):
    from app.cli.main import main

    folder = tmp_path_factory.mktemp("files")
    (folder / "tumble.yaml").write_text(TUMBLE)
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", "--mission=ttu100", f"--scenario={folder}/tumble.yaml", f"--out={folder}/pass.csv"])
    table, elements = (folder / "pass.csv").read_text(), (folder / "pass.tle").read_text()
    rows = [line.split(",") for line in table.splitlines()]
    texts = {
        **dict.fromkeys(["beacons.csv", "housekeeping.csv"], table),
        **dict.fromkeys(["sat.tle", "ours.tle", "move2.tle", "spacecraft.tle"], elements),
        **dict.fromkeys(["ours.yaml", "my.yaml"], TEAMS_OWN),
        "attitude.csv": "".join(",".join([row[0], *row[13:]]) + "\n" for row in rows),
        "diodes.csv": "".join(",".join(row[:13]) + "\n" for row in rows),
        "adcs.hex": binfile((0x0800_8000, bytes(4096))).as_ihex(),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    (folder / "old.elf").write_bytes(elf(0x0800_8000, bytes(4096)))
    (folder / "adcs.elf").write_bytes(elf(0x0800_8000, bytes(4095) + b"\1"))
    (folder / "obc.bin").write_bytes(bytes(4096))
    return folder


def write_lightsail2_files():
    """The simulated flight under that mission's names and number."""
    lightsail2 = load_mission("lightsail2").mission
    header, rest = Path("beacons.csv").read_text().split("\n", 1)
    names = header.split(",")
    names[0], names[13:17] = "RTC", [lightsail2.attitude.columns[part] for part in (3, 0, 1, 2)]
    names[1:4], names[7:10] = (sensor.columns for sensor in lightsail2.sensors.values())
    Path("beacons.csv").write_text(",".join(names) + "\n" + "".join(rest.splitlines(keepends=True)[:30]))
    elements = launch.usual_elements(datetime_from_tai(parse_utc("2024-05-09")))
    Path("history.txt").write_text("\n".join(format_tle(replace(elements, norad_id=lightsail2.norad_id))))


def write_a_soci_pass():
    start = datetime_from_tai(parse_utc("2026-03-21"))
    elements = launch.usual_elements(start)
    satellite = Satellite(
        load_mission("soci").mission, elements, launch.drawn_start(start, 0, 0.1, None, True)
    )
    Path("pass.bin").write_bytes(b"".join(satellite.advance(60).frames))
    Path("soci.tle").write_text("\n".join(format_tle(elements)))


def write_the_wrapper():
    if not shutil.which("cc"):
        pytest.skip("the C example needs a compiler, and there is no cc")
    Path("ours.py").write_text(PAGES["own-estimator"].written_in("python")[0].text)


OWN_FILES = {
    "validate": write_lightsail2_files,
    "replay": write_a_soci_pass,
    "own-estimator": write_the_wrapper,
}


WITH_EXAMPLES = [name for name, page in PAGES.items() if shell_examples(name) or page.written_in("python")]


# The guide to the package needs a service, and tests/app/test_python_client.py runs it.
@pytest.mark.parametrize("name", [name for name in WITH_EXAMPLES if name != "python"])
def test_the_examples_run(name, follow, teams_files, request, monkeypatch):
    shutil.copytree(teams_files, Path.cwd(), dirs_exist_ok=True)
    for file, source in PUBLIC_FILES.get(name, {}).items():
        shutil.copy(request.getfixturevalue("reference_data") / source, file)
    if name in OWN_FILES:
        OWN_FILES[name]()
    # A virtual satellite takes a free port, and stops as soon as it is ready.
    monkeypatch.setattr(server, "serve", lambda *_: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    printed = follow(
        shell_examples(name), BEFORE.get(name, {}), lambda text: text.replace("flatsat ", "flatsat --port 0 ")
    )
    for shown in PAGES[name].written_in("text") if printed else ():
        assert set(shown.text.splitlines()) - {"..."} <= set(printed.splitlines())

    names = {}
    for page in [*GOES_ON_FROM.get(name, ()), name]:
        for example in PAGES[page].written_in("python"):
            exec(compile(example.text, f"{page}.md", "exec"), names)
