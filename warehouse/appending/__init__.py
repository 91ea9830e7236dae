"""Datasets whose deliveries add up to a history."""
