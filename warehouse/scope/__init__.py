"""Scopes: the only way from a dataset to an analysis. Each knows its rows, their date, and what they cover."""
