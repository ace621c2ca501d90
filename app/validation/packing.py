"""The series of a validation as one NumPy archive, with no pickled object in it."""

import io
from dataclasses import fields

import numpy as np

from telemetry.signals.readings import SensorKind
from telemetry.twin.clock_runs import JoinedValidation
from telemetry.twin.results import Report, Residuals, Samples, Validation


def pack_series(validation: Validation) -> bytes:
    arrays = {name: series for name, series in vars(validation.samples).items() if series is not None}
    arrays["residuals"] = np.array([(each.sensor, each.kind) for each in validation.residuals], dtype=str)
    for index, each in enumerate(validation.residuals):
        arrays[f"residuals_{index}"] = np.stack([each.tai_s, each.angle_deg])
    if isinstance(validation, JoinedValidation):
        arrays["clock_run"] = validation.run
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def unpack_series(report: Report, npz: bytes) -> Validation:
    with np.load(io.BytesIO(npz)) as arrays:
        samples = Samples(
            **{field.name: arrays[field.name] for field in fields(Samples) if field.name in arrays}
        )
        residuals = tuple(
            Residuals(sensor, SensorKind(kind), *arrays[f"residuals_{index}"])
            for index, (sensor, kind) in enumerate(arrays["residuals"].tolist())
        )
        if "clock_run" in arrays:
            return JoinedValidation(report, samples, residuals, arrays["clock_run"])
    return Validation(report, samples, residuals)
