from datetime import timedelta

import pytest

from app.validation.run import validate_files
from telemetry.elements.reading import read_elements
from tests.app.arc import simulated_elements, simulated_table

BIAS_NT = [4000, -3000, 2500]
ORBIT = timedelta(minutes=96)
SETTLING = timedelta(minutes=2)


def validation_of(flight, start, duration):
    """Of the telemetry of that span, once it is all in the archive."""
    service, end = flight.service, start + duration

    def has_come():
        return service.get(f"{flight.path}/series", parameter="step", start=end.isoformat())["times"]

    flight.wait(lambda: flight.now() > end, timeout_s=600)
    flight.wait(lambda: service.get(f"{flight.path}/parameters")["total"] and has_come(), 600, jobs=True)
    span = {"start": start.isoformat(), "end": end.isoformat()}
    asked = service.operator.post(f"{flight.path}/validations", json=span).raise_for_status().json()
    path = f"/validations/{asked['id']}"
    flight.wait(lambda: service.get(path)["finished_at"], timeout_s=600, jobs=True)
    return service.get(path)


@pytest.fixture
def compiled_twin():
    """On the fast clock, a finding would grow too old to command by while the kernels compile."""
    validate_files([simulated_table()], read_elements(simulated_elements())[0], None)


@pytest.mark.usefixtures("compiled_twin")
def test_a_magnetometer_bias_is_found_and_mended_and_the_next_orbit_is_valid(fly):
    fault = f"{{kind: magnetometer_bias, bias_nt: {BIAS_NT}}}"
    flight = fly("ttu100", "--attitude-known", "--mode", "sun_pointing", "--fault", fault, speed=250)
    assert flight.command("set_housekeeping", every_s=10)["succeeded"]
    found = validation_of(flight, flight.now(), ORBIT / 3)
    assert (found["verdict"], found["report"]["findings"][0]["cause"]) == ("invalid", "magnetometer_bias")

    fix = flight.service.operator.post(f"/validations/{found['id']}/fix", json={"cause": "magnetometer_bias"})
    sequence = fix.raise_for_status().json()["sequence"]
    for command in sequence["commands"]:
        assert command["state"] == "draft"
        assert command["arguments"]["bias_nt"] == pytest.approx(BIAS_NT, abs=400)
    path = f"/sequences/{sequence['id']}"
    flight.service.admin.post(f"{path}/approval", json={"digest": sequence["digest"]}).raise_for_status()
    flight.wait(
        lambda: all(each["state"] == "verified" for each in flight.service.get(path)["commands"]), 600
    )

    mended = validation_of(flight, flight.now() + SETTLING, ORBIT)
    assert (mended["verdict"], mended["report"]["findings"]) == ("valid", [])
