"""Writing values and calibrations into a mission file's text."""

from datetime import UTC, datetime

import pytest

from app.missions.calibrating import with_calibration
from app.missions.document import parse_yaml
from app.missions.editing import with_value
from app.missions.loading import bundled_names, load_mission, parse_mission
from onboard_models.errors import InputError
from onboard_models.hardware.mounting import IDENTITY_MATRIX
from onboard_models.hardware.sensors import Gyro
from telemetry.calibration.results import Check, FittedGyro
from telemetry.input_file import InputFile

MARCH, APRIL = datetime(2026, 3, 10, tzinfo=UTC), datetime(2026, 4, 1, tzinfo=UTC)


def gyro_fit(bias_dps, sensor="gyro"):
    check = Check(
        model="bias",
        start=MARCH,
        end=APRIL,
        readings=99,
        outliers=0,
        unit="deg",
        held_out_before=9,
        held_out_after=1,
        sigma_deg=0.1,
    )
    return FittedGyro(
        check=check,
        sensor=sensor,
        bias_dps=(bias_dps, 0, 0),
        bias_sigma_dps=(1, 1, 1),
        matrix=IDENTITY_MATRIX,
        matrix_sigma=IDENTITY_MATRIX,
    )


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "a:\n  b: 1\n"),
        ("# top", "# top\n\na:\n  b: 1\n"),
        ("a:\n    x: 0  # why\n\n# next\nc: 2\n", "a:\n    x: 0  # why\n    b: 1\n\n# next\nc: 2\n"),
        ("a: {x: 0}  # why\n", "a: {x: 0, b: 1}  # why\n"),
        ("a: {}\n", "a: {b: 1}\n"),
        ("a:\nc: 2\n", "a:\n  b: 1\nc: 2\n"),
        ("a:\r\n  b: 0 # °\r\n", "a:\r\n  b: 1 # °\r\n"),
        ("a:\n  b:\n  - 7\n  - 8\nc: 2\n", "a:\n  b: 1\nc: 2\n"),
        ("a:\n  x: |\n    text\nc: 2\n", "a:\n  x: |\n    text\n  b: 1\nc: 2\n"),
        ("c: &c {x: 0}\na:\n  <<: *c\n", "c: &c {x: 0}\na:\n  <<: *c\n  b: 1\n"),
    ],
)
def test_only_the_value_changes(before, after):
    assert with_value(before, ("a", "b"), 1, "m.yaml") == after


@pytest.mark.parametrize("shared", ["{x: [0]}  # why", "\n    x: [0]  # why"])
@pytest.mark.parametrize("name", ["first", "second"])
def test_a_section_that_is_shared_changes_alone(shared, name):
    text = with_value(f"a:\n  first: &c {shared}\n  second: *c\n", ("a", name, "x", 1), 1, "m.yaml")
    assert parse_yaml(text, "m.yaml").data() == {
        "a": {"first": {"x": [0]}, "second": {"x": [0]}, name: {"x": [0, 1]}}
    }
    assert "# why" in text


@pytest.mark.parametrize("name", ["q[0]", "1e5", "null", "a: b # c", 'say "\x1b[2J\n', "Größe \u2028"])
def test_any_name_stays_text(name):
    text = with_value("", ("a", name), [name], "m.yaml", comment=name)
    assert parse_yaml(text, "m.yaml").data() == {"a": {name: [name]}}


def test_versions_add_up_and_one_of_the_same_date_is_replaced():
    text = load_mission("lightsail2").text
    for bias_dps, start in ((1, APRIL), (2, MARCH), (3, APRIL)):
        text = with_calibration(text, gyro_fit(bias_dps), start)
    gyro = parse_mission(InputFile("m.yaml", text.encode())).mission.sensors["gyro"]
    assert [(one.start, one.bias_dps[0]) for one in gyro.calibrations] == [(MARCH, 2), (APRIL, 3)]
    assert gyro.calibration.bias_dps[0] == -0.224
    assert text.startswith(load_mission("lightsail2").text)


def test_every_bundled_gyro_takes_a_calibration_and_keeps_its_comments():
    gyros = [
        (file, name)
        for file in map(load_mission, bundled_names())
        for name, sensor in file.mission.sensors.items()
        if isinstance(sensor, Gyro)
    ]
    assert gyros
    for file, name in gyros:
        text = with_calibration(file.text, gyro_fit(1, name), MARCH)
        assert all(line.partition("#")[2] in text for line in file.text.splitlines())
        assert parse_mission(InputFile("m.yaml", text.encode())).mission.sensors[name].calibrations


def test_an_unknown_sensor_is_refused():
    with pytest.raises(InputError, match="has no sensor 'gyro'"):
        with_calibration("name: x\n", gyro_fit(1), MARCH)
