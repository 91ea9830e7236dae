"""The FFT of Poisson(200) lognormal losses against aggregate's, on the same grids with the same padding."""

import keelmark as km
from benchmarks._harness import Targets
from benchmarks.yardsticks.contenders import LEVEL, MU, RATE, SIGMA, measure


def main():
    model = km.frequency.Poisson(RATE), km.severity.Lognormal(MU, SIGMA)
    finest = km.simulation.annual_distribution(*model, step=16, points=2**22).value_at_risk(LEVEL).value
    targets = Targets()
    for log2, repeats in ((13, 50), (16, 20), (20, 3)):
        results = {name: measure(name, repeats, log2) for name in ("keelmark_fft", "aggregate_fft")}
        for name, result in results.items():
            print(
                f"2^{log2} points, {name} {result['version']}: {1000 * result['seconds']:.1f} ms, "
                f"{1000 * result['processor']:.1f} ms of CPU, "
                f"{result['memory']:.2f} GB, VaR {result['var'] / finest - 1:+.3%} from that of a step of 16"
            )
        ours, theirs = (result["seconds"] for result in results.values())
        targets.at_least(f"Times faster than aggregate on 2^{log2} points", theirs / ours, 1)
    targets.finish()


if __name__ == "__main__":
    main()
