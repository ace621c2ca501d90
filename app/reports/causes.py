"""Each cause that the twin can name, for a reader who has not met it before."""

from typing import NamedTuple

from telemetry.twin.results import Cause


class Told(NamedTuple):
    title: str
    meaning: str


CAUSES = {
    Cause.CLOCK_OFFSET: Told("Clock offset", "The telemetry is tagged with the wrong time."),
    Cause.WRONG_ELEMENTS: Told("Wrong elements", "The ground's elements do not fit the telemetry."),
    Cause.SENSOR_SATURATED: Told("Sensor saturated", "A sensor is at the end of its range."),
    Cause.GYRO_SCALE: Told("Gyro scale", "The gyro reads more or less than the body turns."),
    Cause.ATTITUDE_OFFSET: Told(
        "Attitude offset", "The attitude is a constant turn from that of the sensors."
    ),
    Cause.ATTITUDE_JUMP: Told("Attitude jump", "The attitude takes a step that the body does not."),
    Cause.STUCK_SENSOR: Told("Stuck sensor", "A sensor repeats one reading."),
    Cause.SENSOR_AXES: Told("Sensor axes", "A sensor's axes are swapped or reversed."),
    Cause.MAGNETOMETER_BIAS: Told(
        "Magnetometer bias", "The magnetometer reads a steady field that is not the Earth's."
    ),
    Cause.COIL_INTERFERENCE: Told("Coil interference", "The coils' own field reaches the magnetometer."),
    Cause.FALSE_SUN: Told("False Sun", "A Sun sensor takes something else for the Sun."),
    Cause.QUATERNION_CONVENTION: Told(
        "Quaternion convention", "The quaternion comes in another order or direction than is declared."
    ),
    Cause.WRONG_FRAME: Told("Wrong frame", "The attitude is relative to another frame than is declared."),
    Cause.ATTITUDE_LAG: Told("Attitude lag", "The attitude is that of another time than its tag."),
    Cause.STALE_TLE: Told("Stale TLE", "The elements on board put the spacecraft in the wrong place."),
    Cause.GYRO_BIAS: Told("Gyro bias", "The gyro reads a steady turn that the body does not make."),
    Cause.FROZEN_ATTITUDE: Told("Frozen attitude", "The downlinked attitude has stopped following the body."),
    Cause.REPLAY_MISMATCH: Told(
        "Replay mismatch", "The onboard filter does not do what the mission file says that it does."
    ),
    Cause.FILTER_DIVERGENCE: Told("Filter divergence", "The onboard filter has strayed from sound sensors."),
    Cause.UNEXPLAINED: Told("Unexplained", "Something is wrong, and the twin cannot say what."),
}
