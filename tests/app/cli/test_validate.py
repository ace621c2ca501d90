import csv
import json
from datetime import UTC, datetime
from importlib import resources

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models.environment.surroundings import surroundings_along
from onboard_models.orbit import ElementSet
from telemetry.elements.tle import format_tle
from tests.app.processes import output_and_imports_of

EPOCH = datetime(2026, 3, 10, 6, tzinfo=UTC)
ELEMENTS = ElementSet(99_001, EPOCH, 15.2, 0.001, 97.5, 80.0, 0.0, 20.0)
OTHER = ElementSet(100_056, EPOCH, 15.5, 0.001, 51.6, 200.0, 0.0, 150.0)
SINCE_EPOCH_S = np.arange(0.0, 600.0, 2.0)
RATE_DPS = np.array([0.3, -0.5, 0.8])
TRUTH = Rotation.from_rotvec([0.4, 1.0, -0.7]) * Rotation.from_rotvec(
    np.outer(SINCE_EPOCH_S, RATE_DPS), degrees=True
)
COLUMNS = "time,mag_x_nT,mag_y_nT,mag_z_nT,sun_x,sun_y,sun_z,gyro_x_dps,gyro_y_dps,gyro_z_dps,q_w,q_x,q_y,q_z"
ARC = ("validate", "arc.csv", "--tle", "sat.tle")


def write_arc(path, downlinked=TRUTH, columns=slice(None)):
    """Ten sunlit minutes of a steady tumble, as the plain table."""
    around = surroundings_along(ELEMENTS, ELEMENTS.epoch_tai_s + SINCE_EPOCH_S)
    noise = np.random.default_rng(2).normal(size=(3, len(SINCE_EPOCH_S), 3))
    rows = np.column_stack(
        [
            EPOCH.timestamp() + SINCE_EPOCH_S,
            TRUTH.apply(around.field_gcrs_nt, inverse=True) + 150 * noise[0],
            TRUTH.apply(around.sun_gcrs, inverse=True) + 0.005 * noise[1],
            RATE_DPS + 0.01 * noise[2],
            downlinked.as_quat(scalar_first=True),
        ]
    )
    header = ",".join(np.array(COLUMNS.split(","))[columns])
    np.savetxt(path, rows[:, columns], "%.6f", ",", header=header, comments="")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_arc("arc.csv")
    for name, elements in (("sat.tle", ELEMENTS), ("other.tle", OTHER)):
        (tmp_path / name).write_text("\n".join(format_tle(elements)))
    return tmp_path


def report_of(finished):
    return json.loads(finished.stdout, parse_constant=pytest.fail)


def test_a_true_attitude_is_valid(groundtruth):
    finished = groundtruth(*ARC, "--json")
    report = report_of(finished)
    assert (finished.status, report["verdict"], report["findings"]) == (0, "valid", [])
    assert sum(report["counts"].values()) == report["samples"] == 300
    assert set(report["error_deg"]) == {"median", "p95", "max"}


def test_a_false_attitude_is_invalid_and_the_summary_says_why(groundtruth):
    write_arc("arc.csv", TRUTH * Rotation.from_rotvec([20, 0, 0], degrees=True))
    finished = groundtruth(*ARC)
    assert finished.status == 1
    assert finished.stdout.startswith("INVALID\n")
    for part in ("300 samples, tolerance 5 deg", "Attitude error", "Findings", "Advice:", "object 99001"):
        assert part in finished.stdout
    assert groundtruth(*ARC, "--tolerance-deg", 30).status == 0


def test_no_quaternion_is_unverified(groundtruth):
    write_arc("arc.csv", columns=slice(10))
    finished = groundtruth(*ARC, "--json")
    assert (finished.status, report_of(finished)["error_deg"]) == (3, None)


def test_a_window_includes_both_ends(groundtruth):
    window = ("--start", "2026-03-10T07:01:00+01:00", "--end", "2026-03-10 06:05:00")
    report = report_of(groundtruth(*ARC, *window, "--json"))
    assert (report["start"], report["end"]) == ("2026-03-10T06:01:00Z", "2026-03-10T06:05:00Z")


def test_every_output_in_one_run(groundtruth, folder):
    names = ["a.html", "a.json", "a.CSV", "a.parquet", "a.aem"]
    finished = groundtruth(*ARC, "--json", *(word for name in names for word in ("--out", name)))
    assert all(f"Wrote {name}" in finished.stderr and (folder / name).stat().st_size for name in names)
    assert (folder / "a.json").read_text() == finished.stdout
    rows = csv.DictReader((folder / "a.CSV").read_text().splitlines())
    ground = Rotation.from_quat([[float(row[f"q_{part}"]) for part in "xyzw"] for row in rows])
    assert np.degrees((ground.inv() * TRUTH).magnitude()).max() < 1.0


