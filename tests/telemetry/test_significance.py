"""The one test's prices and weights, against SciPy's distributions and against drawn noise."""

import numpy as np
import pytest
from scipy import stats

from telemetry import significance


@pytest.mark.parametrize("parameters", [1, 3, 9])
@pytest.mark.parametrize("trials", [1, 47])
def test_chance_exceeds_a_price_less_often_than_the_stated_rate_and_not_far_less(parameters, trials):
    allowed = significance.FALSE_ALARM_RATE / 20 / trials
    assert allowed / 1000 < stats.chi2.sf(significance.price(parameters, trials), parameters) < allowed


@pytest.mark.parametrize("dof", [1, 2, 3])
def test_the_cost_has_the_tails_of_students_t(dof):
    knee = dof + 3
    student = stats.multivariate_t(np.zeros(dof), np.eye(dof) * knee / 3, df=3)
    sizes = np.array([0.5, 2.0, 30.0])
    expected = -2 * (student.logpdf(np.outer(sizes, np.eye(dof)[0])) - student.logpdf(np.zeros(dof)))
    assert significance.cost(sizes**2, dof) == pytest.approx(expected)


def test_the_effective_number_of_samples_gives_the_variance_of_a_mean():
    rng, tai_s = np.random.default_rng(0), np.arange(0.0, 30_000, 10)
    slow = np.repeat(rng.normal(0, 0.5, (2000, 100)), 30, axis=1)
    means = (slow + rng.normal(0, 1.0, slow.shape)).mean(axis=1)
    weights = significance.effective_weights(tai_s, np.ones(len(tai_s)), np.full(len(tai_s), 0.5))
    assert np.var(means) == pytest.approx(1.25 / weights.sum(), rel=0.1)
