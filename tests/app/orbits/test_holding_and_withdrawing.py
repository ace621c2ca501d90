import math
from dataclasses import replace
from datetime import timedelta

import pytest

from app.flatsat.launch import usual_elements
from telecommands.effects import element_arguments
from telemetry.elements.tle import format_tle


class Orbits:
    """TTU100 with one sound set, a day old."""

    def __init__(self, service):
        self.service, self.path = service, service.add_spacecraft(mission="ttu100")
        self.first = replace(usual_elements(service.store.clock() - timedelta(days=1)), bstar=0.0)
        self.upload(self.first)

    def later(self, hours, ahead_deg=0.0):
        """The same orbit at a later epoch, by SGP4's own secular rates."""
        rates, minutes = self.first.satrec(), hours * 60

        def turned(start_deg, rate_rad_min):
            return round((start_deg + math.degrees(rate_rad_min * minutes)) % 360, 4)

        return replace(
            self.first,
            epoch=self.first.epoch + timedelta(hours=hours),
            raan_deg=turned(self.first.raan_deg, rates.nodedot),
            arg_perigee_deg=turned(self.first.arg_perigee_deg, rates.argpdot),
            mean_anomaly_deg=turned(self.first.mean_anomaly_deg + ahead_deg, rates.mdot),
        )

    def upload(self, *sets):
        text = "\n".join(line for elements in sets for line in format_tle(elements))
        return self.service.upload(f"{self.path}/elements", text).raise_for_status().json()

    def decide(self, number, route, **why):
        self.service.store.clock.advance(seconds=1)
        return self.service.operator.post(f"/elements/{number}/{route}", json=why).raise_for_status().json()

    def get(self, part, **query):
        return self.service.get(f"{self.path}/{part}", **query)

    def statuses(self):
        return [item["status"] for item in sorted(self.get("elements")["items"], key=lambda item: item["id"])]

    def open_alarms(self):
        return self.service.get("/alarms", cleared=False)["items"]

    def forecast(self):
        overview = self.get("overview")["orbit"]["epoch"]
        return self.get("eclipses", start="2026-03-21T01:00Z", days=0.2)["items"], overview

    def uploads(self):
        self.service.operator.post("/schedules/draft_element_uploads/runs")
        self.service.run_jobs(after_s=0)
        return [(command["origin"], command["state"]) for command in self.get("commands")["items"]][::-1]


@pytest.fixture
def orbits(service):
    return Orbits(service)


@pytest.fixture
def linked(service, orbits):
    """Uploads of elements are drafted only for a spacecraft with a link. No gateway runs this one."""
    link = {"spacecraft_id": 1, "url": "udp://127.0.0.1:1", "station": "home"}
    service.admin.post("/links", json=link).raise_for_status()


def test_a_set_that_jumps_is_held_and_changes_nothing(service, orbits, linked):
    before = orbits.forecast()
    receipt = orbits.upload(orbits.later(12, ahead_deg=150))
    assert orbits.forecast() == before
    assert orbits.uploads() == [("elements/1", "draft")]
    (held,) = orbits.get("elements", status="held")["items"]
    assert 13_000 < held["jump_km"] < 13_500
    assert (receipt["added"], receipt["held"]) == (1, 1)
    (alarm,) = orbits.open_alarms()
    for text in (*receipt["warnings"], *orbits.get("orbit")["warnings"], alarm["message"]):
        assert "held" in text
        assert held["jump_warning"] in text

    assert orbits.upload(orbits.later(18))["held"] == 0  # The held set is not what it is compared with.
    assert service.viewer.post("/elements/2/withdrawal").status_code == 403
    orbits.decide(2, "withdrawal")
    assert (orbits.statuses(), orbits.open_alarms()) == (["in_use", "withdrawn", "in_use"], [])


def test_accepting_a_manoeuvre_accepts_the_sets_that_follow_from_it(service, orbits):
    before = orbits.forecast()
    sets = orbits.later(6, ahead_deg=3), orbits.later(12, ahead_deg=150), orbits.later(18, ahead_deg=3)
    assert orbits.upload(*sets)["held"] == 3
    accepted = orbits.decide(2, "acceptance", reason="The drag sail is out")
    assert (accepted["decided_by"], accepted["reason"]) == ("operator", "The drag sail is out")
    assert orbits.decide(2, "acceptance") == accepted
    assert orbits.statuses() == ["in_use", "in_use", "held", "in_use"]
    assert len(orbits.open_alarms()) == 1
    assert orbits.forecast() != before
    entries = service.admin.get("/audit", params={"action": "elements.accept"}).json()["items"]
    assert [entry["subject"] for entry in entries] == ["element_sets/4", "element_sets/2"]


def test_an_earlier_set_is_screened_too_and_a_long_gap_holds_nothing(orbits):
    assert orbits.upload(orbits.later(-6, ahead_deg=20))["held"] == 1
    receipt = orbits.upload(orbits.later(-90 * 24, ahead_deg=20))
    assert (receipt["held"], "90 days apart" in receipt["warnings"][0]) == (0, True)
    through_the_earth = replace(
        orbits.later(1), eccentricity=0.015, mean_motion_rev_day=16.4, mean_anomaly_deg=180
    )
    assert orbits.upload(through_the_earth)["held"] == 1
    assert orbits.get("elements")["items"][0]["jump_km"] is None


def test_a_long_file_cannot_vouch_for_itself(orbits):
    assert orbits.upload(*(orbits.later(k / 4, ahead_deg=150) for k in range(1, 61)))["held"] == 60
    assert len(orbits.open_alarms()) == 1


def test_years_of_history_are_taken_without_a_warning_for_each_set(orbits):
    receipt = orbits.upload(*(orbits.later(-24 * days) for days in range(1, 700)))
    assert (receipt["added"], receipt["held"], receipt["warnings"]) == (699, 0, [])


def test_a_withdrawn_set_stays_on_record_and_out_of_use(orbits):
    before, wrong = orbits.forecast(), orbits.later(12, ahead_deg=150)
    orbits.upload(wrong)
    orbits.decide(2, "acceptance")
    assert orbits.forecast() != before
    assert orbits.decide(2, "withdrawal") == orbits.decide(2, "withdrawal")
    receipt = orbits.upload(wrong)
    assert (receipt["added"], "withdrawn by operator" in receipt["warnings"][0]) == (0, True)
    assert orbits.forecast() == before

    orbits.upload(orbits.later(13, ahead_deg=90))
    orbits.decide(1, "withdrawal")
    assert orbits.statuses() == ["withdrawn", "withdrawn", "held"]  # With nothing to fit, it stays held.
    assert orbits.get("orbit")["ground"] is None
    assert "none in use" in orbits.service.operator.get(f"http://testserver{orbits.path}/setup").text
    orbits.decide(1, "acceptance")
    assert orbits.forecast() == before


def test_unsent_uploads_of_a_withdrawn_set_give_way_to_the_best_that_is_left(service, orbits, linked):
    orbits.uploads()
    orbits.upload(orbits.later(12))
    assert orbits.uploads() == [("elements/1", "cancelled"), ("elements/2", "draft")]
    for elements in (orbits.later(12), orbits.first):
        typed = {"name": "upload_tle", "arguments": element_arguments(elements), "approve": True}
        service.operator.post(f"{orbits.path}/commands", json=typed).raise_for_status()
    orbits.decide(2, "withdrawal")
    assert [state for _, state in orbits.uploads()] == ["cancelled"] * 3 + ["queued"]
    service.operator.post("/commands/4/cancellation").raise_for_status()
    assert orbits.uploads()[4:] == [("elements/1", "draft")]
