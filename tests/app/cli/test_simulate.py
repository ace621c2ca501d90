import json

import numpy as np
import pytest
from pyarrow import csv, parquet

from app.missions.scenario_loading import load_scenario, scenario_names
from telemetry.input_file import InputFile
from telemetry.signals.extraction import extract_signals
from telemetry.signals.signal_map import SignalMap
from telemetry.tables.reading import read_table

SHORT = """\
start: 2026-03-10T06:00:00Z
duration_s: 120
orbit: {altitude_km: 500}
initial: {mode: standby, rate_dps: 1}
"""


@pytest.fixture
def simulate(groundtruth):
    return lambda mission, scenario, *more: groundtruth(
        "simulate", "--mission", mission, "--scenario", scenario, *more
    )


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "mine.yaml").write_text(text)
        return tmp_path / "mine.yaml"

    return write


def test_every_bundled_scenario_loads_and_says_what_it_is():
    names = {mission: scenario_names(mission) for mission in ("pwsat2", "soci", "ttu100", "move2")}
    assert {*(f"sun-{k}" for k in range(1, 7)), "detumble-1", "detumble-2", "detumble-3"} <= {
        *names["pwsat2"]
    }
    assert all(load_scenario(mission, name).description for mission in names for name in names[mission])


def test_json_has_the_figures_and_follows_the_seed(simulate):
    first, again, other = (simulate("pwsat2", "sun-1", "--json", "--seed", seed) for seed in (4, 4, 5))
    assert (first.status, first.stdout) == (0, again.stdout)
    figures = json.loads(first.stdout)
    assert all(0 < figures[key] < 10 for key in ("pointing_error_daylight_deg", "attitude_error_eclipse_deg"))
    assert figures["energy_wh"] != json.loads(other.stdout)["energy_wh"]


def test_a_monte_carlo_gives_medians_of_the_single_runs(simulate):
    figures = json.loads(simulate("pwsat2", "detumble-1", "--json", "--seed", 7, "--runs", 3).stdout)
    single = json.loads(simulate("pwsat2", "detumble-1", "--json", "--seed", 9).stdout)
    assert [run["seed"] for run in figures["by_seed"]] == [7, 8, 9]
    assert figures["by_seed"][2] == single["by_seed"][0]
    assert figures["final_rate_dps"] == np.median([run["final_rate_dps"] for run in figures["by_seed"]])
    assert figures["pointing_error_daylight_deg"] is None


def test_out_writes_the_plain_table_its_tle_and_a_report(simulate, written, tmp_path):
    scenario = written(SHORT + "description: <script>alert(1)</script>")
    outs = [part for name in ("a.csv", "b.parquet", "a.html") for part in ("--out", tmp_path / name)]
    finished = simulate("pwsat2", scenario, "--runs", 2, *outs)
    assert finished.status == 0
    assert "Knowledge error, mean in daylight" in finished.stdout
    table = csv.read_csv(tmp_path / "a.csv")
    assert ",".join(table.column_names) == (
        "time,mag_x_nT,mag_y_nT,mag_z_nT,sun_x,sun_y,sun_z,gyro_x_dps,gyro_y_dps,gyro_z_dps,"
        "dipole_x_Am2,dipole_y_Am2,dipole_z_Am2,q_w,q_x,q_y,q_z,true_q_w,true_q_x,true_q_y,true_q_z"
    )
    assert table.num_rows == 120
    assert "string" not in map(str, table.schema.types)  # With no text, it can hold no formula.
    assert parquet.read_table(tmp_path / "b.parquet")["true_q_w"] == table["true_q_w"]
    assert (tmp_path / "a.tle").read_text() == (tmp_path / "b.tle").read_text()
    assert "&lt;script&gt;alert(1)" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("mission", "scenario", "verdicts"),
    [
        ("pwsat2", "sun-3", {"invalid"}),
        ("pwsat2", "sun-1", {"valid", "unverified"}),
        ("soci", "imaging", {"valid"}),
        ("ttu100", "track", {"valid"}),
        ("move2", "sun-spinning", {"valid"}),
    ],
)
def test_the_twin_flags_sun_3_and_no_healthy_run(
    simulate, groundtruth, tmp_path, mission, scenario, verdicts
):
    simulate(mission, scenario, "--out", tmp_path / "run.csv")
    report = json.loads(
        groundtruth("validate", tmp_path / "run.csv", "--tle", tmp_path / "run.tle", "--json").stdout
    )
    assert report["verdict"] in verdicts


