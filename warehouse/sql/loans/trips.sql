-- A trip is a run of delinquent months with no gap, and the month after it settles its fate.
-- States: 0 current, above it delinquent, -1 claim, -2 paid off, -3 cancelled, -4 not known.
CREATE TYPE trip_ending AS ENUM ('current', 'claim', 'paid_off', 'cancelled', 'open', 'hole', 'returned');
CREATE TYPE trip_fate AS ENUM ('cure', 'claim', 'open', 'unknown');

-- Only the rows that are not current are sorted, and only once: `OVER ()` then reads them in that order.
CREATE TABLE marked AS FROM ${marked} ORDER BY loan, month;

CREATE TABLE runs AS
WITH stepped AS (
    SELECT rowid AS place, loan, ${part} AS part, month, state,
        if(lag(loan) OVER () = loan AND month - lag(month) OVER () <= 31, lag(state) OVER (), NULL) AS state_before
    FROM marked
), edges AS (
    SELECT *, coalesce(state_before, 0) <= 0 AS starts,
        if(lead(state_before) OVER () IS NULL, NULL, lead(state) OVER ()) AS state_after,
        coalesce(state_after, 0) <= 0 AS ends
    FROM stepped
    QUALIFY state > 0 AND (starts OR ends)
), spans AS (
    SELECT loan, part, place AS first_place, month AS first_month, state AS first_state, state_before,
        if(ends, place, lead(place) OVER ()) AS last_place, if(ends, month, lead(month) OVER ()) AS last_month,
        if(ends, state, lead(state) OVER ()) AS last_state, if(ends, state_after, lead(state_after) OVER ()) AS state_after
    FROM edges
    QUALIFY starts
)
SELECT *, if(lag(loan) OVER () = loan, lag(last_month) OVER (), NULL) AS earlier_end,
    if(lead(loan) OVER () = loan, lead(first_month) OVER (), NULL) AS later_start, lead(first_state) OVER () AS later_state
FROM spans;

-- The many current rows are read once, to find the months next to a trip in which its loan has no row.
CREATE TABLE absences AS
WITH wanted AS (
    SELECT first_place, true AS is_after, loan, part, months_after(last_month, 1) AS month
    FROM runs WHERE state_after IS NULL
    UNION ALL
    SELECT first_place, false, loan, part, months_after(first_month, -1)
    FROM runs WHERE first_state > 1 AND state_before IS NULL
)
SELECT first_place, is_after, place IS NOT NULL AS was_reported
FROM wanted
ANTI JOIN (FROM loan_rows WHERE ${may_be_current}) USING (loan, month)
LEFT JOIN reported_months USING (part, month);

CREATE TABLE trips AS
WITH claimed AS (
    SELECT loan, min(month) AS claim_month, arg_min_null(${claim_amount}, month) AS claim_amount,
        arg_min_null(${recovery}, month) AS recovery
    FROM marked
    WHERE state = -1
    GROUP BY loan
), numbered AS (
    SELECT runs.*, claim_amount, recovery, runs.rowid - first_run + 1 AS trip,
        date_diff('month', earlier_end, first_month) - 1 AS absent_before,
        least(later_start, claim_month) AS returns, if(returns = later_start, later_state, -1) AS returns_as
    FROM runs
    JOIN (SELECT loan, rowid AS first_run FROM runs WHERE earlier_end IS NULL) USING (loan)
    LEFT JOIN claimed USING (loan)
    WHERE claim_month IS NULL OR first_month < claim_month  -- a claim ends the loan
), settled AS (
    SELECT numbered.*,
        CASE
            WHEN state_after = -1 THEN 'claim'::trip_ending
            WHEN state_after = -2 THEN 'paid_off'::trip_ending
            WHEN state_after = -3 THEN 'cancelled'::trip_ending
            WHEN state_after = -4 THEN 'hole'::trip_ending
            WHEN later.first_place IS NULL THEN 'current'::trip_ending
            WHEN last_month = ${last_month} THEN 'open'::trip_ending
            WHEN NOT (${delinquent_only} AND later.was_reported) THEN 'hole'::trip_ending
            WHEN never_cured(returns_as, date_diff('month', last_month, returns) - 1, ${first_listed})
                AND returns IS NOT NULL THEN 'returned'::trip_ending
            ELSE 'current'::trip_ending
        END AS ending,
        state_before IS NULL AND (earlier.first_place IS NULL OR (
            ${delinquent_only} AND earlier.was_reported
                AND (absent_before IS NULL OR NOT never_cured(first_state, absent_before, ${first_listed}))
        )) AS seemed_current
    FROM numbered
    LEFT JOIN (FROM absences WHERE is_after) later USING (first_place)
    LEFT JOIN (FROM absences WHERE NOT is_after) earlier USING (first_place)
)
SELECT first_place, last_place, trip::INT AS trip, last_month, last_state, ending,
    (['cure', 'claim', 'cure', 'cure', 'open', 'unknown', 'unknown']::trip_fate[])[enum_code(ending) + 1] AS fate,
    if(ending = 'returned'::trip_ending, returns, NULL) AS returned,
    if(seemed_current, least(least(first_state, ${deepest}) - 1, absent_before), 0)::INT AS months_unreported,
    if(state_after = -1, claim_amount, NULL) AS claim_amount,
    if(state_after = -1, recovery, NULL) AS recovery
FROM settled;

DROP TABLE runs;
DROP TABLE absences;
