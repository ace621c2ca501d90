from dataclasses import replace
from datetime import timedelta

from telemetry.elements.reading import read_elements
from telemetry.elements.tle import format_tle
from tests.app.arc import simulated_elements

(ELEMENTS,) = read_elements(simulated_elements())
LATER = replace(ELEMENTS, epoch=ELEMENTS.epoch + timedelta(days=1))
OTHER_OBJECT = replace(ELEMENTS, norad_id=12345)


def tle(*sets):
    return "\n".join(line for elements in sets for line in format_tle(elements))


def test_duplicates_and_other_objects_are_ignored(service, both_databases):
    path = f"{service.add_spacecraft()}/elements"
    assert service.upload(path, tle(ELEMENTS, ELEMENTS)).json() == {
        "added": 1,
        "duplicates": 1,
        "held": 0,
        "warnings": [],
    }
    receipt = service.upload(path, "NAMED\n" + tle(ELEMENTS, OTHER_OBJECT, LATER)).json()
    assert (receipt["added"], receipt["duplicates"]) == (1, 1)
    assert [item["epoch"][:10] for item in service.get(path)["items"]] == ["2026-03-21", "2026-03-20"]


def test_a_refused_file_changes_nothing(service):
    path = f"{service.add_spacecraft(norad_id=99999)}/elements"
    damaged = tle(ELEMENTS, LATER)[:-3] + "777"
    assert service.upload(path, damaged).json()["error"]["details"][0]["place"].startswith("line 4")
    assert service.upload(path, tle(OTHER_OBJECT)).status_code == 422
    assert service.get(path)["total"] == 0


def test_correcting_the_number_sets_the_other_objects_elements_aside(service):
    path = service.add_spacecraft()
    service.upload(f"{path}/elements", tle(OTHER_OBJECT))
    assert "the spacecraft's norad_id" in service.upload(f"{path}/elements", tle(LATER)).text
    service.operator.patch(path, json={"norad_id": LATER.norad_id})
    service.upload(f"{path}/elements", tle(LATER))
    assert [item["norad_id"] for item in service.get(f"{path}/elements")["items"]] == [LATER.norad_id]


def test_a_set_that_jumps_from_the_last_is_kept_with_a_warning(service, both_databases):
    path = f"{service.add_spacecraft()}/elements"
    nudged = replace(ELEMENTS, mean_anomaly_deg=ELEMENTS.mean_anomaly_deg + 0.01)
    moved = replace(ELEMENTS, mean_anomaly_deg=ELEMENTS.mean_anomaly_deg + 2.01)
    assert service.upload(path, tle(ELEMENTS, nudged)).json()["warnings"] == []
    (warning,) = service.upload(path, tle(moved)).json()["warnings"]
    newest, middle, first = service.get(path)["items"]
    assert warning.endswith(newest["jump_warning"])
    assert 230 < newest["jump_km"] < 250  # Two degrees of a low orbit.
    assert (round(middle["jump_km"]), middle["jump_warning"], first["jump_km"]) == (1, None, None)
