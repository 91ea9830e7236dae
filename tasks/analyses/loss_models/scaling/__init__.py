"""Scaling other firms' losses, and their number, to a target firm."""
