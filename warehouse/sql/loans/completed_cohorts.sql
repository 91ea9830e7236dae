-- Each cohort's loans with their chance of a claim as it stands today, and the chance that their status first gave.
-- A cell that is too old to have a rate of its own takes its segment's.
CREATE TABLE completed AS
WITH counted AS (
    SELECT segment, cell, month AS cohort, status, fate, if(fate IN ('cure', 'claim'), NULL, last_status) AS last_status,
        count(*) AS loans
    FROM experience
    GROUP BY ALL
), rates AS (
    SELECT cells.segment, cells.cell, whole.status, coalesce(own.claim_rate, whole.claim_rate) AS claim_rate,
        coalesce(own.std_error, whole.std_error) AS std_error
    FROM (SELECT DISTINCT segment, cell FROM counted) cells
    JOIN factors whole ON whole.segment IS NOT DISTINCT FROM cells.segment AND whole.cell IS NULL
    LEFT JOIN factors own
        ON own.segment IS NOT DISTINCT FROM cells.segment AND own.cell = cells.cell AND own.status = whole.status
)
SELECT counted.*, began.claim_rate AS first_chance,
    CASE fate WHEN 'claim' THEN 1 WHEN 'cure' THEN 0 ELSE today.claim_rate END AS chance,
    if(last_status IS NULL, 0, today.std_error) AS error
FROM counted
JOIN rates began ON (began.segment, began.cell, began.status) IS NOT DISTINCT FROM (counted.segment, counted.cell, counted.status)
LEFT JOIN rates today
    ON (today.segment, today.cell, today.status) IS NOT DISTINCT FROM (counted.segment, counted.cell, last_status)
