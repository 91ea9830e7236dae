"""Claim rates and reserves for delinquent mortgages, after Havlicek and Mrotek (2008).

Start with `claim_rates` for the chance that a delinquent loan ends in a claim, and `claim_severity` for what a claim
costs. `reserve` applies both to today's inventory, and `Reserve.run_off` gives the distribution of its final cost.
`fit_claim_logit` makes the chance depend on the loan's features and on the economy.

A trip is a loan's run of delinquent months with no gap, and its fate is the cure or claim that ends it. A cohort is the
loans that are delinquent in one month. Trips and fates are cut in the warehouse. This package starts from their
tallies.
"""

from keelmark.delinquency._economy import EconomicSeries
from keelmark.delinquency._logit import ClaimLogit, fit_claim_logit
from keelmark.delinquency._rates import ClaimRates, claim_rates
from keelmark.delinquency._reserve import ClaimModel, Reserve, reserve
from keelmark.delinquency._severity import ClaimSeverity, claim_severity
from keelmark.delinquency._shock import shock_correlation
from keelmark.delinquency._simulation import RunOff

__all__ = [
    "ClaimLogit",
    "ClaimModel",
    "ClaimRates",
    "ClaimSeverity",
    "EconomicSeries",
    "Reserve",
    "RunOff",
    "claim_rates",
    "claim_severity",
    "fit_claim_logit",
    "reserve",
    "shock_correlation",
]
