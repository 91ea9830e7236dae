"""The distributions, each with the coordinates in which it is fitted."""
