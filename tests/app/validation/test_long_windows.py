"""A long window that live telemetry adds to is not validated whole each time, and hides no fault for that."""

from app.archive.service import ingest_frames
from app.spacecraft.service import locked_spacecraft
from app.validation import windows
from onboard_models.simulation.faults import QuaternionConvention
from telemetry.elements.tle import format_tle
from telemetry.frames.batch import FrameBatch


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
