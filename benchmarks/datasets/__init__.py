"""Data whose truth is known, for benchmarks, studies and tests. All but Schedule P are synthetic."""
