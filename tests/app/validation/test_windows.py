"""A window hides no fault, though it is not validated whole each time, and though it reads a lead-in."""

from datetime import UTC, datetime

import numpy as np
import pytest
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


class Beacons:
    """A spacecraft's rows at these seconds from 05:20, so that 2,400 is the edge of a window."""

    def __init__(self, service, seconds, is_wrong, is_blind):
        arc = make_arc("magnetometer gyro", seconds=seconds, start_min=320, rate_dps=0.3)
        wrong = (arc.truth * Rotation.from_rotvec([0, 40, 0], degrees=True)).as_quat(scalar_first=True)
        q = np.where(is_wrong[:, None], wrong, arc.signals.attitude.q)
        noise = np.random.default_rng(0).normal(0, 0.01, (len(q), 3))
        field_nt, rate_rad_s = (arc.signals.sensors[name].values for name in ("magnetometer", "gyro"))
        sensors = np.hstack(
            [field_nt, arc.truth.inv().apply(arc.around.sun_gcrs) + noise, np.degrees(rate_rad_s)]
        )
        sensors[is_blind] = np.nan
        self._rows = np.column_stack([unix_from_tai(arc.around.tai_s), sensors, q])
        self._service, self._path = service, service.add_spacecraft()
        service.store.clock.now = datetime(2026, 3, 10, 10, tzinfo=UTC)
        service.upload(f"{self._path}/elements", "\n".join(format_tle(arc.orbit))).raise_for_status()

    def upload(self, rows):
        """Returns the windows' verdicts, oldest first, and whether an alarm is open."""
        self._service.upload(f"{self._path}/tables", plain_table(self._rows[rows]).content).raise_for_status()
        self._service.run_jobs()
        found = self._service.get(f"{self._path}/validations")["items"][::-1]
        assert all(each["verdict"] == each["report"]["verdict"] for each in found)
        return [each["verdict"] for each in found], bool(self._service.get("/alarms", cleared=False)["total"])


def test_a_window_is_not_valid_by_the_minutes_before_it(service):
    """A pass ends well at 06:00. After it comes an attitude each minute, with no sensor to check it by."""
    seconds = np.concatenate([np.arange(0.0, 2400.0), np.arange(2430.0, 16_000.0, 60.0)])
    beacons = Beacons(service, seconds, (seconds < 1200) | (seconds >= 2400), seconds >= 2400)
    assert beacons.upload(seconds >= 0) == (["invalid", "unverified"], True)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_a_valid_that_is_withdrawn_no_longer_silences_the_alarm(service, order):
    seconds = np.concatenate([np.arange(0.0, 1500, 2), np.arange(3000, 3010, 2), np.arange(3060, 6600, 60)])
    parts = [seconds < 1500, (seconds >= 3000) & (seconds < 3020), seconds > 3020]
    beacons = Beacons(service, seconds, ~parts[1], parts[2])
    states = {part: beacons.upload(parts[part]) for part in order}
    assert (states[1][0][-1], states[1][1]) == ("valid", False)
    assert states[order[-1]] == (["invalid", "unverified"], True)


def test_late_readings_reach_the_window_that_they_lead_into(service):
    seconds = np.arange(30.0, 4200, 60)
    beacons = Beacons(service, seconds, abs(seconds - 2400) < 60, seconds < 0)
    assert beacons.upload(seconds > 2400) == (["valid"], False)
    assert beacons.upload(seconds < 2400)[0][-1] == "invalid"


def test_a_late_invalid_window_inside_the_span_of_a_cleared_alarm_has_its_own(service):
    parts = [np.arange(start_s, start_s + 600, 2.0) for start_s in (0, 5000, 26_500)]
    seconds = np.concatenate(parts)
    beacons = Beacons(service, seconds, seconds < 20_000, seconds < 0)
    service.store.clock.advance(hours=12)
    beacons.upload(np.isin(seconds, parts[0]))
    assert beacons.upload(np.isin(seconds, parts[2])) == (["invalid", "valid"], False)
    for half in np.split(parts[1], 2):
        assert beacons.upload(np.isin(seconds, half)) == (["invalid", "invalid", "valid"], False)
        assert service.get("/alarms")["total"] == 2
