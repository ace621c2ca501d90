"""What a mission states that it knows of a sensor. Each value is one sigma, after its calibration."""

from pydantic import Field, NonNegativeFloat

from onboard_models.spec import Spec


class SensorAccuracy(Spec):
    alignment_deg: float | None = Field(default=None, ge=0.0, le=90.0)
    """Of its mounting, about each axis."""
    timing_s: NonNegativeFloat | None = None
    """Of the time of a reading, once `latency_s` is allowed for."""


class _ScaleAccuracy(SensorAccuracy):
    scale: float | None = Field(default=None, ge=0.0, le=1.0)
    """Of its scale on each axis, as a fraction."""


class MagnetometerAccuracy(_ScaleAccuracy):
    bias_nt: NonNegativeFloat | None = None
    """Of its bias on each axis."""
    drift_nt: NonNegativeFloat | None = None
    """How far the temperature moves its bias over an orbit."""
    panel_field_nt: NonNegativeFloat | None = None
    """The field that the currents of a fully lit solar panel make at the sensor."""


class GyroAccuracy(_ScaleAccuracy):
    bias_dps: NonNegativeFloat | None = None
    """Of its bias on each axis."""
    drift_dps: NonNegativeFloat | None = None
    """How far the temperature moves its bias over an orbit."""


class SunAccuracy(SensorAccuracy):
    albedo: float | None = Field(default=None, ge=0.0, le=1.0)
    """The share of the Earth's light that it takes for the Sun's."""


class PhotodiodeAccuracy(SunAccuracy, _ScaleAccuracy):
    pass
