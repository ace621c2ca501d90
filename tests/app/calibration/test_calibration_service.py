import csv
import io
from datetime import UTC, datetime

import pytest

from app.missions.loading import load_mission
from tests.app.arc import simulated_elements, simulated_table

BIAS_NT = (6000, -4000, 5000)
RAW = "    kind: magnetometer\n    columns: [bx, by, bz]\n    unit: nT\n"


def biased_table(names=("mag_x_nT", "mag_y_nT", "mag_z_nT")):
    rows = list(csv.DictReader(io.StringIO(simulated_table().content.decode())))[::5]
    for row in rows:
        for axis, name, bias_nt in zip("xyz", names, BIAS_NT, strict=True):
            row[name] = float(row.pop(f"mag_{axis}_nT")) + bias_nt
    file = io.StringIO()
    writer = csv.DictWriter(file, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue(), rows


def with_telemetry(service, table, mission=None):
    path = service.add_spacecraft(mission)
    service.upload(f"{path}/elements", simulated_elements().content).raise_for_status()
    return path, service.upload(f"{path}/tables", table, "arc.csv").json()["id"]


def run(service, path, route, **request):
    asked = service.operator.post(f"{path}/{route}", json=request)
    assert (asked.status_code, asked.json()["status"]) == (202, "queued"), asked.text
    service.run_jobs(after_s=0)
    return service.get(f"/{route}/{asked.json()['id']}")


def causes(validation):
    return [finding["cause"] for finding in validation["report"]["findings"]]


def test_a_calibration_of_the_archive_applies_from_a_date_as_a_new_revision(service, both_databases):
    table, rows = biased_table()
    path, _ = with_telemetry(service, table)
    fit, rival = (run(service, path, "calibrations", subject="magnetometer", model="bias") for _ in range(2))
    assert fit["result"]["bias_nt"] == pytest.approx(BIAS_NT, abs=300)
    assert service.get(f"{path}/calibrations")["total"] == 2

    middle, application = rows[len(rows) // 2]["time"], f"/calibrations/{fit['id']}/application"
    revision = service.operator.post(application, json={"from": middle}).raise_for_status().json()
    assert service.get(path)["mission"] == revision
    assert service.get(f"/calibrations/{fit['id']}")["applied_revision_id"] == revision["id"]
    assert "has been applied" in service.operator.post(application).text
    assert "fit it again" in service.operator.post(f"/calibrations/{rival['id']}/application").text

    service.run_jobs(after_s=0)
    assert "magnetometer_bias" in causes(run(service, path, "validations", end=middle))
    assert "magnetometer_bias" not in causes(run(service, path, "validations", start=middle))


def test_a_fit_that_the_data_cannot_support_fails_with_the_reason(service):
    table, rows = biased_table()
    path, table_id = with_telemetry(service, table)
    fit = run(
        service, path, "calibrations", subject="magnetometer", table_ids=[table_id], end=rows[5]["time"]
    )
    assert (fit["status"], fit["result"]) == ("failed", None)
    assert "it can be checked at 6 times, and 20 are the fewest" in fit["error"]
    assert service.operator.post(f"/calibrations/{fit['id']}/application").status_code == 409
    for request, status in (
        ({"subject": "gyro", "model": "bias"}, 422),
        ({"subject": "gyro", "table_ids": [99]}, 404),
    ):
        assert service.operator.post(f"{path}/calibrations", json=request).status_code == status


def test_raw_readings_give_the_whole_calibration_whatever_the_ground_has_taken_off(service, clock):
    table, rows = biased_table(("bx", "by", "bz"))
    clock.now = datetime.fromtimestamp(int(rows[-1]["time"]), UTC)
    earlier = "    calibrations: [{from: 2020-01-01, bias_nt: [1000, 1000, 0]}]\n"
    mission = load_mission("pwsat2").text.replace("    kind: magnetometer\n", RAW + earlier)
    path, table_id = with_telemetry(service, table, mission)
    found = run(service, path, "validations", table_ids=[table_id])
    fix = service.operator.post(f"/validations/{found['id']}/fix", json={"cause": "magnetometer_bias"}).json()
    assert fix["sequence"]["commands"][0]["arguments"]["bias_nt"] == pytest.approx(BIAS_NT, abs=300)
    assert "downlinked raw" in fix["notes"][0]

    service.operator.post(f"/sequences/{fix['sequence']['id']}/cancellation", json={}).raise_for_status()
    fit = run(service, path, "calibrations", subject="magnetometer", model="bias", table_ids=[table_id])
    service.operator.post(f"/calibrations/{fit['id']}/application").raise_for_status()
    upload = service.operator.post(f"/calibrations/{fit['id']}/fix").json()
    assert upload["sequence"]["commands"][0]["arguments"]["bias_nt"] == fit["result"]["bias_nt"]
