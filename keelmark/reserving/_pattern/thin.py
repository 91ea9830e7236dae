"""What is done where a thin triangle has no factor. Arrays may have a leading axis of triangles."""

import numpy as np

from keelmark.reserving._arrays import Floats, Mask
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import Layout
from keelmark.reserving._pattern.links import Links


def assumed_links(layout: Layout, links: Links, factors: Floats, latest: Floats, choices: Factors) -> Mask:
    """By link: it has only zeros, as where a line began late, and an amount has still to pass it.

    Nothing is assumed for a triangle that shows no development at all, unless a tail says what is to come.
    """
    has_pattern = np.isfinite(factors).any(axis=-1, keepdims=True) | (choices.tail is not None)
    is_needed = (latest != 0) @ layout.ahead
    return np.asarray(np.isnan(factors) & links.only_zeros & is_needed & has_pattern)


def unprojected_origins(layout: Layout, factors: Floats, latest: Floats) -> Mask:
    """By origin: it has yet to pass a link at which the others grew out of nothing, so no factor gives its ultimate.

    Such a link late in the pattern would leave out most of the book. It stays a fault for any amount but zero.
    """
    is_estimated = np.isfinite(factors)
    from_nothing = np.isinf(factors) & is_estimated.any(axis=-1, keepdims=True)
    at_the_start = from_nothing & (is_estimated.cumsum(axis=-1) == 0)
    return np.asarray((at_the_start @ layout.ahead.T) | ((from_nothing @ layout.ahead.T) & (latest == 0)))


def last_run(chosen: Mask) -> Mask:
    """Those with no other kind after them."""
    return np.logical_and.accumulate(chosen[::-1])[::-1]
