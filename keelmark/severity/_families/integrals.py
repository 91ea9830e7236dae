"""Moments by quadrature, for the severities that have no closed form."""

import math
from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from keelmark.severity._numbers import Floats, gauss_legendre

_NODES, _WEIGHTS = gauss_legendre(8)
# Panels end at these values of ln S, so that none holds a steep fall, and are at most half a unit of ln x wide.
_LOG_TAILS = -np.concatenate([np.geomspace(1e-14, 1, 60), np.arange(1.5, 100)])
_WIDEST_PANEL = 0.5
_FARTHEST = 1e100  # times the median


class Distribution(Protocol):
    """What the quadrature needs of a severity."""

    def _log_survival(self, x: Floats, /) -> Floats: ...
    def _inverse_log_survival(self, log_tail: Floats, /) -> Floats: ...
    def breakpoints(self) -> Sequence[float]: ...
    def log_survival(self, x: float, /) -> float: ...
    def quantile(self, level: float, /) -> float: ...
    def tail_quantile(self, tail: float, /) -> float: ...
    def scaled(self, factor: float, /) -> Self: ...


def limited_moment(severity: Distribution, limits: Floats, order: float) -> Floats:
    """E[min(X, limit)^order] for positive, finite limits: the integral of S against x^order."""
    limits = np.where((limits > 0) & (limits < np.inf), limits, 1.0)
    logs = np.log(limits)
    marks = np.log([*severity._inverse_log_survival(_LOG_TAILS), *severity.breakpoints()])
    top = float(logs.max(initial=-700.0))
    bottom = min(float(logs.min(initial=top)), max(float(marks[0]), float(marks[60]) - 40 / min(order, 1), -700.0))
    edges = np.union1d(marks[(marks > bottom) & (marks < top)], np.arange(bottom, top + _WIDEST_PANEL, _WIDEST_PANEL))

    def between(low: Floats, high: Floats) -> Floats:
        width = high - low
        nodes = (low + node * width for node in _NODES)
        heights = (np.exp(order * at + severity._log_survival(np.exp(at))) for at in nodes)
        return np.asarray(order * width * sum(w * height for w, height in zip(_WEIGHTS, heights, strict=True)))

    start = np.exp(order * bottom + severity._log_survival(np.exp([bottom])))
    up_to_edge = np.cumsum(np.concatenate([start, between(edges[:-1], edges[1:])]))
    panel = np.searchsorted(edges, logs, side="right") - 1
    return np.asarray(up_to_edge[panel] + between(edges[panel], logs))


def log_moment(severity: Distribution, order: float, tail_index: float) -> float:
    """ln E[X^order], where S falls in the end as x^-tail_index; an infinite index stands for any faster fall."""
    if order >= tail_index:
        return math.inf
    median = severity.quantile(0.5)
    standard = severity.scaled(1 / median)
    far = min(standard.tail_quantile(1e-43), _FARTHEST)
    with np.errstate(all="ignore"):
        near = float(limited_moment(standard, np.array(far), order))
    beyond = math.exp(order * math.log(far) + standard.log_survival(far)) * order / (tail_index - order)
    return math.log(near + beyond) + order * math.log(median)
