import json

import numpy as np
import pytest

from onboard_models.errors import InputError
from telemetry.elements.reading import read_elements
from telemetry.input_file import InputFile
from tests.telemetry.elements.omm import (
    EXPECTED,
    VALUES,
    as_csv,
    as_json,
    as_kvn,
    as_quoted_csv,
    as_quoted_json,
    as_spreadsheet_csv,
    as_xml,
)

every_layout = pytest.mark.parametrize(
    "layout", [as_json, as_quoted_json, as_kvn, as_xml, as_csv, as_quoted_csv, as_spreadsheet_csv]
)


def read(text, encoding="utf-8"):
    return read_elements(InputFile("sat.omm", text.encode(encoding)))


@every_layout
def test_every_layout_gives_the_same_elements(layout):
    first, second = read(layout(VALUES, VALUES | {"NORAD_CAT_ID": "A0056"}))
    assert first == EXPECTED
    assert second.norad_id == 100_056
    assert read(layout(VALUES), "utf-16") == [EXPECTED]


def test_a_nine_digit_number_propagates():
    (elements,) = read(json.dumps(VALUES))
    assert elements.states(np.array([elements.epoch_tai_s])).known.all()


@pytest.mark.parametrize(
    "change",
    [
        {"EPOCH": "2026-032T12:00:00.25Z"},
        {"EPOCH": "2026-02-01 13:00:00.25+01:00"},
        {"INCLINATION": "51.6 [deg]"},
        {"NORAD_CAT_ID": "123456789.0", "EPHEMERIS_TYPE": "0.0"},
        {"OBJECT_NAME": "CUBE\xa0 A\x7f"},
        {"BSTAR": ".45E-4 [1/ER]"},
        {"MEAN_ELEMENT_THEORY": "SGP/SGP4", "REF_FRAME": "teme", "TIME_SYSTEM": "UTC", "EPHEMERIS_TYPE": 0},
    ],
)
def test_other_spellings(change):
    assert read(as_kvn(VALUES | change)) == [EXPECTED]


@every_layout
def test_other_frames_are_refused_in_every_layout(layout):
    with pytest.raises(InputError, match="REF_FRAME is 'EME2000', not TEME"):
        read(layout(VALUES | {"REF_FRAME": "EME2000"}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"MEAN_ELEMENT_THEORY": "SGP4-XP"}, "not SGP4"),
        ({"EPHEMERIS_TYPE": 4}, "ephemeris type"),
        ({"TIME_SYSTEM": "TAI"}, "not UTC"),
        ({"CENTER_NAME": "MOON"}, "not EARTH"),
        ({"INCLINATION": "0.9 [rad]"}, "INCLINATION is in 'rad'"),
        ({"BSTAR": None}, "BSTAR is missing"),
        ({"MEAN_MOTION": float("nan")}, "not a number"),
        ({"MEAN_MOTION_DOT": "1e999"}, "not a number"),
        ({"MEAN_MOTION": 152}, "mean motion in rev/day is 152"),
        ({"ECCENTRICITY": 1}, "eccentricity is 1,"),
        ({"NORAD_CAT_ID": 1_234_567_890}, "up to nine digits"),
        ({"EPOCH": "2026-366T00:00:00"}, "EPOCH is"),
        ({"EPOCH": "2026-02-01 12:00"}, "EPOCH is"),
        ({"EPOCH": "01/02/2026 12:00:00"}, "EPOCH is"),
        ({"epoch": "2026-02-02T12:00:00"}, "EPOCH is given twice"),
    ],
)
def test_refusals_name_the_record(change, message):
    with pytest.raises(InputError, match=f"sat.omm, record 2: .*{message}"):
        read(as_json(VALUES, VALUES | change))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_json(VALUES)[:-9], "line 1, column .* not valid JSON"),
        (as_json(VALUES, 7), "record 2: expected an object"),
        (as_xml(VALUES)[:-9], "not valid XML"),
        ('<!DOCTYPE omm [<!ENTITY a "b">]><omm>&a;</omm>', "declares entities"),
        (as_xml(VALUES).replace("<INCLINATION>", '<INCLINATION units="rad">'), "INCLINATION is in 'rad'"),
        (as_csv(VALUES, VALUES)[:-20], "line 3: this row has 9 cells and the header 11"),
        (as_kvn(VALUES, VALUES)[:-100], "the message at line 14: ARG_OF_PERICENTER is missing"),
        (as_csv(VALUES).split()[0], "no orbital elements"),
    ],
)
def test_damaged_files(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
