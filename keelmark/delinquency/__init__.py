"""Claim rates and reserves for delinquent mortgages, after Havlicek and Mrotek (2008).

Trips and fates are cut in the warehouse. This package starts from their tallies.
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
