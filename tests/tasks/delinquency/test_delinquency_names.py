"""Outside programs are written against these. Add to them; never take away."""

import keelmark as km
from expectations.settings import DatasetSettings
from tasks.delinquency.settings import DelinquencySettings, ModelSettings, SeriesSettings
from tasks.delinquency.tables import TABLES
from warehouse.loans.settings import Endings, Statuses

TALLIES = "cohort status delinquent cures claims open unknown claim_rate std_error max_claim_rate"
VIEWS = {
    "delinquency_fates": "cell loan_id month status trip fate ending last_month last_status returned months_unreported "
    "exposure claim_amount recovery dataset_segment",
    "claim_rates": TALLIES,
    "cell_claim_rates": f"cell {TALLIES}",
    "cohort_claim_estimates": "cohort status delinquent claim_rate std_error",
    "roll_rates": "cohort status next_status loans roll_rate std_error",
    "claim_factors": "cell status delinquent resolved_trips resolved_rate max_rate own_rate credibility borrowed_from "
    "claim_rate std_error",
    "delinquency_assumptions": "assumption value std_error source",
    "delinquency_reserves": "status basis loans exposure claim_rate expected_claims severity reserve std_error",
    "delinquent_inventory": "cell loan_id status exposure claim_rate reserve",
    "delinquency_quantiles": "whole_book level reserve std_error",
    "delinquency_roll_forward": "place step loans amount paid",
    "delinquency_backtests": "valuation basis loans expected_claims claims unresolved hindsight_claims reserve "
    "hindsight_reserve z_score",
    "claim_model_coefficients": "term estimate std_error naive_std_error p_value",
    "delinquency_scenarios": "scenario expected_claims reserve std_error change",
}
SETTINGS = {
    DatasetSettings: "delivery append_key withdrawn layout statuses endings loans coverage_in_percent",
    Statuses: "current delinquent foreclosure claim paid_off cancelled unknown",
    Endings: "column month claim paid_off cancelled in_force",
    DelinquencySettings: "dataset loans where segment_by dimensions bands coverage basis experience_months "
    "full_credibility severity recovery unreported correlation backtests model levels simulations",
    ModelSettings: "features economy series region_map forecasts scenario stresses",
    SeriesSettings: "column dataset lag change",
}
NAMES = (
    "ClaimLogit ClaimModel ClaimRates ClaimSeverity EconomicSeries Reserve RunOff claim_rates claim_severity "
    "fit_claim_logit reserve shock_correlation"
)


def test_the_names_stay():
    assert set(km.delinquency.__all__) >= set(NAMES.split())
    columns = {table.name: {column.name for column in table.columns} for table in TABLES}
    for view, names in VIEWS.items():
        assert columns[view] >= {"segment", *names.split()}
    for model, names in SETTINGS.items():
        assert model.model_fields.keys() >= set(names.split())
