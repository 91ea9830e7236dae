"""Seeded studies of accuracy: whether a method recovers a known truth, or holds on real outcomes."""
