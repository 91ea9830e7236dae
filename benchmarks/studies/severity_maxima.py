"""Do fits reach the global maximum on awkward losses, and the same one in any currency unit?

python -m benchmarks.studies.severity_maxima [SAMPLES [FIRST_SEED]]
"""

import math
import sys

import numpy as np

import keelmark as km
from benchmarks._harness import Targets
from benchmarks.yardsticks.plain_fits import FORMULAS, awkward_losses, highest_log_likelihood

TOLERANCE = 0.01  # of log-likelihood


def faults_of(family, losses, unit):
    fit, rescaled = losses.fit(family), losses.fit(family, unit)
    if fit.status != rescaled.status:
        yield f"{fit.status}; but in a unit of {unit:.0e}, {rescaled.status}"
    elif fit.log_likelihood is not None:
        gap = rescaled.log_likelihood + (fit.losses - fit.losses_censored) * math.log(unit) - fit.log_likelihood
        if abs(gap) > TOLERANCE:
            yield f"{fit.status}; {gap:.3f} higher in a unit of {unit:.0e}"
    if family in FORMULAS and fit.log_likelihood is not None:
        gap = highest_log_likelihood(family, losses) - fit.log_likelihood
        if gap > TOLERANCE:
            yield f"{fit.status}; SciPy's search ends {gap:.3f} higher"


def main(samples=24, first_seed=0):
    faults = fits = 0
    for seed in range(first_seed, first_seed + samples):
        losses, unit = awkward_losses(seed), 10 ** np.random.default_rng(seed).uniform(-9, 12)
        for family in km.severity.FAMILIES:
            if family == "log_stable" and seed % 5:
                continue  # it takes as long as all the others
            fits += 1
            for fault in faults_of(family, losses, unit):
                print(f"{family} on {losses.title}: {fault}", flush=True)
                faults += 1
    targets = Targets()
    targets.at_most(f"Faults in {fits:,} fits", faults, 0)
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
