"""A loss model's headline, with what it leaves out or makes up, and how far it can move."""

import math
from collections.abc import Iterator

from tasks.analyses.loss_models.annual.tables import ANNUAL_LOSSES
from tasks.analyses.loss_models.model import Model, sizes_modelled
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity.tables import SEVERITY_FITS
from tasks.analyses.loss_models.tails.sensitivity import in_words, spreads
from tasks.analyses.loss_models.tails.tables import ANNUAL_LOSS_PARTS, LOSS_HISTORY_TESTS, TAIL_SENSITIVITY
from tasks.analyses.loss_models.wording import amount
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Headline, Row
from tasks.stages.report.numbers import percent


def headlines(results: Results[LossModelSettings], model: Model) -> Iterator[Headline]:
    """Of an analysis with one segment."""
    parts = {row["part"]: row for row in results.rows(ANNUAL_LOSS_PARTS)}
    for row in results.rows(ANNUAL_LOSSES, "WHERE measure = 'var' ORDER BY level DESC LIMIT 1"):
        label = f"Annual loss, VaR {percent(row['level'])}"
        basis = ", ".join(_basis(results, model, parts))
        recorded = parts.get("recorded")
        if recorded and not recorded["modelled"] and recorded["var"] is not None:
            basis += f"; recorded part {amount(recorded['var'])}"
        if results.rows(LOSS_HISTORY_TESTS, "WHERE implausible"):
            basis += "; implausible against its own history"
        if found := spreads(results.rows(TAIL_SENSITIVITY), row["std_error"]):
            basis += f"; range {in_words(found)}"
        yield Headline(label=label, value=row["value"], error=row["std_error"], basis=basis)


def _basis(results: Results[LossModelSettings], model: Model, parts: dict[str, Row]) -> Iterator[str]:
    yield model.severity.family
    if results.settings.reinsurance:
        yield "before reinsurance"
    if model.above:
        yield sizes_modelled([model])
        return
    for fit in results.rows(SEVERITY_FITS, "WHERE selected AND share_unrecorded >= 0.005"):
        yield f"losses of all sizes, {fit['share_unrecorded']:.0%} of them unrecorded"
    whole = parts.get("all", {}).get("mean", math.inf)
    if whole < math.inf and (share := 1 - min(part["mean"] for part in parts.values()) / whole) >= 0.005:
        yield f"{share:.0%} of the mean extrapolated"
