-- A trip is a run of delinquent months with no gap, and the month after it settles its fate.
-- States: 0 current, above it delinquent, -1 claim, -2 paid off, -3 cancelled, -4 not known.
-- Only the rows that are not current are sorted, and only once: `OVER ()` then reads them in that order.
CREATE TABLE marked AS FROM ${marked} ORDER BY loan, month;

CREATE TABLE runs AS
WITH stepped AS (
    SELECT rowid AS place, loan, ${part} AS part, month, state,
        if(lag(loan) OVER () = loan AND month - lag(month) OVER () <= 31, lag(state) OVER (), NULL) AS state_before,
        if(lead(loan) OVER () = loan AND lead(month) OVER () - month <= 31, lead(state) OVER (), NULL) AS state_after
    FROM marked
), edges AS (
    SELECT *, coalesce(state_before, 0) <= 0 AS starts, coalesce(state_after, 0) <= 0 AS ends
    FROM stepped
    WHERE state > 0 AND (starts OR ends)
)
SELECT loan, part, place AS first_place, month AS first_month, state AS first_state, state_before,
    if(ends, place, lead(place) OVER ()) AS last_place, if(ends, month, lead(month) OVER ()) AS last_month,
    if(ends, state, lead(state) OVER ()) AS last_state, if(ends, state_after, lead(state_after) OVER ()) AS state_after,
    months_after(first_month, -1) AS month_before, months_after(last_month, 1) AS month_after
FROM edges
QUALIFY starts;

-- The many current rows are read once, to look up the months next to a trip.
CREATE TABLE current_months AS
WITH wanted AS (
    SELECT loan, month_after AS month FROM runs WHERE state_after IS NULL
    UNION ALL
    SELECT loan, month_before FROM runs WHERE first_state > 1 AND state_before IS NULL
)
SELECT DISTINCT loan, month FROM (FROM loan_rows WHERE ${may_be_current}) SEMI JOIN wanted USING (loan, month);

CREATE TABLE trips AS
WITH claimed AS (
    SELECT loan, min(month) AS claim_month, arg_min_null(${claim_amount}, month) AS claim_amount,
        arg_min_null(${recovery}, month) AS recovery
    FROM marked
    WHERE state = -1
    GROUP BY loan
), numbered AS (
    SELECT *, row_number() OVER in_order AS trip,
        date_diff('month', lag(last_month) OVER in_order, first_month) - 1 AS absent_before,
        coalesce(lead(first_month) OVER in_order, claim_month) AS returns,
        coalesce(lead(first_state) OVER in_order, -1) AS returns_as
    FROM runs LEFT JOIN claimed USING (loan)
    WHERE claim_month IS NULL OR first_month < claim_month  -- a claim ends the loan
    WINDOW in_order AS (PARTITION BY loan ORDER BY first_place)
), settled AS (
    SELECT numbered.*,
        CASE
            WHEN state_after = -1 THEN 'claim'
            WHEN state_after = -2 THEN 'paid_off'
            WHEN state_after = -3 THEN 'cancelled'
            WHEN state_after = -4 THEN 'hole'
            WHEN later.month IS NOT NULL THEN 'current'
            WHEN last_month = ${last_month} THEN 'open'
            WHEN NOT ${delinquent_only} OR next_report.month IS NULL THEN 'hole'
            WHEN returns IS NOT NULL
                AND never_cured(returns_as, date_diff('month', month_after, returns), ${first_listed}) THEN 'returned'
            ELSE 'current'
        END AS ending,
        state_before IS NULL AND (earlier.month IS NOT NULL OR (
            ${delinquent_only} AND last_report.month IS NOT NULL
                AND (absent_before IS NULL OR NOT never_cured(first_state, absent_before, ${first_listed}))
        )) AS seemed_current
    FROM numbered
    LEFT JOIN current_months later ON later.loan = numbered.loan AND later.month = month_after
    LEFT JOIN current_months earlier ON earlier.loan = numbered.loan AND earlier.month = month_before
    LEFT JOIN reported_months next_report ON next_report.part = numbered.part AND next_report.month = month_after
    LEFT JOIN reported_months last_report ON last_report.part = numbered.part AND last_report.month = month_before
)
SELECT first_place, last_place, trip::INT AS trip, last_month, last_state,
    ending::ENUM('current', 'claim', 'paid_off', 'cancelled', 'open', 'hole', 'returned') AS ending,
    if(ending = 'returned', returns, NULL) AS returned,
    if(seemed_current, least(least(first_state, ${deepest}) - 1, absent_before), 0)::INT AS months_unreported,
    if(ending = 'claim', claim_amount, NULL) AS claim_amount,
    if(ending = 'claim', recovery, NULL) AS recovery
FROM settled;

DROP TABLE runs;
DROP TABLE current_months;
