"""The result tables of [delinquency.NAME]."""

from warehouse.schema import SEGMENT, day, flag, integer, number, table, text

CELL = text("cell", "The values of `dimensions` joined by ' / '; null where there is none, or for the whole segment.")
COHORT = day("cohort", "The month in which the loans were delinquent, as its first day.")
STATUS = text("status", "The delinquency status.")
LOAN = text("loan_id", "The loan.")
EXPOSURE = number("exposure", "Balance times coverage; the balance where no coverage is given, 1 where no balance is.")
DELINQUENT = integer("delinquent", "Delinquent loan-months.")
RESERVE = number("reserve", "Exposure times claim rate times severity.")
EXPECTED_CLAIMS = number("expected_claims", "The expected number of claims.")
ESTIMATION_ERROR = number("std_error", "The error of estimation in the reserve, without chance or the common shock.")
TALLIES = (
    COHORT,
    STATUS,
    DELINQUENT,
    integer("cures", "Those whose trip ended without a claim."),
    integer("claims", "Those whose trip ended in a claim."),
    integer("open", "Those whose trip has not ended."),
    integer("unknown", "Those whose trip runs into a hole in the history."),
    number("claim_rate", "claims / (cures + claims); null where none is resolved. It is too low for young cohorts."),
    number("std_error", "Its binomial standard error."),
    number("max_claim_rate", "The rate if every open and unknown trip ends in a claim."),
)

