"""An attitude as a CCSDS attitude ephemeris message (504.0-B-1), in KVN.

CCSDS's quaternion from frame A to frame B is the rotation that carries A's axes onto B's. With A
inertial and B the body, that is the Hamilton quaternion which turns body vectors into the inertial
frame: the project's own, with no conjugate. Version 1.0 is written because it states direction and order.
"""

from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from app.reports import kvn
from app.reports.sample_table import batches, iso_times, time_unit
from app.reports.thinning import gaps
from onboard_models.arrays import Floats, Integers
from onboard_models.attitude.series import norms, with_continuous_sign
from onboard_models.errors import InputError
from telemetry.stretches import runs
from telemetry.twin.clock_runs import without_overlaps
from telemetry.twin.results import Samples, Validation

_LONGEST_TURN_DEG = 170.0
"""A reader interpolates the short way round, which is the wrong way from half a turn on."""


def write_aem(validation: Validation, file: BinaryIO) -> None:
    report, samples = validation.report, without_overlaps(validation)
    segments = _segments(samples, report.tolerance_deg)
    if not len(segments):
        raise InputError(
            f"no AEM can be written, as the ground attitude is nowhere known to {report.tolerance_deg:g} deg "
            "(one sigma); write CSV or Parquet, which give each sample's uncertainty, or raise the tolerance"
        )
    remarks = (
        f"The ground attitude, where it is known to {report.tolerance_deg:g} deg (one sigma).",
        f"The verdict on the downlinked attitude is {report.verdict}. {report.summary}",
    )
    for text in _texts(report.provenance.mission or "", remarks, samples.tai_s, samples.q_ground, segments):
        file.write(text.encode("ascii"))


def aem_of(name: str, remarks: Iterable[str], tai_s: Floats, q: Floats, segments: Integers) -> bytes:
    """`segments` has the first and last index of each run to write."""
    return "".join(_texts(name, remarks, tai_s, q, segments)).encode("ascii")


def _texts(name: str, remarks: Iterable[str], tai_s: Floats, q: Floats, segments: Integers) -> Iterator[str]:
    unit, q = time_unit(tai_s), with_continuous_sign(q)
    yield kvn.header("CCSDS_AEM_VERS = 1.0", remarks)
    for first, last in segments:
        yield _metadata(name, *iso_times(tai_s[[first, last]], unit).to_pylist())
        for rows in batches(first, last + 1):
            lines = zip(iso_times(tai_s[rows], unit).to_pylist(), q[rows].tolist(), strict=True)
            yield kvn.lines(*(f"{time} {x: .9f} {y: .9f} {z: .9f} {w: .9f}" for time, (w, x, y, z) in lines))
        yield kvn.lines("DATA_STOP")


def _segments(samples: Samples, max_sigma_deg: float) -> Integers:
    """The first and last index of each run that a reader may interpolate over."""
    usable = np.isfinite(samples.q_ground[:, 0]) & (samples.sigma_deg <= max_sigma_deg)
    turn_deg = norms(samples.rate_dps[:-1]) * np.diff(samples.tai_s)
    return runs(usable, gaps(samples.tai_s) | (turn_deg > _LONGEST_TURN_DEG))


def _metadata(name: str, start: str, stop: str) -> str:
    interpolation = ("INTERPOLATION_METHOD = LINEAR", "INTERPOLATION_DEGREE = 1") if start != stop else ()
    return kvn.lines(
        "",
        "META_START",
        f"OBJECT_NAME = {kvn.value(name)}",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = EARTH",
        f"REF_FRAME_A = {kvn.INERTIAL_FRAME}",
        "REF_FRAME_B = SC_BODY_1",
        "ATTITUDE_DIR = A2B",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {start}",
        f"STOP_TIME = {stop}",
        "ATTITUDE_TYPE = QUATERNION",
        "QUATERNION_TYPE = LAST",
        *interpolation,
        "META_STOP",
        "",
        "DATA_START",
    )
