"""Ruin at 5 and 10 years for the four models in Table 4 of Chernobai et al., against a plain numba loop."""

import functools
import math

import keelmark as km
from benchmarks._harness import Targets, peak_memory, timed
from benchmarks.yardsticks import plain_loops as plain
from keelmark.simulation._quantile_table import _table_of

PATHS, CAPITAL, LOADING, HORIZONS, OBSERVED_RATE = 100_000, 1e10, 0.3, (5, 10), 30.875
CASES = {
    "naive lognormal": (plain.LOGNORMAL, km.severity.Lognormal(18.566, 1.123), 0),
    "lognormal": (plain.LOGNORMAL, km.severity.Lognormal(17.357, 1.7643), 0.4275),
    "weibull": (plain.WEIBULL, km.severity.make_severity("weibull", beta=0.0187, tau=0.2656), 0.8212),
    "gpd": (plain.GPD, km.severity.GeneralisedPareto(0.809, 5.34e7), 0.3277),
}


def keelmark(rate, severity, paths):
    _table_of.cache_clear()  # so that every run pays for its tables
    settings = {"initial_capital": CAPITAL, "loading": LOADING, "horizons": HORIZONS, "simulations": paths}
    return km.simulation.ruin(km.frequency.Poisson(rate), severity, **settings)


def main():
    targets = Targets()
    print(f"First call: {timed(lambda: keelmark(1, CASES['gpd'][1], 1))[0]:.2f} s")
    for name, (family, severity, hidden) in CASES.items():
        rate = OBSERVED_RATE / (1 - hidden)
        ours, result = timed(functools.partial(keelmark, rate, severity, PATHS), repeats=12)
        arguments = (family, *severity.parameters.values(), rate, CAPITAL, result.premium, float(HORIZONS[-1]))
        seconds = []
        for loop in (plain.ruin_on_one_core, plain.ruin_on_every_core):
            loop(*arguments, 1)
            taken, times = timed(functools.partial(loop, *arguments, PATHS), repeats=2)
            seconds.append(taken)
        theirs = (times <= HORIZONS[-1]).mean()
        print(
            f"{name}: {ours:.3f} s; the plain loop {seconds[0]:.2f} s, and {seconds[1]:.2f} s on every core "
            f"({seconds[1] / ours:.1f} times). Ruin in 10 years {result.probability[-1]:.4f} against {theirs:.4f}"
        )
        targets.at_least("  Times faster than the plain loop", seconds[0] / ours, 8)
        gap = abs(result.probability[-1] - theirs) / (math.sqrt(2) * result.std_error[-1])
        targets.at_most("  Standard errors apart", gap, 4)
    print(f"Peak memory: {peak_memory():.2f} GB")
    targets.finish()


if __name__ == "__main__":
    main()
