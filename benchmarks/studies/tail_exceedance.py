"""How often is the default 1-in-200 year exceeded, over light and heavy tails, thresholds and sample sizes?

python -m benchmarks.studies.tail_exceedance [SAMPLES]

Each sample is ten years of synthetic losses. The chance that the next year exceeds the fitted VaR is worked out from
the true distribution, by FFT, and averaged over the samples. It should be 0.5%.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd

import keelmark as km
from benchmarks._harness import Targets
from benchmarks.studies._default_tail import DefaultModel, var_of

YEARS = 10
TRUTHS = {
    "gamma, shape 2": km.severity.Gamma(2, 1),
    "Weibull, shape 0.7": km.severity.Weibull(0.7, 1),
    "lognormal, sigma 1": km.severity.Lognormal(0, 1),
    "lognormal, sigma 2": km.severity.Lognormal(0, 2),
    "Pareto, alpha 2": km.severity.Pareto(2, 1),
    "Pareto, alpha 1.2": km.severity.Pareto(1.2, 1),
}
SHARES_BELOW = (0.5, 0.9, 0.995)
LOSSES = (30, 150, 750)
POINTS = 2**15


def chance_above(frequency, severity, amount):
    grid = km.simulation.annual_distribution(frequency, severity, step=2 * amount / POINTS, points=POINTS)
    return max(1 - grid.probabilities[: POINTS // 2 + 1].sum(), 0.0)


def one_sample(truth, share_below, losses, random):
    threshold = truth.quantile(share_below)
    seen = km.frequency.Poisson(losses / YEARS), km.severity.Truncated(truth, threshold)
    everything = km.frequency.Poisson(losses / YEARS / (1 - share_below)), truth
    amounts = seen[1].tail_quantile(1 - random.random(random.poisson(losses)))
    model = DefaultModel(amounts, random.integers(YEARS, size=amounts.size), YEARS, threshold)
    if model.selection is None:
        return {"refused": 1.0}
    claimed = seen if model.selection.above else everything
    recorded = model.recorded_var()
    earlier = model.earlier_recorded_var()
    whole = None if model.selection.above else chance_above(*everything, model.var(model.selection.fit))
    return {
        "refused": 0.0,
        "recorded": chance_above(*seen, recorded),
        "earlier rule": earlier and chance_above(*seen, earlier),
        "whole": whole,
        "whole, no warning": None if model.is_warned_of() else whole,
        "top of range": chance_above(*claimed, model.highest_var()),
        "recorded only": float(model.selection.above > 0),
        "light family": float(model.selection.fit.family in ("exponential", "gamma")),
        "implausible": float(model.history().is_implausible),
        "ratio": recorded / var_of(*seen),
    }


def summary(samples):
    """In percent, but for the ratios of the recorded part's VaR to the true one."""
    ratios = samples["ratio"].quantile([0.1, 0.5, 0.9]).set_axis(["ratio 10%", "median", "90%"])
    figures = samples.drop(columns="ratio").astype(float)
    errors = 100 * figures[["recorded", "whole"]].sem().add_suffix(" error")
    return pd.concat([100 * figures.mean(), errors, ratios])


def main(samples=15):
    rows = []
    for cell, (name, share_below, losses) in enumerate(product(TRUTHS, SHARES_BELOW, LOSSES)):
        for sample in range(samples):
            found = one_sample(TRUTHS[name], share_below, losses, np.random.default_rng([cell, sample]))
            rows.append({"truth": name, "below": share_below, "losses": losses, **found})
    table = pd.DataFrame(rows).set_index(["truth", "below", "losses"])
    for key in table.index.names:
        print(table.groupby(key, sort=False).apply(summary).round(2).to_string(), end="\n\n")
    overall = summary(table)
    print(overall.round(2).to_string(), end="\n\n")
    targets = Targets()
    targets.at_most("Sound models called implausible, %", overall["implausible"], 5)
    targets.at_most("Recorded part exceeded, %, against the earlier rule", overall["recorded"], overall["earlier rule"])
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
