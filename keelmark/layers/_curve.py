"""Severity curves made of generalised Pareto pieces, for many values of the parameters at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

Floats = NDArray[np.float64]

# Past the end of a bounded curve the survival is held here, so that a ratio of two survivals stays a number.
LEAST_LOG_SURVIVAL = -100.0
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True, eq=False)
class Piece:
    """A GPD for the losses above `start`. Results have a row for each pair of parameters and a column an amount."""

    start: float
    xi: Floats
    sigma: Floats

    def log_survival(self, amounts: Floats) -> Floats:
        xi = np.where(np.abs(self.xi) < _NEGLIGIBLE, _NEGLIGIBLE, self.xi)[:, None]
        with np.errstate(divide="ignore"):
            return np.asarray(np.log1p(np.maximum(xi / self.sigma[:, None] * (amounts - self.start), -1.0)) / -xi)

    def integral(self, lows: Floats, highs: Floats) -> Floats:
        """Of the survival function: formula 5.1, in a form that also holds at xi = 0 and xi = 1."""
        power = 1 - self.xi[:, None]
        sigma = self.sigma[:, None]
        at_low = self.log_survival(lows)
        at_high = self.log_survival(highs)
        with np.errstate(all="ignore"):  # invalid values arise only on branches that are discarded
            fall = at_low - at_high
            share = np.where(fall < np.inf, fall * exprel(-power * fall), np.where(power > 0, 1 / power, np.inf))
            return np.where(at_low > -np.inf, sigma * np.exp(power * at_low) * share, 0.0)


class SeverityCurve:
    """Pieces end to end, each taking over the losses that reach its start (formula 4.6)."""

    def __init__(self, *pieces: Piece) -> None:
        ends = [*(piece.start for piece in pieces[1:]), math.inf]
        self._spans = [(piece, end) for piece, end in zip(pieces, ends, strict=True) if piece.start < end]

    def survival(self, amounts: Floats) -> Floats:
        logs = sum(piece.log_survival(np.clip(amounts, piece.start, end)) for piece, end in self._spans)
        return np.asarray(np.exp(np.maximum(logs, LEAST_LOG_SURVIVAL)))

    def integral(self, lows: Floats, highs: Floats) -> Floats:
        """The expected payment of one loss between each low and high."""
        return np.asarray(sum(self._integrals(lows, highs)))

    def _integrals(self, lows: Floats, highs: Floats) -> Iterator[Floats]:
        for piece, end in self._spans:
            within = piece.integral(np.clip(lows, piece.start, end), np.clip(highs, piece.start, end))
            yield self.survival(np.array([piece.start])) * within
