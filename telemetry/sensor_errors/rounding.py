"""The step to which readings were rounded, as the readings themselves show it."""

import numpy as np

from onboard_models.arrays import Floats

_NOTHING = 1e-12
_SEVERAL = 3


def resolution(changes: Floats) -> float:
    """The smallest change that was seen in any one number, or zero if nothing changed."""
    sizes = np.abs(changes)
    return float(sizes.min(where=sizes > _NOTHING, initial=sizes.max(initial=0.0)))


def rounding_step(values: Floats, coarsest: float) -> float:
    """The step of rows of readings, and at most `coarsest`.

    A sensor that repeats itself now and then shows it in the least that a whole row moves, which a mounting
    or a normalisation does not hide. One that does not shows it in the least change of any one number.
    """
    changes = np.diff(values, axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->i", changes, changes))
    separate_repeats = np.sum((lengths[1:] == 0) & (lengths[:-1] > 0))
    least = resolution(lengths if separate_repeats >= _SEVERAL else changes)
    return min(least, coarsest) if least > _NOTHING else coarsest
