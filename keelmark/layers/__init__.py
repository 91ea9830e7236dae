"""Excess-of-loss layers priced by credibility, after Parodi and Bonche (2008)."""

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
