"""Excess-of-loss layers priced by credibility."""
