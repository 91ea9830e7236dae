"""On markets with known truth, is the credibility premium nearer than the client's or the market's estimate alone?

python -m benchmarks.layer_credibility [MARKETS]
"""

import sys

import numpy as np

from benchmarks._harness import Targets
from benchmarks._markets import TOWER, Design, draw, figures
from keelmark.layers import price_layers

DESIGNS = {
    "one severity": (Design(), "single_severity"),
    "one severity above 3": (Design(scale_spread=0.4, shared_from=3), None),
    "a severity each": (Design(scale_spread=0.4), "general"),
    "five clients, one severity": (Design(clients=5, losses=40), None),
}
ESTIMATES = ("rate", "client_rate", "market_rate", "buhlmann_straub_rate")


def measure(pricing, truth):
    """By layer: the four squared errors, the coverage, and the sums of the premiums and of the truth."""
    *estimates, error = figures(pricing, *ESTIMATES, "rate_std_error")
    covered = np.abs(estimates[0] - truth) <= 1.96 * error
    return np.mean([*((estimate - truth) ** 2 for estimate in estimates), covered, estimates[0], truth], axis=1)


def main(markets: int) -> None:
    targets = Targets()
    print("Layers:", ", ".join(layer.name for layer in TOWER))
    for number, (title, (design, model)) in enumerate(DESIGNS.items()):
        options = {"default": {}, "own errors": {"client_errors": "own"}} | ({model: {"model": model}} if model else {})
        found, rejected = {name: [] for name in options}, 0
        for seed in range(markets):
            market, truth = draw(design, [number, seed])
            for name, given in options.items():
                pricing = price_layers(market, TOWER, **given)
                # A layer beyond the end of a fitted severity is refused; such a market is counted, and left out.
                if len(pricing.layers) == len(TOWER):
                    found[name].append(measure(pricing, truth))
            rejected += pricing.tests[0].rejected
        print(f"\n{title}: one severity from the threshold is rejected in {rejected / markets:.0%} of markets")
        for name, rows in found.items():
            credible, own, pooled, classical, covered, premium, truth = np.mean(rows, axis=0)
            print(f"  {name}, {len(rows)} markets priced in full")
            print("    squared error over the client's", (credible / own).round(2), end="")
            print(", the market's", (credible / pooled).round(2), end="")
            print(", Bühlmann-Straub's", (credible / classical).round(2))
            print("    premium over truth", (premium / truth).round(2), "; 95% intervals cover", covered.round(2))
            if name != "own errors":
                targets.at_most("    worst layer against either alone", np.max(credible / np.minimum(own, pooled)), 1)
    targets.finish()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
