"""What capital draws from a reserving analysis."""

from collections.abc import Iterator

import keelmark as km
from keelmark._caveat import advising_on
from tasks.analyses.reserving.books import segment_names, stored_segments
from tasks.analyses.reserving.settings import ON_THE_CHAIN_LADDER, ReservingSettings
from tasks.analyses.reserving.triangles import Projected
from tasks.machinery.results import Results
from tasks.machinery.risk import Draw, Risk

_FITTED = ("paid_incurred", "calibrated")
_THIN = "with no risk in factors that were assumed to be 1"


def reserve_risk(results: Results[ReservingSettings], draw: Draw) -> Iterator[Risk]:
    """The change in the reserve against its own mean, on the analysis's factors and tail."""
    if results.read(Projected).measure.endswith("_count"):
        raise km.Refusal(
            f"{results.name} projects a number of claims, which is not money. List one on paid or incurred."
        )
    settings = results.settings
    listed = [name for name in _FITTED if name in settings.methods]
    method: str = settings.risk_method or (listed[0] if listed else "bootstrap")
    count = len(segment_names(results))
    basis = [f"change against the best estimate, {'over one year' if draw.horizon == 'one_year' else 'to ultimate'}"]
    basis.append(f"by {method}")
    everyone = (settings, *settings.segments.values())
    if method in _FITTED and any(c.average != "volume" or c.latest or c.drop_high or c.drop_low for c in everyone):
        basis[-1] += ", on its own averages"
    alike = () if method == "paid_incurred" else ("chain_ladder", *ON_THE_CHAIN_LADDER)
    if settings.lead not in (method, *alike):
        basis[-1] += f", not rescaled to {settings.lead}"
    if any(settings.discount_rate):
        basis.append("undiscounted")
    if count > 1:
        basis.append(f"{count:,} segments independent")

    for segment in stored_segments(results):
        seed = results.seed(segment.name)
        try:
            valuation = segment.valuation(settings, seed, draw.progress)
            with advising_on(segment.name):
                change = valuation.simulate_change(
                    method, horizon=draw.horizon, simulations=draw.simulations, seed=seed
                )
        except km.Refusal as refusal:
            place = f"{results.name}, segment {segment.name}" if segment.name else results.name
            whose = f" That is a setting of {results.name}." if refusal.advice else ""
            raise km.Refusal(f"It needs the {method} distribution of {place}. {refusal}{whose}") from None
        if valuation._development.assumed.any() and _THIN not in basis:
            basis.append(_THIN)
        yield Risk(segment.name, change, "; ".join(basis), mean=0.0)
