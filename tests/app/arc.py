"""A spacecraft in a simple spin, whose reported attitude freezes for ten minutes."""

import io
from datetime import UTC, datetime

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.orbit import ElementSet
from onboard_models.timescales import tai_from_datetime, unix_from_tai
from telemetry.elements.tle import format_tle
from telemetry.input_file import InputFile

DURATION_S = 3600
FROZEN_S = (2100, 2700)

_START = datetime(2026, 3, 20, 12, 30, tzinfo=UTC)
_ORBIT = ElementSet(
    norad_id=99999,
    epoch=_START,
    mean_motion_rev_day=15.1,
    eccentricity=0.001,
    inclination_deg=97.5,
    raan_deg=40.0,
    arg_perigee_deg=0.0,
    mean_anomaly_deg=255.0,
)
_RATE_DPS = np.array([0.2, -0.3, 0.9])
_GYRO_BIAS_DPS = np.array([0.02, -0.01, 0.015])
_HEADER = "time,mag_x_nT,mag_y_nT,mag_z_nT,sun_x,sun_y,sun_z,gyro_x_dps,gyro_y_dps,gyro_z_dps,q_w,q_x,q_y,q_z"


def simulated_elements() -> InputFile:
    return InputFile("simulated.tle", "\n".join(format_tle(_ORBIT)).encode())


def simulated_table(frozen_s: tuple[int, int] = FROZEN_S) -> InputFile:
    """A plain telemetry table at 1 Hz. The attitude holds still over the rows of `frozen_s`."""
    generator = np.random.default_rng(1)

    def noise(sigma: float) -> Floats:
        return generator.normal(0.0, sigma, (DURATION_S, 3))

    elapsed_s = np.arange(DURATION_S, dtype=np.float64)
    around = surroundings_along(_ORBIT, tai_from_datetime(_START) + elapsed_s)
    q_true = series.from_rotation_vectors(elapsed_s[:, None] * np.radians(_RATE_DPS))
    field_body_nt = series.rotate_back(q_true, around.field_gcrs_nt) + noise(150.0)
    sun_body = series.units(series.rotate_back(q_true, around.sun_gcrs) + noise(0.008))
    sun_body[around.sunlight < 1.0] = np.nan
    gyro_dps = _RATE_DPS + _GYRO_BIAS_DPS + noise(0.01)
    q_reported = series.multiply(q_true, series.from_rotation_vectors(noise(np.radians(0.3))))
    q_reported[slice(*frozen_s)] = q_reported[frozen_s[0]]

    return plain_table(
        np.column_stack([unix_from_tai(around.tai_s), field_body_nt, sun_body, gyro_dps, q_reported])
    )


def plain_table(rows: Floats) -> InputFile:
    text = io.StringIO()
    np.savetxt(text, rows, fmt=["%d", *["%.7g"] * 13], delimiter=",", header=_HEADER, comments="")
    return InputFile("simulated.csv", text.getvalue().replace("nan", "").encode())
