"""One model, Poisson(200) lognormal, as each tool would be asked for it. Each is measured in a process of its own.

The peers run in `.venv-peers`, or under the Python that KEELMARK_PEERS names, so each imports only what it needs.
"""

import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks._harness import fastest, peak_memory, timed

RATE, MU, SIGMA, YEARS, LEVEL = 200, 10.0, 1.5, 100_000, 0.995
GRID_END = 2.0**28
ROOT = Path(__file__).parents[2]
PEERS = {"gemact": "gemact", "proteus": "proteus-actuarial-library", "aggregate_fft": "aggregate"}


def keelmark():
    import keelmark as km
    from keelmark.simulation._quantile_table import _table_of

    def run(seed):
        _table_of.cache_clear()  # so that every run pays for its table
        model = km.frequency.Poisson(RATE), km.severity.Lognormal(MU, SIGMA)
        return km.simulation.annual_losses(*model, simulations=YEARS, seed=seed)

    return run, _var_of_years


def floor():
    from benchmarks.yardsticks.plain_loops import bits_alone

    return (lambda seed: bits_alone(RATE, YEARS, seed)), lambda _: math.nan


def numpy():
    import numpy as np

    def run(seed):
        random = np.random.default_rng(seed)
        counts = random.poisson(RATE, YEARS)
        losses = random.standard_normal(counts.sum())  # in place, this is faster than random.lognormal
        losses *= SIGMA
        losses += MU
        return np.add.reduceat(np.exp(losses, out=losses), counts.cumsum() - counts)

    return run, _var_of_years


def gemact():
    from gemact import Frequency, LossModel, Severity

    def run(seed):
        return LossModel(
            frequency=Frequency(dist="poisson", par={"mu": RATE}),
            severity=Severity(dist="lognormal", par={"scale": math.exp(MU), "shape": SIGMA}),
            aggr_loss_dist_method="mc",
            n_sim=YEARS,
            random_state=seed,
        )

    return run, lambda model: model.ppf(LEVEL)


def proteus():
    from pal import distributions, set_random_seed
    from pal.frequency_severity import FrequencySeverityModel

    def run(seed):
        set_random_seed(seed)
        model = FrequencySeverityModel(distributions.Poisson(RATE), distributions.LogNormal(MU, SIGMA))
        return model.generate(YEARS).aggregate().values

    return run, _var_of_years


def keelmark_fft(log2):
    import keelmark as km

    def run(_):
        model = km.frequency.Poisson(RATE), km.severity.Lognormal(MU, SIGMA)
        result = km.simulation.annual_distribution(*model, step=GRID_END / 2**log2, points=2**log2)
        assert result.matches_moments  # aggregate's update works out its moments too
        return result

    return run, lambda result: result.value_at_risk(LEVEL).value


def aggregate_fft(log2):
    from aggregate import build

    model = build(f"agg bench {RATE} claims sev {math.exp(MU)!r} * lognorm {SIGMA} poisson", update=False)

    def run(_):
        model.update(log2=log2, bs=GRID_END / 2**log2)
        return model

    return run, lambda model: model.q(LEVEL)


def _var_of_years(years):
    return sorted(years)[round(LEVEL * YEARS) - 1]


def measure(name, repeats, *arguments, cache=None):
    """The contender's first, best and processor times in seconds, VaR, peak memory in GB, and a peer's version."""
    python = os.environ.get("KEELMARK_PEERS", ROOT / ".venv-peers/bin/python") if name in PEERS else sys.executable
    if not Path(python).exists():
        sys.exit(f"{python} is missing. Run `make bench`, which installs the peers from benchmarks/peers.txt.")
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    with tempfile.TemporaryDirectory() as folder:  # the peers write logs and settings where they run
        command = [python, "-m", __name__, name, *map(str, (repeats, *arguments))]
        ended = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment | {"HOME": folder})
    if ended.returncode:
        sys.exit(f"{name} failed:\n{ended.stderr[-2000:]}")
    return json.loads(ended.stdout.splitlines()[-1])


if __name__ == "__main__":
    name, repeats, *arguments = sys.argv[1:]
    run, var_of = globals()[name](*map(int, arguments))
    seeds = itertools.count(1)
    first, result = timed(lambda: run(next(seeds)))
    var = float(var_of(result))
    del result
    best, processor = fastest(lambda: run(next(seeds)), repeats=int(repeats))
    release = version(PEERS[name]) if name in PEERS else ""
    times = {"first": first, "seconds": best, "processor": processor}
    print(json.dumps(times | {"var": var, "memory": peak_memory(), "version": release}))
