"""What the model of a magnetometer's errors says of a fit to the field's strength."""

from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.environment.surroundings import surroundings_along
from telemetry.calibration.fitting import ErrorBudget
from telemetry.calibration.flight import FlightTelemetry
from telemetry.sensor_errors.conditions import Conditions, lagged_warmth, measured_warmth, thermal_grid_s
from telemetry.sensors.magnetometer import MAGNETOMETER
from telemetry.signals.readings import Readings, SensorKind
from telemetry.stretches import cadence_s, nearest

_FITTED = {"bias", "scale", "soft iron"}


def field_budget_nt(strength_nt: Floats, noise_nt: float | None = None) -> ErrorBudget:
    """With no stated noise, that which is usual."""
    model = MAGNETOMETER.errors
    return ErrorBudget(noise_nt or model.noise, model.least_systematic_rad * float(np.mean(strength_nt)))


@dataclass(frozen=True)
class FieldErrors:
    """Of one magnetometer on one flight."""

    flight: FlightTelemetry
    readings: Readings
    """With what the mission states of its noise and accuracy."""

    def unfitted_nt(self, tai_s: Floats, field_nt: Floats) -> Floats:
        """What the flaws that no calibration fits add to the strength: a column for one sigma of each term.

        `field_nt` may be in the sensor's frame, as a flaw's prior is the same along every axis.
        """
        around = self.flight.around(tai_s)
        conditions = Conditions(
            tai_s,
            field_nt,
            lambda: around,
            lambda: np.zeros_like(field_nt),  # A reading that is late has only turned.
            lambda: self._sun(tai_s),
            lambda: self._warmth(tai_s),
        )
        columns = [
            np.einsum(
                "nk,nkp->np",
                series.units(around.field_gcrs_nt if flaw.of_target else field_nt),
                flaw.basis(conditions, self.readings.accuracy),
            )
            for flaw in MAGNETOMETER.errors.flaws
            if flaw.name not in _FITTED
        ]
        errors_nt: Floats = np.nan_to_num(np.hstack(columns))
        return errors_nt

    def _sun(self, tai_s: Floats) -> Floats:
        for name in self.flight.names_of(SensorKind.SUN_SENSOR):
            if len((sun := self.flight.signals.sensors[name]).tai_s):
                rows = nearest(sun.tai_s, tai_s)
                is_read = np.abs(sun.tai_s[rows] - tai_s) <= cadence_s(sun.tai_s)
                return np.where(is_read[:, None], sun.values[rows], 0.0)
        return np.zeros((len(tai_s), 3))

    def _warmth(self, tai_s: Floats) -> Floats:
        temperature_c = self.readings.temperature_c
        if temperature_c is not None and (sent := np.isfinite(temperature_c)).any():
            then_c = np.interp(tai_s, self.readings.tai_s[sent], temperature_c[sent])
            return measured_warmth(then_c, float(np.mean(then_c)))
        grid_s = thermal_grid_s(tai_s)
        lagged = lagged_warmth(surroundings_along(self.flight.orbit, grid_s).sunlight)
        return np.column_stack([np.interp(tai_s, grid_s, column) for column in lagged.T])
