"""The one test by which a hypothesis is accepted: a likelihood ratio against a price.

Costs are minus twice a log-likelihood. A hypothesis *gains* the cost that it takes away, and is accepted
when it gains more than its price.
"""

import math

import numpy as np

from onboard_models.arrays import Floats

FALSE_ALARM_RATE = 0.01
"""At most this share of healthy arcs has some hypothesis accepted, if the error model holds."""

_HYPOTHESES = 20
"""The rate is shared among about this many causes."""
_TAIL_DEGREES = 3.0
"""Of Student's t. Real residuals have outliers, and a gross one should cost only its logarithm."""
CORRELATION_S = 300.0
"""What the models leave out, such as a storm or a cloud bank, changes in about this time in low orbit."""


def price(parameters: int = 0, trials: float = 1.0) -> float:
    """The gain that chance exceeds at the false-alarm rate, with free parameters and the best of many trials.

    It is Laurent and Massart's bound on the tail of chi-squared (Annals of Statistics 28, 2000, lemma 1).
    """
    rarity = math.log(_HYPOTHESES * max(trials, 1) / FALSE_ALARM_RATE)
    return parameters + 2 * math.sqrt(parameters * rarity) + 2 * rarity


def cost(chi_squared: Floats, dof: Floats | float) -> Floats:
    """Of residuals with `dof` components each, under Student's t."""
    knee = dof + _TAIL_DEGREES
    costs: Floats = knee * np.log1p(chi_squared / knee)
    return costs


def cost_slope(chi_squared: Floats, dof: Floats | float) -> Floats:
    """The weights with which least squares minimises `cost`."""
    slopes: Floats = 1 / (1 + chi_squared / (dof + _TAIL_DEGREES))
    return slopes


def effective_weights(tai_s: Floats, white: Floats, slow: Floats) -> Floats:
    """What share of an independent sample each residual is. Their sum is the effective number of samples.

    Of m residuals within one correlation time, the mean has the variance white^2 / m + slow^2.
    """
    half_s = CORRELATION_S / 2
    together = np.searchsorted(tai_s, tai_s + half_s) - np.searchsorted(tai_s, tai_s - half_s)
    weights: Floats = (white**2 + slow**2) / (white**2 + together * slow**2)
    return weights
