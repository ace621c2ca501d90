"""An archive of SOC-i's attitude packets, one a second up to the present, with its validations.

The spacecraft spins steadily. Its reported attitude freezes for ten minutes on every seventh day.
"""

import tempfile
from dataclasses import replace
from datetime import timedelta

import numpy as np

from app.archive.models import UploadKind
from app.archive.service import ingest_file
from app.archive.uploads import IncomingFile
from app.database.store import Store
from app.flatsat.launch import usual_elements
from app.missions.loading import load_mission
from app.orbits.service import add_elements
from app.spacecraft.service import add_spacecraft, choose_mission
from app.stations.service import add_station
from app.workers.execution import run_next
from onboard_models.attitude import series
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.protocol import pus
from onboard_models.protocol.packing import pack
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.station import Station
from telemetry.input_file import InputFile

DAY_S = 86_400
LIMITS = "\nlimits:\n  gyro_z_dps: {warning: [-2, 2], critical: [-5, 5], stale_after_s: 3600}\n"
RATE_DPS = np.array([0.2, -0.3, 0.9])
FROZEN = slice(40_000, 40_600)
STEPS_A_PACKET = 10


def fill_month(store: Store, days: int) -> None:
    start = store.clock().replace(microsecond=0) - timedelta(days=days)
    orbit = usual_elements(start + timedelta(days=days / 2))
    mission = choose_mission(None, InputFile("soci.yaml", (load_mission("soci").text + LIMITS).encode()))
    with store.write() as tx:
        spacecraft = add_spacecraft(tx, "A month of SOC-i", None, mission)
        add_elements(tx, spacecraft, [orbit], "simulated")
        add_station(tx, Station(name="Seattle", latitude_deg=47.65, longitude_deg=-122.31))
    for day in range(days):
        seconds = np.arange(day * DAY_S, (day + 1) * DAY_S)
        tai_s = tai_from_datetime(start) + seconds
        columns = readings(surroundings_along(orbit, tai_s), seconds, frozen=day % 7 == 6)
        with tempfile.TemporaryFile() as file:
            file.writelines(packets(mission.mission.packets["attitude"], tai_s, seconds, columns))
            ingest_file(
                store, spacecraft.id, IncomingFile(UploadKind.FRAMES, f"day-{day}.bin", file, "Seattle")
            )
    later = store.clock() + timedelta(minutes=5)
    while run_next(replace(store, clock=lambda: later)):
        pass


def readings(around, seconds, frozen):
    noise = np.random.default_rng(seconds[0]).normal(size=(4, len(seconds), 3))
    q_true = series.from_rotation_vectors(seconds[:, None] * np.radians(RATE_DPS))
    sun = series.units(series.rotate_back(q_true, around.sun_gcrs) + 0.008 * noise[0])
    sun[around.sunlight < 1.0] = np.nan
    q = series.multiply(q_true, series.from_rotation_vectors(np.radians(0.3) * noise[1]))
    if frozen:
        q[FROZEN] = q[FROZEN.start]
    vectors = {
        "mag_{}_nT": series.rotate_back(q_true, around.field_gcrs_nt) + 150 * noise[2],
        "sun_{}": sun,
        "gyro_{}_dps": RATE_DPS + 0.01 * noise[3],
    }
    columns = {name.format(axis): v[:, k] for name, v in vectors.items() for k, axis in enumerate("xyz")}
    return columns | {f"q_{axis}": q[:, k] for k, axis in enumerate("wxyz")}


def packets(layout, tai_s, seconds, columns):
    """One packet is packed, and the columns are written over copies of it."""
    blank = {name: [0] * f.length if f.length else 0 for name, f in layout.fields.items() if f.value is None}
    rows = np.tile(np.frombuffer(pack(layout, blank | {"mode": "nominal"}), np.uint8), (len(tai_s), 1))
    fields = {name: column.astype(">f4").tobytes() for name, column in columns.items()}
    fields["step"] = (seconds * STEPS_A_PACKET).astype(">u4").tobytes()
    fields["onboard_ticks"] = b"".join(map(pus.time_code, tai_s.tolist()))
    for name, content in fields.items():
        first, size = layout.fixed_offsets[name] // 8, layout.fields[name].bits // 8
        rows[:, first : first + size] = np.frombuffer(content, np.uint8).reshape(-1, size)
    for count, row in zip(seconds.tolist(), rows, strict=True):
        yield pus.SPACE_PACKETS.packet(layout.apid, count, row.tobytes(), secondary_header=True)
