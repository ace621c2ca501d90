"""A file whose time tags step back, and files that only look as if they did."""

import numpy as np
import pytest

from app.missions.loading import load_mission
from app.reports.aem import write_aem
from app.validation.run import read_tables, validate_files
from onboard_models.timescales import unix_from_tai
from telemetry.clock.steps import split_at_steps
from telemetry.elements.tle import format_tle
from telemetry.input_file import InputFile
from tests.app.arc import plain_table
from tests.telemetry.twin.arcs import make_arc


@pytest.fixture(scope="module")
def flown():
    arc = make_arc("magnetometer gyro", seconds=np.arange(0.0, 3000, 2), rate_dps=0.3)
    field_nt, rate_rad_s = (arc.signals.sensors[name].values for name in ("magnetometer", "gyro"))
    sun = arc.truth.inv().apply(arc.around.sun_gcrs) + np.random.default_rng(0).normal(0, 0.01, (1500, 3))
    sun[arc.around.sunlight < 1] = np.nan
    columns = [unix_from_tai(arc.around.tai_s), field_nt, sun, np.degrees(rate_rad_s), arc.signals.attitude.q]
    return np.column_stack(columns), arc.orbit


def stepped(rows, by_s, first=700):
    rows = rows.copy()
    rows[first:, 0] += by_s
    return rows


def run_lengths(*files):
    runs = split_at_steps(read_tables([plain_table(rows) for rows in files], None))
    return [sum(len(table.tai_s) for table in run) for run in runs]


@pytest.mark.parametrize("by_s", [-300, -301])
def test_each_run_is_judged_apart(flown, by_s, tmp_path):
    rows, orbit = flown
    validation = validate_files([plain_table(stepped(rows, by_s))], orbit, None)
    report = validation.report
    assert (report.samples, report.counts.valid >= 690) == (1500, True)
    assert [finding.cause for finding in report.findings] == ["clock_offset"]
    assert report.findings[0].estimate["offset_s"] == pytest.approx(by_s, abs=15)
    with (tmp_path / "ground.aem").open("wb") as file:
        write_aem(validation, file)
    times = [
        line.split()[0] for line in (tmp_path / "ground.aem").read_text().splitlines() if line[:2] == "20"
    ]
    assert times == sorted(set(times))


def test_steps_are_found_wherever_the_rows_show_them(flown):
    rows, _ = flown
    assert run_lengths(stepped(rows, -20)) == [700, 800]
    assert run_lengths(stepped(rows, -2000)) == [700, 800]
    assert run_lengths(stepped(rows, -300)[::-1]) == [700, 800]
    assert run_lengths(*np.split(stepped(rows, -300), [700])) == [700, 800]
    assert run_lengths(stepped(stepped(rows, -300), -100, 760)) == [700, 60, 740]


def test_rows_that_tell_one_story_are_one_run(flown):
    rows, _ = flown
    assert run_lengths(np.random.default_rng(1).permutation(rows)) == [1500]
    assert run_lengths(np.vstack([rows[:900], rows[600:]])) == [1800]
    assert run_lengths(np.vstack([rows[::2], rows[1::2]])) == [1500]
    assert run_lengths(rows[900:], rows[:900]) == [1500]


def test_the_unsorted_rows_of_lightsail2_are_no_steps(reference_data):
    files = [InputFile.read(path) for path in sorted((reference_data / "flight/lightsail2").glob("*.csv"))]
    assert len(split_at_steps(read_tables(files, load_mission("lightsail2")))) == 1


def test_an_uploaded_table_is_split_in_the_archive_too(service, flown):
    rows, orbit = flown
    path = service.add_spacecraft()
    service.upload(f"{path}/elements", "\n".join(format_tle(orbit))).raise_for_status()
    service.upload(f"{path}/tables", plain_table(stepped(rows, -300)).content).raise_for_status()
    service.run_jobs()
    (window,) = service.get(f"{path}/validations")["items"]
    assert (window["report"]["samples"], window["report"]["counts"]["valid"] >= 690) == (1500, True)
    assert [finding["cause"] for finding in window["report"]["findings"]] == ["clock_offset"]
