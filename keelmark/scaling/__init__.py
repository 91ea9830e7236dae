"""External losses scaled to a target firm."""
