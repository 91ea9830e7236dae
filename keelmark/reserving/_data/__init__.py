"""Triangles and books, on the calendar."""
