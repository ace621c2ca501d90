"""Whether the downlinked attitude differs from the replayed one by more than our ignorance can explain.

What is not known is varied, and the replay run again: the scatter of those runs is the allowance.
"""

import math

import numpy as np

from onboard_models.arrays import Flags, Floats
from telemetry.twin.replay.difference import ORBIT_DOUBTS_S, START_MARGIN, Comparison, Difference, scatter
from telemetry.twin.replay.running import SAME_RAD, Doubt, Replayer

_OF_THE_START = tuple(
    Doubt(bias_axis=axis, covariance_factor=factor) for axis, factor in enumerate((1e-4, 1.0, 1e4))
)
_OF_THE_ORBIT = tuple(Doubt(along_track_s=ahead_s) for ahead_s in ORBIT_DOUBTS_S)
_CONVERGED_RAD = math.radians(0.01)
_SAME_JITTER_RAD = math.radians(5e-5)


def compare(replayer: Replayer, q_downlinked: Floats, orbit_assumed: Flags) -> Comparison:
    q = replayer.run(Doubt())
    start = scatter(q, map(replayer.run, _OF_THE_START if replayer.guessed.any() else ()))
    converged_q = np.where((start.size_rad < _CONVERGED_RAD)[:, None], q, np.nan)
    found = Difference.between(converged_q, q_downlinked)
    differs = found.size_rad > SAME_RAD + START_MARGIN * start.size_rad
    inexplicably = differs & ~orbit_assumed
    if (differs & orbit_assumed).any():
        orbit = scatter(q, map(replayer.run, _OF_THE_ORBIT))
        allowed_rad = _SAME_JITTER_RAD + START_MARGIN * start.jitter_rad
        inexplicably |= differs & found.jitters_beyond(orbit, allowed_rad, SAME_RAD)
    return Comparison(converged_q, found.size_rad, differs, inexplicably)
