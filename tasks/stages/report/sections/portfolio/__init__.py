"""Portfolio models: what the data shows, the plan and its score, and the response to price."""

from typing import Any

from tasks.analyses.portfolio.settings import PortfolioSettings
from tasks.analyses.portfolio.tables import (
    DEMAND_CURVE,
    DEMAND_FITS,
    ELASTICITIES,
    FRONTIER,
    IMPORTANCE,
    LIFT,
    LINEAR_COEFFICIENTS,
    LINEAR_FITS,
    PROFILES,
    RANKING,
    RATE_CHANGES,
    RATING_PLANS,
    RELATIVITIES,
    SCORE_FITS,
    TWO_WAY,
)
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Chart, Grid, Headline, Note, Rows, Section, column, grid, with_its_error
from tasks.stages.report.numbers import shown, with_error
from tasks.stages.report.sections import in_segment, of_segment
from tasks.stages.report.sections.portfolio import charts
from warehouse.database import borrow
from warehouse.database import literal as literal
from warehouse.schema import Table

SEGMENTS_SHOWN = 2
PROFILES_DRAWN = 4
HISTOGRAMS_DRAWN = 6
PAIRS_DRAWN = 2
FACTORS_DRAWN = 6
ERRORS = "\N{PLUS-MINUS SIGN} is one standard error."
BASES = {
    "price_test": "From the random price test alone.",
    "assumed_unconfounded": "Prices were not set at random: this rests on the stated assumption of no confounding.",
    "observed": "Prices were not set at random, so these are associations.",
}
LIMITS = {
    "bound": "the stated bound",
    "price_range": "the prices in the data",
    "not_identified": "no identified effect",
}


def section(results: Results[PortfolioSettings]) -> Section:
    fitted = " UNION ".join(
        f"SELECT DISTINCT segment FROM {results.relation(table)}"
        for table in (PROFILES, LINEAR_FITS, RATING_PLANS, SCORE_FITS, DEMAND_FITS)
    )
    with borrow() as connection:
        segments = [segment for (segment,) in connection.execute(f"{fitted} ORDER BY 1").fetchall()]
    parts = [_Segment(results, segment) for segment in segments[:SEGMENTS_SHOWN]]
    blocks = [block for part in parts for block in part.blocks]
    if len(segments) > SEGMENTS_SHOWN:
        text = f"The first {SEGMENTS_SHOWN} of {len(segments):,} segments are shown in full. All are in the warehouse."
        blocks = [Note(text=text), *_overview(results), *blocks]
    headlines = [headline for part in parts for headline in part.headlines] if len(segments) <= SEGMENTS_SHOWN else []
    return Section(title="Portfolio models", headlines=headlines, blocks=blocks)


def _overview(results: Results[PortfolioSettings]) -> list[Grid]:
    """One figure of each model, for every segment."""
    figures = (
        (RANKING, "WHERE rank = 1 AND predictive", [column("variable", "Best predictor")]),
        (LINEAR_FITS, "", [column("r_squared", "R\N{SUPERSCRIPT TWO}", "percent")]),
        (RATING_PLANS, "", with_its_error("base_rate", "Base rate")),
        (SCORE_FITS, "", with_its_error("gini", "Held-out Gini", "ratio")),
        (DEMAND_FITS, "", [column("acceptance", "Accepted", "percent")]),
        (FRONTIER, "WHERE kind = 'chosen'", with_its_error("profit_change", "Gain in profit")),
    )
    rows: dict[str, dict[str, Any]] = {}
    fields = [column("segment", "Segment")]
    for table, clauses, columns in figures:
        found = results.rows(table, clauses)
        fields += columns if found else []
        for row in found:
            rows.setdefault(row["segment"], {}).update(row)
    return [grid("By segment", (rows[segment] for segment in sorted(rows)), *fields, caption=ERRORS)]


