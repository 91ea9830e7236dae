"""Simulating losses as they would have been recorded."""

import numpy as np

from keelmark.severity._families.base import Severity
from keelmark.severity._fitting.sample import RecordingTerms
from keelmark.severity._numbers import Floats, Indices

_HAZARDS = np.geomspace(1e-7, 60, 500)
_LARGEST = 1e250


class Recorder:
    """Draws recorded losses, so many on each of a few terms, by inverting a table of their cumulative hazard."""

    def __init__(self, severity: Severity, terms: RecordingTerms, counts: Indices) -> None:
        self.terms = terms[np.repeat(np.arange(counts.size), counts)]
        self._starts = np.cumsum(counts) - counts
        self._counts = counts
        self._tables = [_table(severity, terms[np.full(_HAZARDS.size, row)]) for row in range(counts.size)]

    def draw(self, random: np.random.Generator, samples: int) -> Floats:
        """A row for each sample, and a column for each of `terms`."""
        amounts = random.standard_exponential((samples, self.terms.thresholds.size))
        for start, count, table in zip(self._starts, self._counts, self._tables, strict=True):
            columns = slice(start, start + count)
            # In order, the look-ups are several times faster.
            amounts[:, columns] = np.exp(np.interp(np.log(np.sort(amounts[:, columns], axis=1) + 1e-300), *table))
        return np.minimum(amounts + self.terms.thresholds, self.terms.limits)


def _table(severity: Severity, terms: RecordingTerms) -> tuple[Floats, Floats]:
    """ln hazard against ln excess, which is close to a straight line."""
    with np.errstate(all="ignore"):
        threshold = terms.thresholds[:1]
        amounts = np.minimum(severity._inverse_log_survival(severity._log_survival(threshold) - _HAZARDS), _LARGEST)
        hazards = terms.log_recorded(severity) - terms.log_recorded_above(severity, amounts)
        known = (hazards > 1e-12) & (hazards < np.inf) & (amounts > threshold)
    return np.maximum.accumulate(np.log(hazards[known])), np.log((amounts - threshold)[known])
