"""Ten risks simulated, added up and allocated by every method: a million years, then ten million."""

import keelmark as km
from benchmarks._harness import Targets, in_fresh_process, timed

RISKS = {
    f"line {n}": (km.frequency.Poisson(5 + 5 * n), km.severity.Lognormal(-0.2 * n, 1 + 0.08 * n)) for n in range(10)
}


def close(years, is_joined):
    losses = {
        risk: km.simulation.annual_losses(*model, simulations=years, seed=seed)
        for seed, (risk, model) in enumerate(RISKS.items())
    }
    copula = km.capital.Copula(list(RISKS), 0.25, degrees_of_freedom=5) if is_joined else None
    result = km.capital.aggregate(losses, 0.995, copula=copula, overwrite=True)
    assert len(result.allocations) == len(km.capital.METHODS)
    return result.total["var"]


def after_warming_up(years, is_joined):
    close(10_000, is_joined)
    return timed(lambda: close(years, is_joined), repeats=2)


def main():
    targets = Targets()
    for name, is_joined in (("independent", False), ("t copula", True)):
        seconds = []
        for years in (10**6, 10**7):
            (taken, var), memory = in_fresh_process(after_warming_up, years, is_joined)
            print(f"{name}, {years:,} years: {taken:.2f} s, {memory:.2f} GB, VaR {var.value:.2f} ± {var.std_error:.2f}")
            seconds.append(taken)
        targets.at_most("  Peak GB", memory, 2)
        targets.at_most("  Times the time for ten times the years", seconds[1] / seconds[0], 12)
    targets.finish()


if __name__ == "__main__":
    main()
