"""Each module here times something against a target, and `studies` measure accuracy.

`make bench` runs them all; `make bench ONLY=NAME` runs one.
"""