class _Segment:
    def __init__(self, results: Results[PortfolioSettings], segment: str | None) -> None:
        self._results = results
        self._settings = results.settings
        self._segment = segment
        self._money = results.money.describe()
        self.headlines: list[Headline] = []
        self._charts: list[Chart] = []
        self._tables: list[Grid | Note] = []
        self.blocks: list[Grid | Chart | Note] = []
        for model in (self._price, self._rating, self._score, self._explore, self._linear):
            model()
        self.blocks += [*self._charts, *self._tables]

    def _rows(self, table: Table, order: str = "segment") -> Rows:
        return self._results.rows(table, f"{in_segment(self._segment)} ORDER BY {order}")

    def _title(self, title: str) -> str:
        return of_segment(title, self._segment)

    def _headline(self, label: str, **figure: Any) -> None:
        self.headlines.append(Headline(label=self._title(label), **figure))

    def _explore(self) -> None:
        settings = self._settings.explore
        if not settings:
            return
        profiles = _grouped(self._rows(PROFILES, "variable, bin"), "variable")
        ranking = self._rows(RANKING, "rank")
        mean = settings.target and (
            f"{settings.target} over {settings.exposure}" if settings.exposure else f"Mean of {settings.target}"
        )
        best = [row["variable"] for row in ranking if row["predictive"] or row["rank"] == 1][:PROFILES_DRAWN]
        for name in best or list(profiles)[:HISTOGRAMS_DRAWN]:
            title = self._title(f"{'Profile' if best else 'Histogram'} of {name}")
            self._charts.append(charts.profile(title, profiles[name], mean if best else None))
        pairs = _grouped(
            self._rows(TWO_WAY, "variable, second_variable, bin, second_bin"), "variable", "second_variable"
        )
        for name, cells in list(pairs.items())[:PAIRS_DRAWN]:
            self._charts.append(charts.two_way(self._title(name), cells, mean))
        for row in ranking:
            row["verdict"] = "predictive" if row["predictive"] else "may be noise"
        fields = (
            column("variable", "Variable"),
            column("spread", "Spread", "ratio"),
            column("p_value", "p-value", "p_value"),
        )
        caption = f"Each alone. Spread is the standard deviation of the profile ({mean}), less what chance gives."
        self._tables.append(
            grid(self._title("Predictors"), ranking, *fields, column("verdict", "Verdict"), caption=caption)
        )

    def _linear(self) -> None:
        for fit in self._rows(LINEAR_FITS):
            terms = self._rows(LINEAR_COEFFICIENTS, "position")
            for row in terms:
                row["term"] = " = ".join(filter(None, [row["variable"], row["level"]]))
            basis = f"{fit['target']}, on {fit['row_count']:,} rows"
            self._headline("Variance explained", value=fit["r_squared"], style="percent", basis=basis)
            self._tables.append(
                grid(
                    self._title("Linear fit"),
                    terms,
                    column("term", "Term"),
                    *with_its_error("estimate", "Coefficient", "ratio", error="robust_std_error"),
                    caption=f"Of {basis}. \N{PLUS-MINUS SIGN} is one robust standard error.",
                )
            )

    def _rating(self) -> None:
        for plan in self._rows(RATING_PLANS):
            levels = self._rows(RELATIVITIES, "factor, position")
            is_split = plan["model"] == "poisson_gamma"
            basis = f"{'Poisson and gamma' if is_split else 'Tweedie'}, for a unit of exposure at the base levels"
            self._headline("Base rate", value=plan["base_rate"], error=plan["base_rate_std_error"], basis=basis)
            for name, rows in list(_grouped(levels, "factor").items())[:FACTORS_DRAWN]:
                self._charts.append(charts.relativities(self._title(f"Relativities of {name}"), rows))
            for row in levels:
                row["level"] += " (base)" if row["is_base"] else "" if row["claims"] else " (no claims: rated as base)"
            caption = f"Base rate {with_error(plan['base_rate'], 'amount', plan['base_rate_std_error'])} {self._money}"
            if self._settings.rating and (cap := self._settings.rating.cap):
                load = with_error(plan["large_loss_load"] - 1, "percent", plan["large_loss_load_std_error"])
                caption = f"{caption.strip()}, with a load of {load} for losses above {shown(cap)} a claim"
            parts = [column(key, key.title(), "ratio", error=f"{key}_std_error") for key in ("frequency", "severity")]
            self._tables.append(
                grid(
                    self._title("Rating plan"),
                    levels,
                    column("factor", "Factor"),
                    column("level", "Level"),
                    column("exposure", "Exposure", "amount"),
                    column("claims", "Claims", "count"),
                    *(parts if is_split else []),
                    *with_its_error("relativity", "Relativity", "ratio", error="std_error"),
                    caption=f"{caption.strip()}. {ERRORS}",
                )
            )

    def _score(self) -> None:
        for fit in self._rows(SCORE_FITS):
            verdict = "The score has lift" if fit["has_lift"] else "The score shows no lift, and should not be used"
            gini = fit["gini"]
            error = fit["gini_std_error"]
            self._headline("Held-out Gini", value=gini, error=error, style="ratio", basis=verdict.lower())
            against = score.premium if (score := self._settings.score) is not None else None
            caption = f"{verdict}: its Gini index is {with_error(gini, 'ratio', error)}."
            self._charts.append(
                charts.lift(self._title("Lift on held-out policies"), self._rows(LIFT, "band"), against, caption)
            )
            if fit["has_lift"]:
                self._tables.append(
                    grid(
                        self._title("What the score draws on"),
                        [row | {"gini_std_error": error} for row in self._rows(IMPORTANCE, "gini_lost DESC, variable")],
                        column("variable", "Variable"),
                        column("gini_lost", "Gini lost when shuffled", "ratio", error="gini_std_error"),
                    )
                )

    def _price(self) -> None:
        for fit in self._rows(DEMAND_FITS):
            groups = self._rows(ELASTICITIES, "position")
            unknown = sum(not row["identified"] for row in groups)
            if unknown:
                text = _unidentified(unknown, len(groups), optimising=bool(self._settings.optimise))
                self.blocks.append(Note(text=f"{self._segment}: {text}" if self._segment else text))
            label = "Groups with an identified price effect"
            self._headline(label, value=len(groups) - unknown, style="count", basis=f"of {len(groups)}")
            self._charts.append(
                charts.demand(self._title("Acceptance against price"), self._rows(DEMAND_CURVE, "price_ratio"))
            )
            self._tables.append(
                grid(
                    self._title("Elasticity of volume to price"),
                    groups,
                    column("group_name", "Group"),
                    column("offers", "Offers", "count"),
                    column("acceptance", "Accepted", "percent"),
                    *with_its_error("elasticity", "Elasticity", "ratio", error="std_error"),
                    *([column("reason", "Why it is not identified")] if unknown else []),
                    caption=f"{BASES[fit['basis']]} {ERRORS}",
                )
            )
            if points := self._rows(FRONTIER, "position"):
                self._rates(points, BASES[fit["basis"]])

    def _rates(self, points: Rows, basis: str) -> None:
        current, chosen, *_ = points
        floor = self._settings.optimise.volume_floor if self._settings.optimise else 0
        volume = f"at {shown(chosen['volume'] / current['volume'], 'percent')} of today's volume"
        self._headline(
            "Gain in expected profit",
            value=chosen["profit_change"],
            error=chosen["profit_change_std_error"],
            basis=volume,
        )
        self._charts.append(charts.frontier(self._title("Profit against volume"), points, floor, self._money, basis))
        cells = self._rows(RATE_CHANGES, "position")
        unit = f", in {self._money}" if self._money else ""
        for row in cells:
            row |= {"limit": LIMITS.get(row["limited_by"]), "error": chosen["profit_change_std_error"]}
        self._tables.append(
            grid(
                self._title("Rate changes"),
                cells,
                column("cell", "Cell"),
                column("change", "Change", "percent"),
                column("volume_before", "Policies before", "count"),
                column("volume_after", "After", "count"),
                column("profit_before", "Profit before", "amount", error="error"),
                column("profit_after", "After", "amount", error="error"),
                column("limit", "Limited by"),
                caption=f"Expected, on the same offers{unit}. Costs are taken as known.",
            )
        )


def _unidentified(unknown: int, groups: int, *, optimising: bool) -> str:
    where = ""
    outcome = "Rates are not optimised."
    if unknown < groups:
        where = f" in {unknown} of {groups} groups"
        outcome = "Their rates are left as they are."
    finding = f"The data cannot identify a price effect{where}."
    return f"{finding} {outcome}" if optimising else finding


def _grouped(rows: Rows, *keys: str) -> dict[str, Rows]:
    groups: dict[str, Rows] = {}
    for row in rows:
        groups.setdefault(" by ".join(row[key] for key in keys), []).append(row)
    return groups
