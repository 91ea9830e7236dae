"""100,000 years of Poisson(200) lognormal losses: Keelmark, NumPy, gemact, Proteus, and random bits alone."""

import tempfile

import keelmark as km
from benchmarks._harness import Targets
from benchmarks.yardsticks.contenders import LEVEL, MU, RATE, SIGMA, YEARS, measure

SPEED_UPS = {"numpy": 10, "gemact": 35, "proteus": 25}


def main():
    model = km.frequency.Poisson(RATE), km.severity.Lognormal(MU, SIGMA)
    exact = km.simulation.annual_distribution(*model, level=LEVEL).value_at_risk(LEVEL).value
    noise = km.capital.value_at_risk(km.simulation.annual_losses(*model, simulations=YEARS), LEVEL).std_error
    with tempfile.TemporaryDirectory() as cache:
        cold = measure("keelmark", 1, cache=cache)
        results = {"keelmark": measure("keelmark", 60, cache=cache), "floor": measure("floor", 60)}
    results |= {name: measure(name, 3) for name in SPEED_UPS}
    print(f"{'':16}{'seconds':>9}{'CPU s':>9}{'peak GB':>9}  VaR against the FFT (one s.e. is {noise / exact:.2%})")
    for name, result in results.items():
        error = "" if name == "floor" else f"{result['var'] / exact - 1:+.2%}"
        figures = f"{result['seconds']:9.3f}{result['processor']:9.3f}{result['memory']:9.2f}"
        print(f"{name + ' ' + result['version']:16}{figures}  {error}")
    ours = results["keelmark"]
    print(f"First call: {cold['first']:.2f} s compiling, {ours['first']:.2f} s from the cache")
    print(f"Times the floor: {ours['seconds'] / results['floor']['seconds']:.1f}")
    targets = Targets()
    for name, target in SPEED_UPS.items():
        targets.at_least(f"Times faster than {name}", results[name]["seconds"] / ours["seconds"], target)
    targets.at_most("Standard errors from the FFT's VaR", abs(ours["var"] - exact) / noise, 4)
    targets.at_most("First call from the cache, over compiling", ours["first"] / cold["first"], 0.5)
    targets.finish()


if __name__ == "__main__":
    main()
