"""Reserves set against what happened afterwards."""
