-- A dash is a zero where a zero could stand: within the known triangle, and in totals only before the first amount.
-- Dashes for whole early diagonals, after which the old origins appear at once, are history that is not known.
CREATE OR REPLACE TABLE dashes AS
WITH cells AS (
    SELECT rowid AS cell, age, valuation, isnan(${measure}) AS is_dash, _file, ${keys},
        coalesce(${measure} <> 0 AND NOT is_dash, false) AS is_amount,
        min(valuation) FILTER (NOT is_dash) OVER () AS first_known,
        max(valuation) FILTER (NOT is_dash) OVER (PARTITION BY _file) AS last_known
    FROM placed
), judged AS (
    SELECT *, min(valuation) FILTER (is_amount) OVER (PARTITION BY ${keys}) AS first_amount,
        coalesce(age > 0 AND valuation < first_known AND first_amount = first_known, false) AS is_early
    FROM cells
)
SELECT cell, valuation > last_known AS is_future,
    age > 0 AND NOT is_future AND (${may_fall} OR coalesce(valuation < first_amount, true))
        AND NOT (is_early AND count(*) FILTER (is_early) OVER () > 1) AS is_zero
FROM judged WHERE is_dash;

UPDATE placed SET ${measure} = if(is_zero, 0, NULL) FROM dashes WHERE placed.rowid = cell
