"""On markets with known truth, is the credibility premium nearer than the client's or the market's estimate alone?

python -m benchmarks.studies.layer_credibility [CLIENTS]

Each design is drawn until it has priced that many clients: 1,000 by default.
"""

import sys

import numpy as np

from benchmarks._harness import Targets
from benchmarks.datasets.markets import TOWER, Design, draw, figures
from keelmark.layers import price_layers

DEFAULT = {"default": {}}
STUDIES = (
    ("one severity", Design(), DEFAULT | {"own errors": {"client_errors": "own"}}),
    ("one severity above 3", Design(scale_spread=0.4, shared_from=3), DEFAULT),
    ("a severity each", Design(scale_spread=0.4), DEFAULT | {"general": {"model": "general"}}),
    ("five clients, one severity", Design(clients=5, losses=40), DEFAULT),
)
ESTIMATES = ("rate", "client_rate", "market_rate", "buhlmann_straub_rate")


def measure(pricing, truth):
    """By layer: the four squared errors, the coverage, and the means of the premiums and of the truth."""
    *estimates, error = figures(pricing, *ESTIMATES, "rate_std_error")
    covered = np.abs(estimates[0] - truth) <= 1.96 * error
    return np.mean([*((estimate - truth) ** 2 for estimate in estimates), covered, estimates[0], truth], axis=1)


def show_ratio(what, above, below):
    """Of two means over the markets, by layer, with its standard error."""
    ratio = above.mean(axis=0) / below.mean(axis=0)
    error = (above - ratio * below).std(axis=0, ddof=1) / below.mean(axis=0) / np.sqrt(len(above))
    print(f"    {what}:", ", ".join(f"{value:.2f} ± {spread:.2f}" for value, spread in zip(ratio, error, strict=True)))
    return ratio


def study(targets, number, clients):
    title, design, options = STUDIES[number]
    found, rejected, markets = {name: [] for name in options}, 0, clients // design.clients
    for seed in range(markets):
        market, truth = draw(design, [number, seed])
        for name, given in options.items():
            pricing = price_layers(market, TOWER, **given)
            # A layer beyond the end of a fitted severity is refused; such a market is counted, and left out.
            if len(pricing.layers) == len(TOWER):
                found[name].append(measure(pricing, truth))
        rejected += pricing.tests[0].rejected
    print(f"\n{title}: one severity from the threshold is rejected in {rejected} of {markets} markets")
    for name, rows in found.items():
        credible, own, pooled, classical, covered, premium, truth = np.swapaxes(rows, 0, 1)
        print(f"  {name}, {len(rows)} markets priced in full")
        against_client = show_ratio("squared error over the client's", credible, own)
        against_market = show_ratio("over the market's", credible, pooled)
        show_ratio("over Bühlmann-Straub's", credible, classical)
        show_ratio("premium over truth", premium, truth)
        print("    95% intervals cover:", covered.mean(axis=0).round(2))
        if name != "own errors":
            targets.at_most("    worst layer against either alone", np.max([against_client, against_market]), 1)


def main(clients: int) -> None:
    targets = Targets()
    print("Layers:", ", ".join(layer.name for layer in TOWER))
    for number in range(len(STUDIES)):
        study(targets, number, clients)
    targets.finish()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
