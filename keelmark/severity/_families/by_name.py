"""The severity families by name."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from keelmark.errors import UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.burr import Burr, BurrForm
from keelmark.severity._families.capped import capped
from keelmark.severity._families.champernowne import Champernowne, ChampernowneForm
from keelmark.severity._families.exponential import Exponential, ExponentialForm
from keelmark.severity._families.gamma import Gamma, GammaForm
from keelmark.severity._families.generalised_beta import GeneralisedBeta, GeneralisedBetaForm
from keelmark.severity._families.gpd import GeneralisedPareto, GeneralisedParetoForm
from keelmark.severity._families.log_stable import LogStable, LogStableForm
from keelmark.severity._families.lognormal import Lognormal, LognormalForm
from keelmark.severity._families.parameterisation import Parameterisation
from keelmark.severity._families.pareto import Pareto, ParetoForm, SinglePareto, SingleParetoForm
from keelmark.severity._families.spliced import BODIES, OWN_PARAMETERS, Spliced, SplicedForm
from keelmark.severity._families.truncated import truncated
from keelmark.severity._families.weibull import Weibull, WeibullForm
from keelmark.severity._parametric import family_named

_FORMS: dict[type[Severity], type[Parameterisation]] = {
    Exponential: ExponentialForm,
    Lognormal: LognormalForm,
    Gamma: GammaForm,
    Weibull: WeibullForm,
    Burr: BurrForm,
    Pareto: ParetoForm,
    SinglePareto: SingleParetoForm,
    GeneralisedPareto: GeneralisedParetoForm,
    GeneralisedBeta: GeneralisedBetaForm,
    Champernowne: ChampernowneForm,
    LogStable: LogStableForm,
    Spliced: SplicedForm,
}
FAMILIES: Mapping[str, type[Severity]] = MappingProxyType({cls.family: cls for cls in _FORMS})


def make_severity(
    family: str, *, cap: float | None = None, body: str | None = None, above: float | None = None, **parameters: float
) -> Severity:
    """Build a severity from its family's name and stated parameters.

    Args:
        family: One of "exponential", "lognormal", "gamma", "weibull", "burr", "pareto", "single_pareto", "gpd",
            "generalised_beta", "champernowne", "log_stable" and "spliced".
        cap: The largest possible loss, a positive amount. None means no cap.
        body: The family below the splice, for "spliced" only: "exponential", "lognormal", "gamma", "weibull" or "burr".
            None means the lognormal.
        above: A positive amount, to have only the losses from there up, as a `Truncated`. None means all sizes.
        **parameters: A number for each field of the family's class. A spliced severity takes its body's parameters
            beside its own, and a Weibull may be given as `beta` and `tau`.

    Returns:
        A `Severity` of that family, inside a `Capped` if there is a cap.

    Raises:
        UsageError: If the family or body is unknown, a family other than "spliced" is given a body, the cap is not a
            positive amount, or a parameter is missing, unknown or out of range.

    Source:
        Standard.

    Example:
        The GPD's mean is beta / (1 - xi), and this cap halves it.

        >>> round(make_severity("gpd", xi=0.5, beta=10).mean(), 9)
        20.0
        >>> round(make_severity("gpd", xi=0.5, beta=10, cap=20).mean(), 9)
        10.0
    """
    kind = family_named(family, FAMILIES, "severity")
    if kind is not Spliced:
        if body is not None:
            raise UsageError(f"Only the spliced family has a body. Remove it from the {family}.")
        return capped(truncated(kind.stated(parameters), above), cap)
    if missing := [name for name in OWN_PARAMETERS if name not in parameters]:
        raise UsageError(
            f"The spliced family takes {', '.join(OWN_PARAMETERS)} and its body's; {missing[0]} is missing."
        )
    own = {name: parameters.pop(name) for name in OWN_PARAMETERS}
    return capped(truncated(Spliced(body_named(body or "lognormal").stated(parameters), **own), above), cap)


def make_form(family: str, body: str, *, anchor: float, **shape: float) -> Parameterisation:
    kind = family_named(family, FAMILIES, "severity")
    if kind is Spliced:
        return SplicedForm(**shape, anchor=anchor, body=_FORMS[body_named(body)](**shape))  # type: ignore[arg-type]
    return _FORMS[kind](**shape)


def describe_form(form: Parameterisation) -> dict[str, Any]:
    """Plain values from which `restore_form` builds the form again."""
    values = {
        name: describe_form(value) if isinstance(value, Parameterisation) else value
        for name, value in vars(form).items()
    }
    return {"family": next(kind.family for kind, its in _FORMS.items() if its is type(form)), **values}


def restore_form(description: Mapping[str, Any]) -> Parameterisation:
    values: dict[str, Any] = {
        name: restore_form(value) if isinstance(value, Mapping) else value for name, value in description.items()
    }
    return _FORMS[FAMILIES[values.pop("family")]](**values)


def body_named(name: str) -> type[Severity]:
    return family_named(name, {body: FAMILIES[body] for body in BODIES}, "body")
