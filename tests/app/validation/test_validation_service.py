import io
import json
import struct

import numpy as np
import pytest

from app.reports.formats import FORMATS
from onboard_models.protocol.ccsds import Ccsds
from tests.app.arc import simulated_elements, simulated_table


def upload_elements(service, path):
    service.upload(f"{path}/elements", simulated_elements().content).raise_for_status()


def windows(service, path):
    return service.get(f"{path}/validations", automatic=True)["items"]


def test_a_requested_validation_gives_what_the_command_line_does(
    service, both_databases, groundtruth, tmp_path
):
    path = service.add_spacecraft("name: Probe\n")
    upload_elements(service, path)
    table_id = service.upload(f"{path}/tables", simulated_table().content, "arc.csv").json()["id"]
    asked = service.operator.post(f"{path}/validations", json={"table_ids": [table_id]})
    run = f"/validations/{asked.json()['id']}"
    assert (asked.status_code, asked.json()["status"]) == (202, "queued")
    assert service.viewer.get(f"{run}/result.csv").status_code == 409
    service.run_jobs(after_s=0)

    report = service.get(run)["report"]
    assert [finding["cause"] for finding in report["findings"]] == ["frozen_attitude"]
    assert report["provenance"]["mission_revision"] == service.get(path)["mission"]["revision"]
    assert "99999" in report["provenance"]["orbit"][0]
    assert "IGRF-14" in report["provenance"]["field_model"]
    downloads = {suffix: service.viewer.get(f"{run}/result{suffix}").raise_for_status() for suffix in FORMATS}

    table, tle, out = (tmp_path / name for name in ("arc.csv", "arc.tle", "out.csv"))
    table.write_bytes(simulated_table().content)
    tle.write_bytes(simulated_elements().content)
    printed = json.loads(groundtruth("validate", table, "--tle", tle, "--json", "--out", out).stdout)
    assert downloads[".csv"].content == out.read_bytes()
    assert downloads[".json"].json() | {"provenance": None} == printed | {"provenance": None}


def test_a_table_is_validated_unasked_once_its_elements_come(service, both_databases):
    path = service.add_spacecraft()
    service.upload(f"{path}/tables", simulated_table().content)
    service.run_jobs()
    assert [
        (run["status"], "upload the spacecraft's elements" in run["error"]) for run in windows(service, path)
    ] == [("failed", True)]
    upload_elements(service, path)
    service.run_jobs()
    assert [(run["verdict"], run["error"]) for run in windows(service, path)] == [("invalid", None)]
    (alarm,) = service.get("/alarms")["items"]
    assert (alarm["kind"], alarm["cleared_at"], alarm["began_at"][11:15]) == ("attitude", None, "13:0")


def test_frames_are_validated_unasked_and_a_corrected_mission_clears_the_alarm(service):
    header, _, body = simulated_table(frozen_s=(0, 1)).content.decode().partition("\n")
    rows = np.genfromtxt(io.StringIO(body), delimiter=",", max_rows=600)
    packets = [Ccsds().packet(1, k, struct.pack(">14d", *row)) for k, row in enumerate(rows)]
    mission = {
        "framing": {"ccsds": {}},
        "clock": {"reading": "time", "epoch": "unix"},
        "packets": {"adcs": {"apid": 1, "fields": dict.fromkeys(header.split(","), "f64")}},
    }
    misread = {"attitude": {"columns": ["q_w", "q_x", "q_y", "q_z"], "order": "scalar_last"}}
    misread["attitude"] |= {"direction": "body_to_reference", "frame": "gcrs"}
    path = service.add_spacecraft(json.dumps(mission | misread))
    upload_elements(service, path)
    for half in (packets[300:], packets[:300]):
        service.upload(f"{path}/frames", b"".join(half))
    service.run_jobs()
    assert [(run["verdict"], run["report"]["samples"]) for run in windows(service, path)] == [
        ("invalid", 600)
    ]
    assert sum(job["kind"] == "validate" for job in service.get("/jobs")["items"]) == 1
    assert service.get("/alarms", cleared=False)["total"] == 1

    service.upload(f"{path}/revisions", json.dumps(mission))
    for _ in range(2):
        service.run_jobs()
    assert [run["verdict"] for run in windows(service, path)] == ["valid"]
    assert service.get("/alarms", cleared=False)["total"] == 0


def test_downlinked_positions_stand_in_for_elements(service, reference_data):
    path = service.add_spacecraft(mission="jpss1")
    service.upload(f"{path}/frames", next((reference_data / "flight/jpss1").glob("*.DAT1")).read_bytes())
    service.run_jobs()
    assert [(run["error"], run["verdict"]) for run in windows(service, path)] == [(None, "unverified")]
    assert windows(service, path)[0]["report"]["samples"] == 7200


@pytest.mark.parametrize(
    ("asked", "status"), [({"table_ids": [1]}, 404), ({"start": "2026-01-02", "end": "2026-01-01"}, 422)]
)
def test_a_request_for_another_spacecrafts_table_or_no_span_is_refused(service, asked, status):
    service.upload(
        f"{service.add_spacecraft(name='Other')}/tables", "time,sun_x,sun_y,sun_z\n2026-01-01T00:00Z,1,0,0\n"
    )
    assert service.operator.post(f"{service.add_spacecraft()}/validations", json=asked).status_code == status


def test_positions_in_a_table_stand_in_for_elements(service):
    path = service.add_spacecraft("position: {columns: [x, y, z], frame: gcrs, unit: km}")
    rows = [
        f"{1_774_000_000 + t},{7000 * np.cos(t / 927.6)},{7000 * np.sin(t / 927.6)},0,0.6,0.8,0,0\n"
        for t in range(0, 300, 10)
    ]
    table_id = service.upload(f"{path}/tables", "time,x,y,z,q_w,q_x,q_y,q_z\n" + "".join(rows)).json()["id"]
    service.operator.post(f"{path}/validations", json={"table_ids": [table_id]})
    service.run_jobs()
    runs = service.get(f"{path}/validations")["items"]
    assert [(run["error"], run["report"]["samples"]) for run in runs] == [(None, 30)] * 2
