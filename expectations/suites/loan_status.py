"""Checks on monthly loan histories."""

from collections.abc import Iterator

from expectations.check import Check, Delivery


def checks(delivery: Delivery) -> Iterator[Check]:
    yield from ()
