-- A trip is a run of delinquent months with no gap, and the month after it settles its fate.
-- Only delinquent rows are sorted. The many current ones are read once, to look up the months next to a trip.
-- States: 0 current, above it delinquent, -1 claim, -2 paid off, -3 cancelled, -4 not known.
CREATE TABLE trips AS
WITH claimed AS (
    SELECT loan, min(month) AS claim_month, arg_min_null(claim_amount, month) AS claim_amount,
        arg_min_null(recovery, month) AS recovery
    FROM loan_history
    WHERE ${is_claim}
    GROUP BY loan
), runs AS (
    SELECT loan, any_value(part) AS part, min(month) AS first_month, max(month) AS last_month,
        arg_min(state, month) AS first_state, arg_max(state, month) AS last_state
    FROM (
        SELECT loan, part, month, state,
            year(month) * 12 + month(month) - row_number() OVER (PARTITION BY loan ORDER BY month) AS run
        FROM loan_history
        WHERE ${is_delinquent}
    )
    GROUP BY loan, run
), numbered AS MATERIALIZED (
    SELECT *, row_number() OVER in_order AS trip,
        months_after(first_month, -1) AS month_before, months_after(last_month, 1) AS month_after,
        date_diff('month', lag(last_month) OVER in_order, first_month) - 1 AS absent_before,
        coalesce(lead(first_month) OVER in_order, claim_month) AS returns,
        coalesce(lead(first_state) OVER in_order, -1) AS returns_as
    FROM runs LEFT JOIN claimed USING (loan)
    WHERE claim_month IS NULL OR first_month < claim_month  -- a claim ends the loan
    WINDOW in_order AS (PARTITION BY loan ORDER BY first_month)
), neighbours AS MATERIALIZED (
    SELECT loan, month, state
    FROM loan_history SEMI JOIN (
        SELECT loan, month_after AS month FROM numbered
        UNION ALL
        SELECT loan, month_before FROM numbered WHERE first_state > 1
    ) USING (loan, month)
), settled AS (
    SELECT numbered.*,
        later.state IS NULL AND ${delinquent_only} AND next_report.month IS NOT NULL AS dropped_out,
        CASE
            WHEN later.state = 0 THEN 'current'
            WHEN later.state = -1 THEN 'claim'
            WHEN later.state = -2 THEN 'paid_off'
            WHEN later.state = -3 THEN 'cancelled'
            WHEN last_month = ${last_month} THEN 'open'
            WHEN NOT dropped_out THEN 'hole'
            WHEN returns IS NOT NULL
                AND never_cured(returns_as, date_diff('month', month_after, returns), ${first_listed}) THEN 'returned'
            ELSE 'current'
        END AS ending,
        coalesce(
            earlier.state = 0,
            ${delinquent_only} AND last_report.month IS NOT NULL
                AND (absent_before IS NULL OR NOT never_cured(first_state, absent_before, ${first_listed}))
        ) AS seemed_current
    FROM numbered
    LEFT JOIN neighbours later ON later.loan = numbered.loan AND later.month = month_after
    LEFT JOIN neighbours earlier ON earlier.loan = numbered.loan AND earlier.month = month_before
    LEFT JOIN reported_months next_report ON next_report.part = numbered.part AND next_report.month = month_after
    LEFT JOIN reported_months last_report ON last_report.part = numbered.part AND last_report.month = month_before
)
SELECT loan, trip::INT AS trip, first_month, last_month, last_state,
    ending::ENUM('current', 'claim', 'paid_off', 'cancelled', 'open', 'hole', 'returned') AS ending,
    if(ending = 'returned', returns, NULL) AS returned,
    if(seemed_current, least(least(first_state, ${deepest}) - 1, absent_before), 0)::INT AS months_unreported,
    if(ending = 'claim', claim_amount, NULL) AS claim_amount,
    if(ending = 'claim', recovery, NULL) AS recovery
FROM settled
