"""A small run of benchmarks/studies/scaling_recovery.py."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.datasets.consortium import Design, recover
from keelmark.scaling import regress_counts, regress_losses


@pytest.mark.parametrize(
    ("design", "samples"),
    [
        (Design(), 20),
        (Design(truncated=True), 20),
        (Design(under_reported=True), 4),
        (Design(truncated=True, under_reported=True, with_own_losses=True), 8),
    ],
    ids=["scaled", "truncated", "under-reported", "all three, pooled"],
)
def test_known_parameters_come_back_within_their_errors(design, samples):
    found = [recover(design, seed) for seed in range(samples)]
    scores = np.array(
        [[(estimate - truth) / error for truth, estimate, error in each.figures.values()] for each in found]
    )
    assert np.abs(scores.mean(axis=0)).max() < 3.2 / math.sqrt(samples)
    assert np.mean(np.abs(scores) < 1.96) >= 0.87
    assert np.sqrt(np.mean(scores**2)) > 0.65  # or the errors would be too wide to mean anything
    if design.truncated:
        assert np.mean([each.ols_slope for each in found]) < 0.7 * design.slope


def test_the_test_of_a_slope_is_uniform_when_firms_differ_but_not_by_size():
    random, p_values = np.random.default_rng(1), []
    for _ in range(120):
        size = random.normal(size=40)
        firm = random.choice(40, 600, p=np.exp(size) / np.exp(size).sum())
        amounts = random.lognormal(random.normal(0, 0.3, 40)[firm], 1)
        seen = amounts >= 0.5
        fit = regress_losses(amounts[seen], {"size": size[firm[seen]]}, threshold=0.5, firms=firm[seen])
        p_values.append(fit.coefficients.p_values["size"])
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_over_dispersion_test_keeps_its_level():
    random = np.random.default_rng(2)
    size = random.normal(size=200)
    fits = [regress_counts(random.poisson(np.exp(1 + 0.5 * size)), {"size": size}) for _ in range(100)]
    p_values = np.array([fit.over_dispersion_p for fit in fits])
    assert 0.3 < np.mean(p_values < 0.5) < 0.6
    assert stats.kstest(2 * p_values[p_values < 0.5], "uniform").pvalue > 0.01
