"""Telling owners what was found in their data."""