def test_an_output_that_cannot_be_made_leaves_no_other(groundtruth, folder):
    write_arc("arc.csv", columns=[0, 10, 11, 12, 13])
    finished = groundtruth(*ARC, "--out", "a.csv", "--out", "a.aem")
    assert (finished.status, list(folder.glob("a.*"))) == (2, [])
    assert "no AEM can be written" in finished.stderr


def test_the_mission_picks_the_object_and_is_named(groundtruth, folder):
    (folder / "cube.yaml").write_text("norad_id: 99001\ntwin: {tolerance_deg: 7}\n")
    arguments = (*ARC, "--tle", "other.tle", "--mission", "cube.yaml", "--json")
    report = report_of(groundtruth(*arguments))
    assert (report["verdict"], report["tolerance_deg"], report["provenance"]["mission"]) == (
        "valid",
        7,
        "cube",
    )
    overridden = report_of(groundtruth(*arguments, "--object", "A0056"))
    assert "object 100056" in overridden["provenance"]["orbit"][0]


def test_another_field_model(groundtruth, folder):
    bundled = resources.files("onboard_models.environment") / "data/IGRF14.shc"
    (folder / "mine.shc").write_bytes(bundled.read_bytes())
    full, dipole = (
        report_of(groundtruth(*ARC, "--igrf", "mine.shc", "--igrf-degree", n, "--json")) for n in (13, 1)
    )
    assert "mine.shc" in full["provenance"]["field_model"]
    assert dipole["field_residual_deg"]["median"] > 3 * full["field_residual_deg"]["median"]


def test_day_and_month_are_settled_by_an_option(groundtruth, folder):
    header, *rows = (folder / "arc.csv").read_text().splitlines()
    cells = [row.split(",", 1) for row in rows]
    dated = [f"{datetime.fromtimestamp(float(time), UTC):%d/%m/%Y %H:%M:%S},{rest}" for time, rest in cells]
    (folder / "arc.csv").write_text("\n".join([header, *dated, ""]))
    assert groundtruth(*ARC).status == 2
    assert groundtruth(*ARC, "--date-order", "day_first").status == 0


def test_with_no_orbit_it_reports_what_it_can_and_asks_for_one(groundtruth, folder):
    names = [f"out.{extension}" for extension in ("html", "json", "csv", "parquet")]
    assert groundtruth(*ARC[:2], *(word for name in names for word in ("--out", name))).status == 3
    assert all((folder / name).stat().st_size for name in names)
    assert "--tle FILE" in json.loads((folder / "out.json").read_text())["summary"]
    refused = groundtruth(*ARC[:2], "--out", "out.aem")
    assert (refused.status, "no AEM can be written" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("validate", "absent.csv", *ARC[2:]), "absent.csv: cannot be read"),
        ((*ARC[:3], "arc.csv"), "arc.csv: no orbital elements"),
        ((*ARC, "--tle", "other.tle"), "2 objects: 99001, 100056"),
        ((*ARC, "--start", "noon"), "--start: 'noon' is not an ISO 8601 time"),
        ((*ARC, "--start", "2026-03-11", "--end", "2026-03-10"), "is after the end"),
        ((*ARC, "--start", "2026-03-11"), "from 2026-03-10T06:00:00Z to 2026-03-10T06:09:58Z"),
        ((*ARC, "--tolerance-deg", "0"), "the tolerance is 0 deg"),
        ((*ARC, "--tolerance-deg", "nan"), "the tolerance is nan deg"),
        ((*ARC, "--igrf-degree", "14"), "degrees 1 to 13"),
        (("validate", "absent.csv", "--out", "a.pdf"), "a.pdf: the extension picks the format"),
        (("validate", "absent.csv", "--out", "new/a.csv"), "there is no folder new"),
        ((*ARC, "--out", "./arc.csv"), "one of the input files"),
    ],
)
def test_bad_input_gets_one_message(groundtruth, arguments, message):
    finished = groundtruth(*arguments, "--json")
    assert (finished.status, finished.stdout, finished.stderr.count("\n")) == (2, "", 1)
    assert message in finished.stderr


def test_help_imports_no_numerics():
    heavy = {"numpy", "numba", "scipy", "pyarrow", "skyfield", "sgp4", "sqlalchemy", "pydantic_settings"}
    _, imported = output_and_imports_of("validate", "--help")
    assert not imported & heavy


def test_json_imports_only_what_it_needs(groundtruth):
    """Numba itself looks for scipy.linalg. The first run keeps compiling out of the second."""
    groundtruth(*ARC)
    unneeded = {"scipy.optimize", "scipy.spatial", "pandas", "plotly", "jinja2", "sqlalchemy", "fastapi"}
    _, imported = output_and_imports_of(*ARC, "--json")
    assert not imported & unneeded
