"""Scenarios as discrete Bayesian networks."""