FATES = table(
    "delinquency_fates",
    "Each delinquent loan-month, with its trip and its fate as known at the valuation date.",
    SEGMENT,
    CELL,
    LOAN,
    day("month", "The month, as its first day."),
    STATUS,
    integer("trip", "The loan's trips, counted from 1. The months after a hole are a new trip."),
    text("fate", "cure, claim, open or unknown."),
    text(
        "ending", "How the trip ended: current, paid_off or cancelled (cures); claim; open; hole or returned (unknown)."
    ),
    day("last_month", "The trip's last delinquent month so far."),
    text("last_status", "Its status then."),
    day("returned", "When a loan that had dropped out of the list came back in a state that rules out a cure."),
    integer("months_unreported", "On a trip's first row: the earlier month-ends at which it was already delinquent."),
    EXPOSURE,
    number("claim_amount", "The amount of the trip's claim."),
    number("recovery", "What was recovered on it."),
    text("dataset_segment", "The dataset's own segment, within which loan_id names a loan."),
    grows_by="last_month",
)
CLAIM_RATES = table("claim_rates", "The fates of each monthly cohort, by status.", SEGMENT, *TALLIES)
CELL_CLAIM_RATES = table("cell_claim_rates", "claim_rates, split by `dimensions`.", SEGMENT, CELL, *TALLIES)
COHORT_ESTIMATES = table(
    "cohort_claim_estimates",
    "Each cohort's final claim rate, with unresolved trips at the estimated rate for their last status.",
    SEGMENT,
    COHORT,
    STATUS,
    DELINQUENT,
    number("claim_rate", "The estimate."),
    number("std_error", "Its error of prediction, without the common shock; zero once every trip is resolved."),
)
ROLL_RATES = table(
    "roll_rates",
    "Where each cohort's loans were a month later. Loans not seen then are left out.",
    SEGMENT,
    COHORT,
    STATUS,
    text("next_status", "A delinquency status, cure or claim."),
    integer("loans", "The loans that moved so."),
    number("roll_rate", "Their share of those that started in the status."),
    number("std_error", "Its binomial standard error."),
)
CLAIM_FACTORS = table(
    "claim_factors",
    "Claim rates over all the cohorts used, for each cell, each of its parents and the whole segment.",
    SEGMENT,
    CELL,
    STATUS,
    DELINQUENT,
    integer("resolved_trips", "The resolved trips among them."),
    number("resolved_rate", "The claim rate on resolved loan-months alone."),
    number("max_rate", "The rate if every unresolved one ends in a claim."),
    number("own_rate", "The cell's own estimate, allowing for unresolved trips."),
    number("credibility", "The weight on own_rate."),
    text("borrowed_from", "The parent whose rate has the rest of the weight; null at full credibility."),
    number("claim_rate", "The weighted estimate."),
    number("std_error", "Its standard error, by a jackknife over loans."),
)
ASSUMPTIONS = table(
    "delinquency_assumptions",
    "What the reserve rests on, besides claim rates.",
    SEGMENT,
    text(
        "assumption", "severity (net of recoveries), severity_variation, unreported (a share of loans) or correlation."
    ),
    number("value", "The value used."),
    number("std_error", "Its standard error, where it is measured and has one."),
    text("source", "Where it comes from."),
)
RESERVES = table(
    "delinquency_reserves",
    "The reserve at the history's last month, by status and in total.",
    SEGMENT,
    text("status", "A delinquency status, or unreported; null for the segment's total."),
    text("basis", "The claim rates used."),
    number("loans", "Delinquent loans; for the unreported, an expected number."),
    EXPOSURE,
    number("claim_rate", "expected_claims / loans."),
    EXPECTED_CLAIMS,
    number("severity", "The mean claim, net of recoveries, as a multiple of exposure."),
    RESERVE,
    ESTIMATION_ERROR,
)
INVENTORY = table(
    "delinquent_inventory",
    "The reported part of the reserve, loan by loan.",
    SEGMENT,
    CELL,
    LOAN,
    STATUS,
    EXPOSURE,
    number("claim_rate", "The chance that this trip ends in a claim."),
    RESERVE,
)
QUANTILES = table(
    "delinquency_quantiles",
    "Quantiles of the claims to come, with parameter risk and the common shock.",
    SEGMENT,
    flag("whole_book", "True for all the segments together, which share the shock."),
    number("level", "The probability that the reserve needed is no greater."),
    number("reserve", "The quantile."),
    number("std_error", "Its Monte Carlo standard error."),
)
ROLL_FORWARD = table(
    "delinquency_roll_forward",
    "From the reserve of the month before to this one. The steps between opening and closing add up to the change.",
    SEGMENT,
    integer("place", "The order of the steps."),
    text(
        "step",
        "opening, claims, cures, lost, transfers (if any trip changed segment or was left out by `where`), "
        "status_and_exposure, new, rates, severity, unreported or closing.",
    ),
    integer("loans", "Reported loans that the step counts, adds or removes."),
    number("amount", "The reserve, or the change in it."),
    number("paid", "For claims: what they cost, net of recoveries, where every amount is known."),
)
BACKTESTS = table(
    "delinquency_backtests",
    "Earlier inventories, valued on what was known then, against what has become of them.",
    SEGMENT,
    day("valuation", "The month valued."),
    text("basis", "estimated, resolved, or the basis of the reserve. The model is given the economy as it turned out."),
    integer("loans", "The loans that were delinquent then."),
    number("expected_claims", "The claims expected then."),
    integer("claims", "The claims since."),
    integer("unresolved", "The trips that are still open or unknown."),
    number("hindsight_claims", "claims, plus those expected today from the unresolved."),
    number("reserve", "The reserve then, for reported loans."),
    number("hindsight_reserve", "The cost of the claims since, plus today's estimate for the unresolved."),
    number("z_score", "hindsight_claims less expected_claims, over the standard deviation that chance alone gives."),
)
COEFFICIENTS = table(
    "claim_model_coefficients",
    "The claim logit, in the data's own units.",
    SEGMENT,
    text("term", "An intercept for each status, then the features and the economic series."),
    number("estimate", "The change in the log odds of a claim for one unit of the term."),
    number("std_error", "Its standard error, clustered by loan."),
    number("naive_std_error", "What it would be if each loan-month were a loan of its own."),
    number("p_value", "Two-sided, from std_error."),
)
SCENARIOS = table(
    "delinquency_scenarios",
    "The logit's reserve under each forecast and stress.",
    SEGMENT,
    text("scenario", "The forecast or the stress."),
    EXPECTED_CLAIMS,
    RESERVE,
    ESTIMATION_ERROR,
    number("change", "The reserve less that of the best-estimate scenario."),
)

TABLES = (
    FATES,
    CLAIM_RATES,
    CELL_CLAIM_RATES,
    COHORT_ESTIMATES,
    ROLL_RATES,
    CLAIM_FACTORS,
    ASSUMPTIONS,
    RESERVES,
    INVENTORY,
    QUANTILES,
    ROLL_FORWARD,
    BACKTESTS,
    COEFFICIENTS,
    SCENARIOS,
)
