"""What a validation gives: the report that scripts read, and the series behind it."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum, StrEnum

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, JsonValue

from onboard_models.arrays import Floats
from onboard_models.timescales import datetime_from_tai
from telemetry.signals.readings import SensorKind
from telemetry.table import SetAside


class Status(IntEnum):
    """What is known of one sample. Tables and reports write the name in lower case."""

    VALID = 0
    PARTIAL = 1
    INVALID = 2
    UNVERIFIED = 3


class Verdict(StrEnum):
    VALID = "valid"
    INVALID = "invalid"
    UNVERIFIED = "unverified"


class Cause(StrEnum):
    """In the order in which one can bring about the next."""

    CLOCK_OFFSET = "clock_offset"
    WRONG_ELEMENTS = "wrong_elements"
    STUCK_SENSOR = "stuck_sensor"
    SENSOR_SATURATED = "sensor_saturated"
    SENSOR_AXES = "sensor_axes"
    GYRO_SCALE = "gyro_scale"
    MAGNETOMETER_BIAS = "magnetometer_bias"
    COIL_INTERFERENCE = "coil_interference"
    FALSE_SUN = "false_sun"
    QUATERNION_CONVENTION = "quaternion_convention"
    WRONG_FRAME = "wrong_frame"
    ATTITUDE_LAG = "attitude_lag"
    ATTITUDE_OFFSET = "attitude_offset"
    STALE_TLE = "stale_tle"
    GYRO_BIAS = "gyro_bias"
    FROZEN_ATTITUDE = "frozen_attitude"
    ATTITUDE_JUMP = "attitude_jump"
    REPLAY_MISMATCH = "replay_mismatch"
    FILTER_DIVERGENCE = "filter_divergence"
    UNEXPLAINED = "unexplained"


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Counts(_Record):
    valid: int
    partial: int
    invalid: int
    unverified: int


class Spread(_Record):
    median: float
    p95: float
    max: float


def spread_of(values: Floats, decimals: int = 4) -> Spread | None:
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    median, p95, largest = np.percentile(values, [50, 95, 100], overwrite_input=True).round(decimals).tolist()
    return Spread(median=median, p95=p95, max=largest)


class ReplayState(StrEnum):
    MATCHED = "matched"
    MISMATCH = "mismatch"
    INCONCLUSIVE = "inconclusive"
    """Too little is known of what was on board to tell."""
    TOO_SPARSE = "too_sparse"
    NO_ESTIMATOR = "no_estimator"


class Replay(_Record):
    """The mission's own estimator, run on the downlinked readings, against the downlinked attitude."""

    state: ReplayState
    reason: str
    samples: int = 0
    """How many were compared."""
    difference_deg: Spread | None = None
    assumptions: tuple[str, ...] = ()
    estimator: str | None = None
    """The file of a team's own estimator, and the start of its SHA-256."""


NO_REPLAY = Replay(state=ReplayState.NO_ESTIMATOR, reason="No mission file describes the onboard estimator.")


class ResidualFall(_Record):
    """One check's residual over a finding's stretch, without and with its correction."""

    check: str
    before_deg: float
    after_deg: float | None
    """Null if the correction sets the readings aside. Both are RMS. The field's strength counts 1 % as 0.57
    deg."""


class ResidualSeries(_Record):
    """Some of the residuals of the check that shows a finding best, to plot."""

    check: str
    unix_s: tuple[float, ...]
    before_deg: tuple[float | None, ...]
    after_deg: tuple[float | None, ...]
    """Null where the correction sets the reading aside."""


class RunnerUp(_Record):
    cause: Cause
    statistic: float
    threshold: float


class CauseTest(_Record):
    """Why a cause was named: its likelihood ratio, as twice the logarithm, and what it had to exceed."""

    statistic: float
    threshold: float
    residuals: tuple[ResidualFall, ...] = ()
    series: ResidualSeries | None = None
    runner_up: RunnerUp | None = None
    """The best of the other causes that were tried."""

    @classmethod
    def of(cls, statistic: float, threshold: float) -> "CauseTest":
        return cls(statistic=round(statistic, 1), threshold=round(threshold, 1))


class Finding(_Record):
    cause: Cause
    start: datetime
    end: datetime
    estimate: dict[str, JsonValue]
    evidence: str
    advice: str
    test: CauseTest | None = None
    """None for what is left when no cause fits."""

    def tested(self, test: CauseTest | None) -> "Finding":
        return self.model_copy(update={"test": test})


def finding(
    cause: Cause, start_tai_s: float, end_tai_s: float, evidence: str, advice: str, **estimate: JsonValue
) -> Finding:
    start, end = datetime_from_tai(start_tai_s), datetime_from_tai(end_tai_s)
    return Finding(cause=cause, start=start, end=end, estimate=estimate, evidence=evidence, advice=advice)


class SensorUse(_Record):
    """How one sensor entered the ground attitude."""

    name: str
    kind: SensorKind
    readings: int
    used: int
    noise: float | None
    """One sigma, as the ground estimate weighted it."""
    noise_unit: str


class Provenance(_Record):
    """What a result rests on."""

    mission: str | None = None
    mission_revision: str | None = None
    """The start of the SHA-256 of the mission file's text."""
    orbit: tuple[str, ...] = ()
    field_model: str = ""


class Report(_Record):
    verdict: Verdict
    summary: str
    """The reason for the verdict and, for a valid arc, the samples that are not."""
    samples: int
    start: datetime
    end: datetime
    tolerance_deg: float
    counts: Counts
    error_deg: Spread | None
    field_residual_deg: Spread | None
    sun_residual_deg: Spread | None
    findings: tuple[Finding, ...]
    """Root cause first."""
    replay: Replay = NO_REPLAY
    sensors: tuple[SensorUse, ...]
    set_aside: tuple[SetAside, ...]
    notes: tuple[str, ...]
    provenance: Provenance
    nadir_residual_deg: Spread | None = None
    tracker_residual_deg: Spread | None = None


@dataclass(frozen=True)
class Samples:
    """One row a sample. NaN where a value cannot be had."""

    tai_s: Floats
    q_ground: Floats
    sigma_deg: Floats
    """The ground attitude's uncertainty: the root of the sum of its three variances."""
    q_downlinked: Floats
    """In the same convention as `q_ground`."""
    error_deg: Floats
    status: NDArray[np.uint8]
    rate_dps: Floats
    """The body rate as the ground estimates it, (n, 3)."""
    sunlight: Floats
    q_replayed: Floats | None = None
    """What the mission's own estimator makes of the readings, if they could be replayed."""


@dataclass(frozen=True)
class Residuals:
    """The angles between one sensor's readings and its model turned by the downlinked attitude."""

    sensor: str
    kind: SensorKind
    tai_s: Floats
    angle_deg: Floats


@dataclass(frozen=True)
class Validation:
    report: Report
    samples: Samples
    residuals: tuple[Residuals, ...]
