"""What a user must know when the counts are not those of the frequency that is simulated."""

import calendar
import math
from collections.abc import Iterator
from typing import Any

import keelmark as km
from keelmark._advice import sentence, to_assume
from warehouse.findings import Finding

SIGNIFICANT = 0.01


def tests_of(fit: "km.frequency.CountFit", *, trended: bool) -> dict[str, dict[str, Any]]:
    """Rows of `frequency_tests`, by test."""
    family = fit.frequency.family
    tests = {}

    def add(test: str, estimate: float | None, error: float | None, p_value: float, modelled: bool) -> None:
        tests[test] = {"test": test, "estimate": estimate, "std_error": error, "p_value": p_value, "modelled": modelled}

    trend = fit.trend
    if trend and math.isfinite(trend.slope):
        add("trend", trend.growth, (1 + trend.growth) * trend.std_error, trend.p_value, trended)
    elif trend:
        add("trend", None, None, trend.p_value, trended)
    if season := fit.season:
        add("season", season.amplitude, season.amplitude_std_error, season.p_value, family == "seasonal_poisson")
    if fit.over_dispersion_p is not None:
        wider = next(each for each in fit.candidates if each.family == "negative_binomial")
        spread = wider.frequency.parameters["shape"] ** -0.5 if wider.frequency else 0.0
        error = wider.std_errors.get("shape")
        add("over_dispersion", spread, error and error * spread**3 / 2, fit.over_dispersion_p, family == wider.family)
    return tests


def findings_of(
    fit: "km.frequency.CountFit", tests: dict[str, dict[str, Any]], segment: str | None
) -> Iterator[Finding]:
    missed = {name: test for name, test in tests.items() if test["p_value"] < SIGNIFICANT and not test["modelled"]}
    if fit.trend and "trend" in missed:
        growth = missed["trend"]["estimate"]
        compared = ""
        if fit.trended_rate:
            ratio = fit.trended_rate / fit.rate
            compared = f" On the trend, the year from {fit.projected_from} has {ratio:,.2f} times as many."
        yield trend_finding(fit.trend.slope if growth is None else growth, fit.trend.p_value, segment, compared)
    elif "over_dispersion" in missed:  # a trend that is left out would explain it
        advice = to_assume("frequency_family", "negative_binomial")
        message = (
            f"The yearly counts vary more than a {fit.frequency.family} frequency allows "
            f"({_p(missed['over_dispersion']['p_value'])}), so bad years are understated. "
            f"{sentence(advice)}"
        )
        yield Finding("over_dispersion", "warning", message, segment=segment, advice=advice)
    if fit.season and "season" in missed:
        advice = to_assume("frequency_family", "seasonal_poisson")
        message = (
            f"Losses are seasonal, with a peak in {calendar.month_name[int(fit.season.peak * 12) % 12 + 1]} "
            f"({_p(fit.season.p_value)}). A whole year's loss is not affected. To allow for it within the year, "
            f"{advice}."
        )
        yield Finding("seasonal_frequency", "info", message, segment=segment, advice=advice)


def trend_finding(growth: float, p_value: float, segment: str | None, compared: str = "") -> Finding:
    pace = f"by {abs(growth):.1%} a year" if math.isfinite(growth) else "abruptly"
    advice = to_assume("trend", True)
    message = (
        f"The number of losses {'rises' if growth > 0 else 'falls'} {pace}, a significant trend ({_p(p_value)}), "
        f"but the frequency is the average over the whole window.{compared} "
        f"To allow for it, {advice}, or a later observed_from."
    )
    return Finding("frequency_trend", "warning", message, segment=segment, advice=advice)


def _p(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.2g}"
