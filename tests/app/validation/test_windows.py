"""A window hides no fault, though it is not validated whole each time, and though it reads a lead-in."""

from datetime import UTC, datetime

import numpy as np
from scipy.spatial.transform import Rotation

from app.archive.service import ingest_frames
from app.spacecraft.service import locked_spacecraft
from app.validation import windows
from onboard_models.simulation.faults import QuaternionConvention
from onboard_models.timescales import unix_from_tai
from telemetry.elements.tle import format_tle
from telemetry.frames.batch import FrameBatch
from tests.app.arc import plain_table
from tests.telemetry.twin.arcs import make_arc


def test_the_newest_readings_are_looked_at_between_whole_runs(service, new_bench, monkeypatch):
    def fly(duration_s):
        """Returns how many samples the window's report has once the usual delay is over, and its verdict."""
        for _ in range(duration_s // 30):
            frames = bench.satellite.advance(30).frames
            with service.store.write() as tx:
                batch = FrameBatch.of(frames, bench.satellite.tai_s)
                ingest_frames(tx, locked_spacecraft(tx, 1), batch, "home")
            service.run_jobs(after_s=30)
        (window,) = service.get(f"{bench.path}/validations")["items"]
        return window["report"]["samples"], window["verdict"]

    monkeypatch.setattr(windows, "LONG_SAMPLES", 50)
    bench = new_bench(mode="sun_pointing")
    service.upload(f"{bench.path}/elements", "\n".join(format_tle(bench.elements))).raise_for_status()
    samples, verdict = fly(90)
    assert (samples >= 50, verdict) == (True, "valid")
    assert fly(240) == (samples, "valid")
    assert service.get("/jobs", kind="validate_newest", status="succeeded")["total"] >= 4
    samples, verdict = fly(90)
    assert (samples > 300, verdict) == (True, "valid")

    bench.satellite.plant(QuaternionConvention(written="conjugate", from_s=420))
    assert fly(90)[1] == "invalid"
    assert [alarm["kind"] for alarm in service.get("/alarms")["items"]] == ["attitude"]


def test_a_window_is_not_valid_by_the_minutes_before_it_and_clears_no_alarm(service, clock):
    """A pass ends well at 06:00. After it comes an attitude each minute, with no sensor to check it by."""
    seconds = np.concatenate([np.arange(0.0, 2400.0), np.arange(2430.0, 16_000.0, 60.0)])
    arc = make_arc("magnetometer gyro", seconds=seconds, start_min=320, rate_dps=0.3)
    wrong = (arc.truth * Rotation.from_rotvec([0, 40, 0], degrees=True)).as_quat(scalar_first=True)
    q = np.where(((seconds < 1200) | (seconds >= 2400))[:, None], wrong, arc.signals.attitude.q)
    sun = arc.truth.inv().apply(arc.around.sun_gcrs) + np.random.default_rng(0).normal(0, 0.01, (len(q), 3))
    sensors = [
        arc.signals.sensors["magnetometer"].values,
        sun,
        np.degrees(arc.signals.sensors["gyro"].values),
    ]
    rows = np.column_stack([unix_from_tai(arc.around.tai_s), *sensors, q])
    rows[seconds >= 2400, 1:10] = np.nan
    clock.now = datetime(2026, 3, 10, 10, tzinfo=UTC)
    path = service.add_spacecraft()
    service.upload(f"{path}/elements", "\n".join(format_tle(arc.orbit))).raise_for_status()
    service.upload(f"{path}/tables", plain_table(rows).content, "arc.csv").raise_for_status()
    service.run_jobs()

    later, earlier = service.get(f"{path}/validations")["items"]
    assert 2 * later["report"]["counts"]["valid"] > later["report"]["samples"]
    assert (earlier["verdict"], later["verdict"], later["report"]["verdict"]) == (
        "invalid",
        *["unverified"] * 2,
    )
    assert [alarm["cleared_at"] for alarm in service.get("/alarms")["items"]] == [None]
