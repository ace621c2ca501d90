"""The second half of the diagnosis: why the downlinked attitude disagrees with sound or mended sensors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from telemetry.twin.analysis import Analysis, Screened
from telemetry.twin.diagnosis.attitude_checks import attitude_checks
from telemetry.twin.diagnosis.causes.attitude_lag import attitude_lags
from telemetry.twin.diagnosis.causes.attitude_offset import attitude_offsets
from telemetry.twin.diagnosis.causes.clock_offset import clock_offsets
from telemetry.twin.diagnosis.causes.convention import misreadings
from telemetry.twin.diagnosis.causes.gyro_bias import GyroBias, gyro_biases, unlearnt_biases
from telemetry.twin.diagnosis.causes.gyro_scale import gyro_scales
from telemetry.twin.diagnosis.causes.sensor_axes import sensor_axes
from telemetry.twin.diagnosis.causes.stale_tle import stale_tles
from telemetry.twin.diagnosis.checks import GYRO, Strength, sensor_checks
from telemetry.twin.diagnosis.edges import with_sharp_edges
from telemetry.twin.diagnosis.evidence import Evidence
from telemetry.twin.diagnosis.excerpt import Excerpt, choose_steps, gather
from telemetry.twin.diagnosis.fault import Fault, Wording
from telemetry.twin.diagnosis.of_sensors import SensorDiagnosis
from telemetry.twin.diagnosis.ordinary_flaws import Drivers
from telemetry.twin.diagnosis.selection import Proposer, Selection, select
from telemetry.twin.results import Cause


@dataclass(frozen=True, kw_only=True, eq=False)
class AsFlown(Fault):
    """The onboard filter was given the faulty readings, so its attitude is to be held against those."""

    cause = Cause.UNEXPLAINED
    most_edges = 0

    uncorrected: Screened

    @property
    def causes(self) -> tuple[Cause, ...]:
        return ()

    def correct(self, excerpt: Excerpt) -> Excerpt:
        flown = {(t.name, t.is_roll): t for t in gather(self.uncorrected, excerpt.steps).sensors}
        return replace(
            excerpt, onboard_sensors=tuple(flown.get((t.name, t.is_roll), t) for t in excerpt.onboard_sensors)
        )

    def wording(self, sigma: Floats) -> Wording:
        return Wording("", "", {})


def diagnose_attitude(
    uncorrected: Screened, sensors: SensorDiagnosis, analysis: Analysis, suspect: Flags, excused: Flags
) -> Selection:
    """`suspect` and `excused` flag samples: those that look wrong, and those whose cause is known."""
    timeline, case = analysis.timeline, analysis.case
    noises = {(sensor.name, sensor.is_roll): sensor.noise for sensor in analysis.reference.sensors}
    fresh = tuple(
        replace(sensor, noise=noises[sensor.name, sensor.is_roll]) for sensor in sensors.mended.fresh
    )
    mended, drivers = replace(sensors.mended, fresh=fresh), Drivers(sensors.mended)
    flags = np.zeros((2, len(timeline.tai_s)), dtype=bool)
    flags[:, timeline.samples] = suspect, excused

    def evidence_at(steps: Integers) -> Evidence:
        excerpt = gather(mended, steps)
        excerpt = replace(excerpt, q=np.where(flags[1, steps, None], np.nan, excerpt.q))
        return Evidence.of(excerpt, drivers, [*sensor_checks(excerpt), *attitude_checks(analysis, excerpt)])

    evidence = evidence_at(choose_steps(mended, flags[0] & ~flags[1]))
    proposers: list[Proposer] = [*_against_the_attitude(sensors, evidence)]
    if not case.clock_error:
        proposers.append(partial(clock_offsets, case, far=False))
    if suspect.any():
        proposers.append(partial(misreadings, mended))
        # A filter that is misled by its gyro runs late, or at an angle, and that is no second fault.
        if not any(
            one.is_of_gyro and not isinstance(one.fault, GyroBias) for one in sensors.selection.accepted
        ):
            proposers += [partial(attitude_lags, analysis), attitude_offsets, partial(stale_tles, analysis)]
            proposers.append(partial(unlearnt_biases, analysis, uncorrected.increments.rate_rad_s))
    given: tuple[Fault, ...] = ()
    if sensors.selection.accepted:
        as_flown = AsFlown(uncorrected=uncorrected)
        given = (as_flown,) * (evidence.unfitted([as_flown]).cost < evidence.unfitted([]).cost)
        proposers.append(lambda *_: () if given else (as_flown,))
    return with_sharp_edges(select(Selection.start(evidence, given), proposers, case), mended, evidence_at)


def _against_the_attitude(sensors: SensorDiagnosis, evidence: Evidence) -> Iterator[Proposer]:
    """The causes of those sensors that no other sensor could check."""
    first = sensors.selection.evidence
    checked = {
        index for check in first.checks if not isinstance(check, Strength) for index in check.involves()
    }
    cleared = [sensor.name for index, sensor in enumerate(first.excerpt.sensors) if index in checked]
    if first.excerpt.gyro and GYRO in checked:
        cleared.append(first.excerpt.gyro.name)
    else:
        yield from (gyro_scales, gyro_biases)
    yield partial(sensor_axes, cleared=cleared)
