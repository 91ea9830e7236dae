"""What a reader of the premiums should be told."""

from collections.abc import Iterator
from functools import partial

import keelmark as km
from keelmark._wording import some_of
from tasks.analyses.layers.settings import LayersSettings
from warehouse.findings import Severity

_FEW_CLIENTS = 4
_OFF_BALANCE = 0.1
_STILL_DEVELOPING = 0.02

Remark = tuple[str, Severity, str]

_listed = partial(some_of, separator="; ")  # a layer's name has commas of its own


def remarks(pricing: "km.layers.Pricing", settings: LayersSettings) -> Iterator[Remark]:
    yield from _on_clients(pricing, settings)
    yield from _on_layers(pricing, settings)
    yield from _on_severity(pricing, settings)


def on_development(pattern: "km.layers.Development", settings: LayersSettings) -> Iterator[Remark]:
    is_estimated = settings.development and not settings.development.reported
    if is_estimated and (len(pattern.ages) < 2 or abs(pattern.reported[-2] - 1) > _STILL_DEVELOPING):
        message = (
            f"Counts are taken to be final at {pattern.ages[-1]:.0f} months, the last age seen, though they had not "
            "settled by then. If more are to come, state development.reported."
        )
        yield "still_developing", "warning", message


def _on_clients(pricing: "km.layers.Pricing", settings: LayersSettings) -> Iterator[Remark]:
    clients = pricing.clients
    is_new = clients["past_exposure"] == 0
    if names := _listed(clients["client"][(clients["losses"] == 0) & ~is_new]):
        message = (
            f"No large loss for {names}. Its own rate is zero, with the error that the market's frequency implies, so "
            "it pays less than the market's rate as far as its exposure justifies. Check that none is missing."
        )
        yield "client_without_losses", "info", message
    if names := _listed(clients["client"][is_new]):
        yield "client_without_experience", "info", f"No past exposure for {names}, which takes the market's rate."
    count = int((~is_new).sum())
    if count <= _FEW_CLIENTS and isinstance(settings.heterogeneity, str):
        message = (
            f"Heterogeneity is estimated from only {count} clients, so the credibility factors are rough. To state it "
            "from wider knowledge, set heterogeneity to a fraction of the market's rate."
        )
        yield "few_clients", "warning", message


def _on_layers(pricing: "km.layers.Pricing", settings: LayersSettings) -> Iterator[Remark]:
    layers = pricing.layers
    premiums = pricing.premiums
    if names := _listed(layers["layer"][layers["beyond_horizon"]]):
        message = (
            f"Beyond the pricing horizon of {_rounded(pricing.horizon)}: {names}. There the error in the market's "
            "severity is as large as the premium, which is only a rough guide."
        )
        yield "beyond_horizon", "warning", message
    if held := int(((premiums["unbounded_credibility"] - premiums["credibility"]).abs() > 1e-9).sum()):
        message = f"Credibility factors that fell outside 0 to 1, and are held at the nearer end: {held:,}."
        yield "credibility_bounded", "info", message
    if settings.heterogeneity == "corrected" and (
        names := _listed(layers["layer"][layers["corrected_heterogeneity"] == 0])
    ):
        message = f"The clients' rates differ no more than by chance in {names}, so they get little or no credibility."
        yield "no_heterogeneity", "info", message
    off = layers[((layers["balance"] - 1).abs() > _OFF_BALANCE) & ~layers["beyond_horizon"]]
    if names := _listed(f"{name} ({share:.0%})" for name, share in zip(off["layer"], off["balance"], strict=True)):
        message = f"The clients' premiums do not add up to the market's in {names}."
        if settings.client_errors == "own":
            message += ' Remove client_errors = "own", which gives worse clients less credibility.'
        yield "off_balance", "warning", message


def _on_severity(pricing: "km.layers.Pricing", settings: LayersSettings) -> Iterator[Remark]:
    level = pricing.market_severity_from
    if level is None and settings.model == "hybrid":
        message = (
            "At no level tested does one severity both serve all and have a fit, so the general model is used. Set "
            "test_levels or market_severity_from to change that."
        )
        yield "no_shared_severity", "warning", message
    for test in (test for test in pricing.tests if test.level == level):
        if test.rejected:
            message = (
                f"One severity is used above {_rounded(test.level)}, where {test.failing} of {test.tested} clients "
                'fail the test of it. Use model = "hybrid" with a higher market_severity_from, or none.'
            )
            yield "severities_differ", "warning", message
        elif not test.tested:
            message = f"One severity is used above {_rounded(test.level)}, where no client has the losses to test it."
            yield "severity_untested", "info", message


def _rounded(amount: float) -> str:
    return f"{float(f'{amount:.3g}'):,.15g}"
