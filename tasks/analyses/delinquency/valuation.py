"""One segment's reserve at one month, from what was known then."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal

import pandas as pd

import keelmark as km
from keelmark._advice import to_assume
from tasks.analyses.delinquency.economy import Economy
from tasks.analyses.delinquency.experience import BookExperience
from tasks.analyses.delinquency.model import ScenarioModel, fit_model
from tasks.analyses.delinquency.new_statuses import WithStandIns, stand_ins

FEWEST_TRIPS = 30


@dataclass(frozen=True)
class InventoryValuation:
    """Each part raises Refusal where it cannot be estimated."""

    experience: BookExperience
    economy: Economy
    segment: str | None
    month: date

    def rates_on(self, basis: Literal["estimated", "resolved", "maximum"]) -> "km.delinquency.ClaimRates":
        tallies = self.experience.tallies(self.month)[self.segment]
        resolved = tallies[tallies["fate"].isin(["cure", "claim"]) & (tallies["months"] == 1)]
        trips = resolved["count"].sum()
        claims = resolved["count"][resolved["fate"] == "claim"].sum()
        if trips < FEWEST_TRIPS or not claims:
            remedy = "more history, or dimensions in place of segment_by" if self.segment else "more history"
            raise km.Refusal(
                f"{trips} trips are resolved, {claims} of them by a claim. An estimate takes {FEWEST_TRIPS} and "
                f"at least one claim, so it needs {remedy}."
            )
        credible = self.experience.job.settings.full_credibility
        return km.delinquency.claim_rates(
            tallies, statuses=self.experience.statuses, basis=basis, full_credibility=credible
        )

    @cached_property
    def rates(self) -> "km.delinquency.ClaimRates":
        return self.rates_on("estimated")

    @cached_property
    def logit(self) -> ScenarioModel:
        return fit_model(self.experience, self.economy, self.segment, self.month, self.rates)

    @cached_property
    def model(self) -> WithStandIns:
        basis = self.experience.job.settings.basis
        rates = self.rates if basis == "model" or basis == "estimated" else self.rates_on(basis)
        return WithStandIns(self.logit if basis == "model" else rates, stand_ins(rates, self.experience.statuses))

    def rating_new_statuses(self, rates: "km.delinquency.ClaimRates") -> WithStandIns:
        return WithStandIns(rates, stand_ins(rates, self.experience.statuses))

    @cached_property
    def severity(self) -> "km.delinquency.ClaimSeverity":
        return self.sourced_severity[0]

    @cached_property
    def sourced_severity(self) -> tuple["km.delinquency.ClaimSeverity", str]:
        settings = self.experience.job.settings
        exposure = self.experience.followed.exposure
        claims = self.experience.claims()[self.segment]
        age = (self.month.year - claims["month"].dt.year) * 12 + self.month.month - claims["month"].dt.month
        claims = claims[(age > 0) & (age <= (settings.experience_months or age))]
        claims = claims[(claims["exposure"] > 0) & claims["claim_amount"].notna()]
        kept = 1 - (settings.recovery or 0)
        net = claims["claim_amount"] * kept - claims["recovery"] * (settings.recovery is None)
        try:
            measured = km.delinquency.claim_severity(claims["exposure"], net)
        except km.Refusal as refusal:
            if settings.severity:
                return km.delinquency.ClaimSeverity(settings.severity * kept), "stated"
            if exposure == "covered balance":
                return km.delinquency.ClaimSeverity(kept), f"assumed to be the covered balance: {refusal}"
            wanted = "coverage" if exposure == "balance" else "balance and coverage"
            advice = to_assume("severity")
            remedy = f"Add claim_amount to the history, give {wanted}, or {advice}."
            raise km.Refusal(f"{refusal} {remedy}", advice=advice) from None
        if settings.severity:
            factor = settings.severity * float(net.sum() / claims["claim_amount"].sum())
            return replace(measured, factor=factor, std_error=0.0), "stated"
        return measured, f"measured on {len(claims):,} claims, against the {exposure}"

    @cached_property
    def reported(self) -> pd.DataFrame:
        return self.experience.inventory(self.month)[self.segment]

    @cached_property
    def before(self) -> "InventoryValuation | None":
        """At the month that was reported before this one."""
        earlier = [month for month in self.experience.months if month < self.month]
        return replace(self, month=earlier[-1]) if earlier else None

    @cached_property
    def lost(self) -> pd.DataFrame:
        """The loans whose trips ran into a hole after the month before, and that are not delinquent now."""
        if self.before is None:
            return self.reported.iloc[:0]
        return self.experience.lost(self.before.month, self.month)[self.segment]

    @cached_property
    def inventory(self) -> pd.DataFrame:
        """The reported loans, and rows that stand for the unreported."""
        reported = self.reported
        share = self.experience.job.settings.unreported
        unknown = reported["loan_id"][reported["exposure"].isna()]
        if len(unknown):
            raise self._without_exposure(unknown)
        if share is None:
            # Little's law: those waiting to be reported are the monthly flow times the months each waits.
            notices, months = self.experience.late_notices(self.month)
            late = notices[self.segment].fillna({"exposure": reported["exposure"].mean()}).dropna(subset="exposure")
            late = late.assign(loans=late["months_unreported"] / months)
        else:
            late = reported.assign(loans=share)
        parts = [reported.assign(loans=1.0, unreported=False), late[late["loans"] > 0].assign(unreported=True)]
        inventory: pd.DataFrame = pd.concat(parts, ignore_index=True)
        return inventory

    def _without_exposure(self, loans: "pd.Series[str]") -> km.Refusal:
        problem = f"{len(loans):,} loans delinquent in {self.month:%Y-%m}, such as {loans.iloc[0]}, have no balance"
        if self.experience.job.settings.coverage is not None or self.experience.followed.exposure == "balance":
            return km.Refusal(f"{problem}. Complete the data.")
        uninsured = to_assume("coverage", 0)
        insured = to_assume("coverage")
        remedy = f"Complete the data. If a blank coverage means uninsured, {uninsured}; or, for one share, {insured}."
        return km.Refusal(f"{problem} or no coverage. {remedy}", advice=uninsured | insured)

    @cached_property
    def reserve(self) -> "km.delinquency.Reserve":
        model = self.model
        severity = self.severity
        return km.delinquency.reserve(self.inventory, model, severity)
