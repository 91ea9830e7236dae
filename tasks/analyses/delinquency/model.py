"""Fitting the claim logit, and pricing loans with it under a scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import keelmark as km
from tasks.analyses.delinquency.economy import Economy
from tasks.analyses.delinquency.experience import JACKKNIFE_GROUPS, BookExperience
from warehouse.database import first_row, identifier, literal, sql

MOST_OPEN = 0.05  # of the newest cohort fitted
MOST_ROWS = 500_000


@dataclass(frozen=True)
class ScenarioModel:
    """The logit for loans delinquent in `month`, with the economy of one forecast or stress."""

    fit: "km.delinquency.ClaimLogit"
    notes: tuple[str, ...]
    economy: Economy
    month: date
    known_at: date  # the economy is history up to here, and a forecast after
    scenario: str
    shifts: Mapping[str, float] = field(default_factory=dict)

    def scenarios(self) -> dict[str, "ScenarioModel"]:
        forecasts = {name: replace(self, scenario=name) for name in self.economy.scenarios}
        stresses = {name: replace(self, shifts=shifts) for name, shifts in self.economy.settings.stresses.items()}
        for name in sorted(forecasts.keys() & stresses.keys()):
            raise km.UsageError(f'model.stresses: a forecast is called "{name}" too. Rename one.')
        return forecasts | stresses

    def predict(self, loans: pd.DataFrame) -> NDArray[np.float64]:
        return self.fit.predict(self._with_economy(loans))

    def deviations(self, loans: pd.DataFrame, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.fit.deviations(self._with_economy(loans), weights)

    def _with_economy(self, loans: pd.DataFrame) -> pd.DataFrame:
        months = loans["month"].to_numpy(copy=True)
        months[:] = self.month
        terms = self.economy.terms(months, loans["_region"], known_at=self.known_at, scenario=self.scenario)
        loans = loans.assign(**{name: values + self.shifts.get(name, 0) for name, values in terms.items()})
        for name in terms:
            regions = loans["_region"][loans[name].isna()].fillna("(none)")
            if len(regions):
                raise km.Refusal(
                    f"The series {name} has no value for loans of region {regions.iloc[0]} that are delinquent in "
                    f"{self.month:%Y-%m}, in scenario {self.scenario}. Extend the series or the forecast over its "
                    "lag, or add the region to region_map."
                )
        return loans


def fit_model(
    experience: BookExperience, economy: Economy, segment: str | None, month: date, rates: "km.delinquency.ClaimRates"
) -> ScenarioModel:
    """Young cohorts' resolved trips are mostly cures, so only cohorts that have nearly run off are fitted."""
    connection = experience.job.connection
    here = f"_chosen AND segment IS NOT DISTINCT FROM {literal(segment)} AND {experience.in_window(month)}"
    rows = f"(FROM {experience.known_at(month)} WHERE {here})"
    newest, count = first_row(connection, sql("loans/mature_cohorts", rows=rows, most_open=MOST_OPEN))
    if newest is None:
        raise km.Refusal(f"No cohort has run off to {MOST_OPEN:.0%} open trips. The model needs more months.")
    groups = min(math.ceil(JACKKNIFE_GROUPS * MOST_ROWS / count), JACKKNIFE_GROUPS)
    features = "".join(f", {identifier(name)}" for name in experience.features)
    loans = connection.execute(
        f"SELECT hash(part, loan_id) AS loan_id, month, cell, status, last_status, fate, _region {features} "
        f"FROM {rows} loans WHERE month <= {literal(newest)} AND loan_group < {groups} "
        f"ORDER BY loans.part, loans.loan_id, month"
    ).df()
    unresolved = ~loans["fate"].isin(["cure", "claim"])
    loans["claim"] = (loans["fate"] == "claim").astype(float)
    loans.loc[unresolved, "claim"] = rates.predict(loans[unresolved].assign(status=loans["last_status"][unresolved]))
    terms = economy.terms(loans["month"], loans["_region"], known_at=month)
    loans = loans.assign(**terms)
    for name in terms:
        if loans[name].isna().all():
            raise km.Refusal(f"The series {name} covers none of the loans' regions and months. Check region_map.")
    order = {status: place for place, status in enumerate(experience.statuses)}
    loans = loans.sort_values("status", key=lambda statuses: statuses.map(order), kind="stable")
    fit = km.delinquency.fit_claim_logit(loans, features=experience.features, series=list(terms))
    sampled = f", a random {groups}% of them" if groups < JACKKNIFE_GROUPS else ""
    note = f"The model is fitted on {fit.loan_months:,} months of {fit.loans:,} loans{sampled}, up to {newest:%Y-%m}."
    return ScenarioModel(fit, (note, *fit.notes), economy, month, month, economy.scenarios[0])
