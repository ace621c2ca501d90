import re
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from skyfield.api import EarthSatellite, load

from app.reports.causes import CAUSES
from app.spacecraft.models import Spacecraft
from app.web.views.verdict_timeline import verdict_timeline
from telemetry.twin.results import Cause
from tests.app.arc import DURATION_S, FROZEN_S, simulated_elements, simulated_table
from tests.app.web.reading import get


def with_telemetry(service, elements, table):
    path = service.add_spacecraft()
    service.upload(f"{path}/elements", elements).raise_for_status()
    service.upload(f"{path}/tables", table, "arc.csv").raise_for_status()
    service.run_jobs()
    return path


def angles_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.sum(a * b, axis=1)))


@pytest.mark.parametrize("name", ["clean", "clock"])
def test_the_scene_agrees_with_readings_made_by_other_code(service, reference_data, name):
    """With the clock minutes off, the scene is of the tagged time, whose readings are in another row."""
    folder = reference_data / "synthetic"
    path = with_telemetry(service, (folder / "orbit.tle").read_bytes(), (folder / f"{name}.csv").read_bytes())
    newest = service.get(f"{path}/validations")["items"][0]
    scene = get(service.viewer, f"/validations/{newest['id']}/scene.json").json()
    moments = [moment for moment in scene["moments"] if moment["reference"]]
    assert len(moments) > 1000
    table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    unix_s = np.array([datetime.fromisoformat(time).timestamp() for time in table["time"]])
    findings = service.get(f"/validations/{newest['id']}")["report"]["findings"]
    unix_s -= sum(finding["estimate"].get("offset_s", 0) for finding in findings)
    rows = {
        column: np.interp([moment["unix_s"] for moment in moments], unix_s, table[column])
        for column in table.dtype.names
        if column.startswith(("mag", "sun"))
    }
    into_body = Rotation.from_quat([moment["reference"] for moment in moments], scalar_first=True).inv()

    def drawn(direction):
        return np.array([moment[direction] for moment in moments])

    for direction, column, noise_deg in (("field", "mag_{}_nT", 1.0), ("sun", "sun_{}", 2.5)):
        read = np.column_stack([rows[column.format(axis)] for axis in "xyz"])
        assert np.nanmedian(angles_deg(into_body.apply(drawn(direction)), read)) < noise_deg
    assert np.mean((drawn("sunlight") < 0.5) == np.isnan(rows["sun_x"])) > 0.99
    if name == "clean":
        satellite = EarthSatellite(*(folder / "orbit.tle").read_text().splitlines()[-2:])
        times = [datetime.fromtimestamp(time, UTC) for time in drawn("unix_s")[::100]]
        state = satellite.at(load.timescale().from_datetimes(times))
        assert angles_deg(drawn("nadir")[::100], -state.position.km.T).max() < 0.01
        assert angles_deg(drawn("velocity")[::100], state.velocity.km_per_s.T).max() < 0.01


def test_the_timeline_shows_when_the_attitude_was_wrong_and_nothing_where_none_was_heard(service, clock):
    path = with_telemetry(service, simulated_elements().content, simulated_table().content)
    with service.store.read() as tx:
        timeline = verdict_timeline(tx, tx.get(Spacecraft, 1), datetime(2026, 3, 20, 18, tzinfo=UTC), 6)

    def minutes(status):
        """From the first sample, at 12:30, to where the lane first rises and last falls."""
        _, *edges, _ = re.findall(r"H\d+|M", timeline.lanes[status])
        return int(edges[0][1:]) - 30, int(edges[-1][1:]) - 30

    assert minutes("valid") == (0, DURATION_S / 60)
    assert minutes("invalid") == (FROZEN_S[0] / 60, FROZEN_S[1] / 60)
    (window,), (found,) = timeline.windows, timeline.findings
    assert (window.left, window.width) == pytest.approx((100 * 30 / 360, 100 * 60 / 360), abs=0.01)
    assert (found.left, found.width) == pytest.approx((100 * 65 / 360, 100 * 10 / 360), abs=0.1)

    clock.advance(days=40)
    text = get(service.viewer, path).text
    assert ("when last judged" in text, "100 % valid" in text, 'id="window-1"' in text) == (True, True, True)
    assert "has been validated" in get(service.viewer, path, hours=720, end="2026-01-01").text
    assert get(service.viewer, path, hours=5).status_code == 422
    assert len(get(service.viewer, "/validations/1/scene.json", start="2030-01-01").json()["moments"]) == 1


def test_a_validation_or_a_fit_with_no_orbit_says_what_to_do(service):
    path = service.add_spacecraft()
    service.upload(f"{path}/tables", simulated_table().content, "arc.csv").raise_for_status()
    service.operator.post(f"{path}/calibrations", json={"subject": "gyro"}).raise_for_status()
    service.run_jobs()
    for listing in ("validations", "calibrations"):
        assert "failed" in get(service.viewer, f"{path}/{listing}", automatic=True).text
    for part in (path, "/validations/1", "/calibrations/1"):
        text = get(service.viewer, part).text
        assert "orbit is not known" in text
        assert f'href="{path}/setup">' in text.partition("</nav>\n</header>")[2]


def test_every_cause_has_its_words():
    assert CAUSES.keys() == set(Cause)
