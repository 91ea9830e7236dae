"""The simulated reserve: its quantiles, and the risk that capital adds up."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

import keelmark as km
from tasks.analyses.delinquency.settings import DelinquencySettings
from tasks.analyses.delinquency.tables import QUANTILES
from tasks.machinery.job import Job
from tasks.machinery.results import Results
from tasks.machinery.risk import Draw, Risk
from warehouse.storage.stage import Metadata

_SEGMENTS_IN_MEMORY = 8


class RunOffs(Metadata):
    run_offs: list[dict[str, Any]]
    """Each segment's `RunOff`, with its name."""


def store_distribution(
    job: Job[DelinquencySettings], run_offs: Mapping[str | None, "km.delinquency.RunOff"], *, complete: bool
) -> None:
    job.out.describe(RunOffs(run_offs=[{"segment": segment, **asdict(each)} for segment, each in run_offs.items()]))
    whole = np.zeros(job.settings.simulations)
    books = list(run_offs.items())
    for start in range(0, len(books), _SEGMENTS_IN_MEMORY):
        for totals in job.each(_simulate, books[start : start + _SEGMENTS_IN_MEMORY]):
            whole += totals
    if run_offs and complete and not job.outcome.blocked_segments and not job.basis.currencies:
        _store_quantiles(job, None, whole)


def _simulate(job: Job[DelinquencySettings], book: tuple[str | None, "km.delinquency.RunOff"]) -> NDArray[np.float64]:
    segment, run_off = book
    totals = run_off.simulate(job.settings.simulations, seed=job.seed(segment), shock_seed=job.seed())
    if segment is not None:
        _store_quantiles(job, segment, totals)
    return totals


def _store_quantiles(job: Job[DelinquencySettings], segment: str | None, totals: NDArray[np.float64]) -> None:
    for level in sorted(set(job.settings.levels)):
        try:
            quantile = km.capital.value_at_risk(totals, level)
        except km.Refusal as refusal:
            job.refuse(segment, f"quantile at {level}", str(refusal))
            continue
        row = {"level": level, "reserve": quantile.value, "std_error": quantile.std_error}
        job.out.add(QUANTILES, [row], segment=segment, whole_book=segment is None)


def reserve_risk(results: Results[DelinquencySettings], draw: Draw) -> Iterator[Risk]:
    """Segments share the shock, and are otherwise independent."""
    for refusal in results.refused("reserve"):
        place = f"{results.name}, segment {refusal['segment']}" if refusal["segment"] else results.name
        raise km.Refusal(f"It needs the reserve of {place}. {refusal['reason']}")
    bound = ", which stands in for one year" if draw.horizon == "one_year" else ""
    for stored in results.read(RunOffs).run_offs:
        run_off = km.delinquency.RunOff(**{name: value for name, value in stored.items() if name != "segment"})
        seed = results.seed(stored["segment"])
        totals = run_off.simulate(draw.simulations, seed=seed, shock_seed=results.seed(), progress=draw.progress)
        yield Risk(stored["segment"], totals - run_off.mean, f"change against the best estimate, to ultimate{bound}")
