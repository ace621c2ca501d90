"""A guess of the finder's is written into the mission file, and every verdict that rests on it says so."""

from dataclasses import replace

import pytest

from app.missions.finding import find_mission
from app.missions.loading import parse_mission
from app.validation.run import validate_tables
from onboard_models.errors import InputError
from telemetry.input_file import InputFile
from tests.telemetry.calibration.flights import arc_of, flight_of


def mission_of(text):
    return parse_mission(InputFile("ours.yaml", text.encode()))


def found_in(flight, draft="name: ours\n"):
    return mission_of(find_mission(flight.tables, flight.orbit, mission_of(draft))[1])


def test_a_verdict_says_that_it_rests_on_a_guess_until_better_data_decide_it():
    flight = flight_of(arc_of("magnetometer"))
    start_tai_s = flight.tables[0].tai_s[0]
    quaternion_alone = replace(flight, tables=flight.tables[-1:])
    mission = found_in(quaternion_alone)
    assert mission.mission.undecided == ("attitude",)
    report = validate_tables(quaternion_alone.tables, flight.orbit, mission).report
    assert report.summary.endswith("This rests on an undecided guess at the quaternion's convention.")
    assert "`undecided`" in report.notes[0]

    mission = found_in(flight, mission.text)
    assert mission.mission.undecided == ()
    tables = [table.between(None, start_tai_s + 600) for table in flight.tables]
    assert "undecided" not in validate_tables(tables, flight.orbit, mission).report.summary
    doubted = mission_of(mission.text.replace("undecided: []", "undecided: [magnetometer]"))
    assert "the mounting of magnetometer" in validate_tables(tables, flight.orbit, doubted).report.summary


def test_only_a_signal_can_be_undecided():
    with pytest.raises(InputError, match="'undecided' names 'mag'"):
        mission_of("undecided: [mag]\n")
