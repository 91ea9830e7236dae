"""Excess-of-loss layers priced by credibility, after Parodi and Bonche (2008).

Start by putting the clients' large losses and exposures in a `Market`, and give it to `price_layers` with a list of
`Layer`. `Development` allows for losses not yet reported, and `Settlement` for the index clause and discounting.
`layer_premium` prices one layer from a known frequency and severity. GPD means the generalised Pareto distribution.

Formula and section numbers are those of the paper, "Uncertainty-Based Credibility and its Application to Excess-of-Loss
Reinsurance" (CAS E-Forum, Winter 2008).
"""

from keelmark.layers._buhlmann_straub import BuhlmannStraub, buhlmann_straub
from keelmark.layers._credibility import credibility_factor, market_heterogeneity
from keelmark.layers._development import Development
from keelmark.layers._layer import Layer, Settlement, layer_premium
from keelmark.layers._market import Market
from keelmark.layers._one_severity import SeverityTest, compare_severities
from keelmark.layers._pricing import Pricing, price_layers

__all__ = [
    "BuhlmannStraub",
    "Development",
    "Layer",
    "Market",
    "Pricing",
    "Settlement",
    "SeverityTest",
    "buhlmann_straub",
    "compare_severities",
    "credibility_factor",
    "layer_premium",
    "market_heterogeneity",
    "price_layers",
]
