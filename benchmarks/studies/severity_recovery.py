"""Do known severities and rates come back from incomplete losses, with intervals that cover and uniform p-values?

python -m benchmarks.studies.severity_recovery [SAMPLES]
"""

import math
import sys

import numpy as np

from benchmarks._harness import Targets
from benchmarks.datasets.recorded_losses import DESIGNS, STATISTICS, TRUTHS, recover, uniformity

REPLICATES = 19


def study(targets, design, samples):
    row, lowest = list(DESIGNS).index(design), round(0.95 - 3.5 * math.sqrt(0.95 * 0.05 / samples), 3)
    print(f"\n{design}")
    fitted = []
    for column, family in enumerate(TRUTHS):
        first = (row * len(TRUTHS) + column) * samples
        found = [recover(family, design, seed, REPLICATES) for seed in range(first, first + samples)]
        found = [each for each in found if each.status == "ok"]
        covered = {name: np.mean([abs(each.scores[name]) <= 1.96 for each in found]) for name in found[0].scores}
        shares = ", ".join(f"{name} {share:.0%}" for name, share in covered.items())
        what = f"  {family}, {len(found)} fits ok: 95% intervals cover {shares}; the least"
        targets.at_least(what, min(covered.values()), lowest)
        fitted += found
    for name in STATISTICS:
        p_values = np.array([each.p_values[name] for each in fitted])
        what = f"  {name}: {np.mean(p_values <= 0.05):.1%} rejected at 5%; p-value of their being uniform"
        targets.at_least(what, uniformity(p_values, REPLICATES), 0.001)


def main(samples=100):
    targets = Targets()
    for design in DESIGNS:
        study(targets, design, samples)
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
