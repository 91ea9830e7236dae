"""Do known parameters come back from scaled, truncated and under-reported losses, with honest intervals and tests?

python -m benchmarks.studies.scaling_recovery [SAMPLES]
"""

import math
import sys

import numpy as np
from scipy import stats

from benchmarks._harness import Targets
from benchmarks.datasets.consortium import Design, recover
from keelmark.scaling import regress_losses

DESIGNS = {
    "scaled": Design(),
    "scaled, truncated": Design(truncated=True),
    "scaled, under-reported": Design(under_reported=True),
    "all three": Design(truncated=True, under_reported=True),
    "all three, pooled with own losses": Design(truncated=True, under_reported=True, with_own_losses=True),
}
NO_EFFECTS = Design(truncated=True, under_reported=True, slope=0.0, shape=math.inf)
OTHER_SHAPES = {"Weibull, shape 0.5": stats.weibull_min(0.5), "GPD, xi 0.7": stats.genpareto(0.7)}


def slopes(losses, seed):
    random = np.random.default_rng(seed)
    size = random.normal(size=3000)
    amounts, threshold = losses.rvs(size.size, random_state=random) * np.exp(0.3 * size), losses.median()
    seen = amounts >= threshold
    fits = (
        regress_losses(amounts[seen], {"size": size[seen]}, method=method, threshold=threshold)
        for method in ("truncated", "ols")
    )
    return [fit.coefficients.estimates["size"] for fit in fits]


def coverage(targets, title, samples):
    first, lowest = list(DESIGNS).index(title) * samples, 0.95 - 3 * math.sqrt(0.95 * 0.05 / samples)
    found = [recover(DESIGNS[title], seed) for seed in range(first, first + samples)]
    print(f"\n{title}: mean slope by plain OLS {np.mean([each.ols_slope for each in found]):.3f}")
    for name in found[0].figures:
        truth, estimates, errors = np.transpose([each.figures[name] for each in found])
        covered = np.mean(np.abs(estimates - truth) <= 1.96 * errors)
        what = f"  {name}: truth {truth[0]:,.4g}, mean {estimates.mean():,.4g}; 95% intervals cover"
        targets.at_least(what, covered, round(lowest, 3))


def under_the_null(targets, samples):
    print("\nall three, with no effect of size on a loss and no over-dispersion")
    found = [recover(NO_EFFECTS, len(DESIGNS) * samples + seed, goodness=True) for seed in range(samples)]
    for name in found[0].p_values:
        p_values = np.array([each.p_values[name] for each in found])
        # The over-dispersion test is one-sided: half its p-values are 1, and the rest uniform below one half.
        uniform = 2 * p_values[p_values < 0.5] if name == "over-dispersion" else p_values
        what = f"  {name}: {np.mean(p_values <= 0.05):.1%} rejected at 5%; p-value of their being uniform"
        targets.at_least(what, stats.kstest(uniform, "uniform").pvalue, 0.001)


def other_shapes(samples):
    print("\nslope 0.3 where the losses are not lognormal and half are below the threshold")
    for title, losses in OTHER_SHAPES.items():
        truncated, ols = np.mean([slopes(losses, seed) for seed in range(samples)], axis=0)
        print(f"  {title}: mean slope {truncated:.3f} by the truncated regression, {ols:.3f} by plain OLS")


def main(samples=50):
    targets = Targets()
    for title in DESIGNS:
        coverage(targets, title, samples)
    under_the_null(targets, samples)
    other_shapes(samples)
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