def test_a_mission_file_of_ones_own_flies_a_bundled_scenario(simulate, groundtruth, written):
    mine = written(groundtruth("mission", "show", "ttu100").stdout)
    assert (
        simulate(mine, "ttu100/track").stdout.splitlines()[1:]
        == simulate("ttu100", "track").stdout.splitlines()[1:]
    )


@pytest.mark.parametrize(
    ("mission", "text", "message"),
    [
        (
            "pwsat2",
            SHORT.replace("duration_s", "duration"),
            "line 2, duration: unknown key; did you mean 'duration_s'",
        ),
        ("pwsat2", SHORT.replace("500", "50"), "line 3, orbit.altitude_km: should be greater than"),
        ("pwsat2", SHORT.replace("2026-03-10T06:00:00Z", "1700000"), "line 1, start:"),
        (
            "pwsat2",
            SHORT + "faults:\n  - {kind: gyro_bias}",
            "line 6, faults[0]: the key 'bias_dps' is missing",
        ),
        ("pwsat2", SHORT + "commands: [{at_s: 500, mode: safe}]", "the scenario ends after 120 s"),
        ("pwsat2", SHORT + "changes: {control: {b_dot: {gain: 1}}}", "gain: unknown key"),
        ("pwsat2", SHORT.replace("500}", "500, eccentricity: 0.1}"), "line 3, orbit: the perigee"),
        ("pwsat2", "- a list", "is not a scenario"),
        ("soci", SHORT, "there is no mode 'standby'"),
        ("opssat", SHORT, "opssat: to be simulated, a mission needs"),
    ],
)
def test_bad_input_is_one_message(simulate, written, tmp_path, mission, text, message):
    finished = simulate(mission, written(text), "--json", "--out", tmp_path / "run.csv")
    assert (finished.status, finished.stdout, finished.stderr.count("\n")) == (2, "", 1)
    assert message in finished.stderr
    assert not (tmp_path / "run.csv").exists()


def test_a_date_beyond_the_field_model_is_flagged(simulate, written):
    assert "outside the span of IGRF-14" in simulate("pwsat2", written(SHORT.replace("2026", "2040"))).stderr


def test_an_unknown_scenario_lists_the_known_ones(simulate):
    assert "detumble-1, detumble-2" in simulate("pwsat2", "sun-7").stderr


def test_further_sensors_and_wrong_elements_reach_the_files(groundtruth, tmp_path):
    (tmp_path / "scenario.yaml").write_text(
        "start: 2026-03-10T06:00:00Z\nduration_s: 900\norbit: {altitude_km: 575, raan_deg: 325}\n"
        "initial: {mode: idle, rate_dps: [1, 0.2, 0]}\n"
        "faults: [{kind: wrong_elements, raan_deg: 45}]\n"
        "changes:\n  sensors:\n    st: {kind: star_tracker}\n"
        "    gyro: {errors: {thermal: {bias_dps_per_c: [0, 0, 0], downlinked: true}}}\n"
    )
    out = tmp_path / "run.csv"
    done = groundtruth(
        "simulate", "--mission", "ttu100", "--scenario", tmp_path / "scenario.yaml", "--out", out
    )
    assert done.status == 0, done.stderr
    assert (tmp_path / "run.tle").read_text().splitlines()[2].split()[3] == "10.0000"
    sensors = extract_signals([read_table(InputFile.read(out), SignalMap())], SignalMap()).sensors
    assert len(sensors["earth_sensor"].tai_s) == len(sensors["gyro"].temperature_c) == 900
    assert 100 < len(sensors["star_tracker"].tai_s) < 800
