"""Cumulative triangles for every segment, in one pass over a dataset."""
