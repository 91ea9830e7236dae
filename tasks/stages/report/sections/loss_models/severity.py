"""A loss model's severity: the fits against the data, the families compared, and what each correction is worth."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from tasks.analyses.loss_models.frequency.tables import FREQUENCY_FITS
from tasks.analyses.loss_models.model import Fitted
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity import tables
from tasks.analyses.loss_models.severity.choice import REJECTED_BELOW
from tasks.analyses.loss_models.tails.tables import ANNUAL_LOSS_PARTS, TAIL_SENSITIVITY
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Note, Rows, column, grid, with_its_error
from tasks.stages.report.charts import chart
from tasks.stages.report.numbers import percent, shown
from tasks.stages.report.sections import in_segment, of_segment
from tasks.stages.report.sections.loss_models import severity_charts as draw
from tasks.stages.report.sections.loss_models.severity_charts import BASES
from warehouse.database import literal

FAMILIES_DRAWN = 4
FAMILY = column("family", "Family")


def overview(results: Results[LossModelSettings], segments: Sequence[str | None]) -> list[Grid]:
    """A row for each segment, where there are several."""
    if len(segments) < 2:
        return []
    fits = {row["segment"]: row for row in results.rows(tables.SEVERITY_FITS, "WHERE selected")}
    annual = {
        row["segment"]: row for row in results.rows(tables.MODEL_COMPARISONS, "WHERE selected AND basis = 'corrected'")
    }
    query = "WHERE var IS NOT NULL QUALIFY row_number() OVER (PARTITION BY segment ORDER BY var {}) = 1"
    for key, order in (("lowest", "ASC"), ("highest", "DESC")):
        for row in results.rows(TAIL_SENSITIVITY, query.format(order)):
            annual.setdefault(row["segment"], {})[key] = row["var"]
    for row in results.rows(ANNUAL_LOSS_PARTS, "WHERE modelled"):
        annual.setdefault(row["segment"], {})["above"] = row["above"]
    rows = (
        {"segment": name, "family": "none usable", **fits.get(name, {}), **annual.get(name, {})} for name in segments
    )
    fields = (
        column("segment", "Segment"),
        FAMILY,
        column("losses", "Losses", "count"),
        column("share_unrecorded", "Unrecorded", "percent", error="share_unrecorded_std_error"),
        column("ad_p", "AD p-value", "p_value"),
        column("above", "Modelled from", "amount"),
        column("mean", "Annual mean", "amount"),
        column("var", f"VaR {percent(max(results.settings.levels))}", "amount", error="var_error"),
        column("lowest", "Lowest", "amount"),
        column("highest", "Highest", "amount"),
    )
    caption = "Lowest and highest are of the VaR across the families that fit, and higher thresholds."
    return [grid("Segments, the costliest first", rows, *fields, caption=caption)]


def curve_charts(results: Results[LossModelSettings]) -> list[Chart]:
    rows = results.rows(tables.REPORTING_CURVES)
    if not rows:
        return []
    caption = "Dots are the experts' judgement, which no standard error allows for."
    return [chart("Reporting curves", partial(draw.curves, rows, results.money.describe()), caption=caption)]


def blocks(results: Results[LossModelSettings], segment: str | None, *, every_chart: bool) -> list[Grid | Chart | Note]:
    here = in_segment(segment)
    titled = partial(of_segment, segment=segment)
    if not results.settings.dataset:
        rows = results.rows(tables.SEVERITY_PARAMETERS, here)
        stated = ", ".join(f"{row['parameter']} {row['estimate']:,.10g}" for row in rows)
        return [Note(text=f"The stated severity is {rows[0]['family']}, with {stated}.")]
    fits = sorted(results.rows(tables.SEVERITY_FITS, here), key=lambda row: not row["selected"])
    compared = results.rows(tables.MODEL_COMPARISONS, here)
    charts = _charts(results, here, segment, fits, compared)
    reasons = [row["selection"] for row in results.rows(FREQUENCY_FITS, here)] or ["No family could be used."]
    found: list[Grid | Chart | Note] = [
        *(charts if every_chart else islice(charts, 1)),
        _families(titled("Severity families"), fits),
        Note(text=" ".join([*reasons, *_basis(results)])),
        _parameters(results, here, titled("Parameters, corrected and naive"), fits),
    ]
    if compared:
        found.append(_comparisons(titled("Annual loss by family and basis"), compared))
    found.append(_statistics(titled("Goodness of fit"), fits))
    if tests := results.rows(tables.FORECAST_TESTS, f"{here} ORDER BY log_score DESC"):
        found.append(_forecasts(titled("Forecast test"), tests))
    return found


def _charts(
    results: Results[LossModelSettings], here: str, segment: str | None, fits: Rows, compared: Rows
) -> Iterator[Chart]:
    money = results.money_of(segment).describe()
    titled = partial(of_segment, segment=segment)
    sound = [row for row in fits if _is_sound(row)]
    drawn = [row["family"] for row in (*sound[:1], *sorted(sound[1:], key=lambda row: row["aic"]))][:FAMILIES_DRAWN]
    if not drawn:
        return
    points = results.rows(tables.SEVERITY_DIAGNOSTICS, f"{here} ORDER BY amount, share_above DESC")
    by_family = {family: [row for row in points if row["family"] == family] for family in drawn}
    yield chart(titled("Fitted tails against the data"), partial(draw.survival, by_family, money))
    if compared := [row for row in compared if row["var"] and (row["selected"] or row["basis"] == "corrected")]:
        caption = "Dark blue is the selected fit, and orange changes one thing in it."
        if not all(row["acceptable"] or row["selected"] for row in compared):
            caption += " Grey is not acceptable."
        title = titled(f"Annual VaR {percent(compared[0]['level'])} by family and basis")
        yield chart(
            title, partial(draw.comparison, compared, money), caption=caption, height=max(3.0, 0.22 * len(compared))
        )
    caption = "Points above the line are losses larger than the family expects."
    yield chart(titled("Q-Q plot"), partial(draw.quantiles, by_family, money), caption=caption)
    caption = "A straight rise is a Pareto tail. A family with an infinite mean has no curve."
    yield chart(titled("Mean excess"), partial(draw.mean_excess, by_family, money), caption=caption)
    if forecasts := results.rows(
        tables.SEVERITY_FORECASTS, f"{here} AND family = {literal(drawn[0])} ORDER BY first_day"
    ):
        caption = "Each period's total, given its number of losses, from a fit to earlier periods only."
        yield chart(titled(f"Forecasts by the {drawn[0]}"), partial(draw.forecasts, forecasts, money), caption=caption)


def _is_sound(fit: dict[str, Any]) -> bool:
    """At least from the threshold up."""
    return bool(fit["status"] == "ok" or fit["rank"] or fit["selected"])


def _basis(results: Results[LossModelSettings]) -> Iterator[str]:
    if results.settings.sources:
        first, *others = results.settings.named_sources
        yield f"The severity pools {first} with {', '.join(others)}."
    if prices := results.read(Fitted).prices_of:
        yield f"Amounts are at the prices of {prices}."
    if results.settings.cap:
        yield f"Each loss is capped at {shown(results.settings.cap)}."


def _families(title: str, fits: Rows) -> Grid:
    def remark(row: dict[str, Any]) -> str:
        if not _is_sound(row):
            return str(row["status"])
        standing = "selected" if row["selected"] else "acceptable" if row["acceptable"] else "not acceptable"
        rejected = row["ad_p"] is not None and row["ad_p"] < REJECTED_BELOW
        caveats = {"fails the AD test": rejected, "infinite mean": not row["finite_mean"], row["note"]: row["note"]}
        caveats["only from the threshold up"] = row["status"] != "ok"
        return "; ".join([standing, *(caveat for caveat, holds in caveats.items() if holds)])

    best = min((row["aic"] for row in fits if _is_sound(row)), default=0.0)
    rows: Rows = [row | {"remark": remark(row), "behind": row["aic"] and row["aic"] - best} for row in fits]
    for row in rows:  # a single Pareto hides nothing but rounding
        row["share_unrecorded"] = row["share_unrecorded"] and round(row["share_unrecorded"], 12)
    fields = (column("behind", "AIC above best", "score"), column("ad_p", "AD p-value", "p_value"))
    hidden = column("share_unrecorded", "Unrecorded", "percent")
    return grid(title, rows, FAMILY, *fields, hidden, column("remark", "Status"))


def _parameters(results: Results[LossModelSettings], here: str, title: str, fits: Rows) -> Grid:
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for row in (*results.rows(tables.SEVERITY_PARAMETERS, here), *results.rows(tables.COMPANION_PARAMETERS, here)):
        entry = found.setdefault((row["family"], row["parameter"]), {key: row[key] for key in ("family", "parameter")})
        basis = row.get("basis", "corrected")
        entry |= {basis: row["estimate"], f"{basis}_std_error": row["std_error"]}
    families = [row["family"] for row in fits]
    rows = sorted(found.values(), key=lambda row: families.index(row["family"]))
    given = [basis for basis in BASES if any(basis in row for row in rows)]
    fields = (field for basis in given for field in with_its_error(basis, BASES[basis].capitalize(), "ratio"))
    return grid(title, rows, FAMILY, column("parameter", "Parameter"), *fields, folded=True)


def _comparisons(title: str, compared: Rows) -> Grid:
    return grid(
        title,
        (row | {"basis": BASES[row["basis"]]} for row in sorted(compared, key=lambda row: not row["selected"])),
        FAMILY,
        column("basis", "Basis"),
        column("rate", "Losses a year", "amount"),
        column("mean", "Annual mean", "amount"),
        column("var", f"VaR {percent(compared[0]['level'])}", "amount", error="var_error"),
        caption="Gross, by FFT. The naive fit takes the recorded losses for all the losses.",
        folded=True,
    )


def _statistics(title: str, fits: Rows) -> Grid:
    titles = zip(tables.STATISTICS, ("KS", "Kuiper", "AD", "CvM", "Chi-square"), strict=True)
    pairs = ((column(name, heading, "ratio"), column(f"{name}_p", "p", "p_value")) for name, heading in titles)
    return grid(
        title,
        (row for row in fits if row["bic"] is not None),
        FAMILY,
        column("bic", "BIC", "ratio"),
        *(field for pair in pairs for field in pair),
        caption="Each p is that statistic's bootstrap p-value; a small one rejects the family.",
        folded=True,
    )


def _forecasts(title: str, tests: Rows) -> Grid:
    return grid(
        title,
        tests,
        FAMILY,
        column("log_score", "Log score", "ratio"),
        column("coverage", "Within 95% range", "percent"),
        column("mean_absolute_error", "Mean absolute error", "amount"),
        column("root_mean_squared_error", "Root mean squared error", "amount"),
        caption=f"Over {tests[0]['periods']} periods of {tests[0]['months']} months. A higher log score is better.",
        folded=True,
    )
