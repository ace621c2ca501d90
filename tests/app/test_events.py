import os
import subprocess
import sys

from sqlalchemy import select

from app.alarms.models import Alarm
from app.validation.models import ValidationRun

SCRIPT = """
import io, sys
from app.archive.models import UploadKind
from app.archive.service import ingest_file
from app.archive.uploads import IncomingFile
from app.database.store import open_store
from app.settings import read_settings
from app.spacecraft.service import add_spacecraft, choose_mission
from telemetry.input_file import InputFile

MISSION = b"limits: {volts: {critical: [6, 9]}}"
TABLE = b"time,q_w,q_x,q_y,q_z,volts\\n2026-03-20T12:00:00Z,1,0,0,0,12\\n2026-03-20T12:00:01Z,1,0,0,0,12\\n"

with open_store(read_settings()) as store:
    with store.write() as tx:
        probe = add_spacecraft(tx, "Probe", None, choose_mission(None, InputFile("probe.yaml", MISSION)))
    assert not {"app.alarms", "app.validation", "app.listeners"} & sys.modules.keys()
    ingest_file(store, probe.id, IncomingFile(UploadKind.TABLE, "pass.csv", io.BytesIO(TABLE)))
"""


def test_a_script_that_imports_only_the_archive_gets_what_follows_from_its_rows(store):
    variables = {**os.environ, "GROUNDTRUTH_DATA_DIR": str(store.settings.data_dir)}
    variables.pop("GROUNDTRUTH_DATABASE_URL", None)
    subprocess.run([sys.executable, "-c", SCRIPT], env=variables, check=True)
    with store.read() as tx:
        assert "volts read 12" in tx.session.scalars(select(Alarm)).one().message
        assert tx.session.scalars(select(ValidationRun)).one().job is not None
