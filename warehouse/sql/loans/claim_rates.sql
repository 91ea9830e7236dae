-- Each cohort has a row for every status that its segment ever shows, as in Havlicek and Mrotek's Table 5.
WITH tallies AS (
    SELECT segment, ${cell} AS cell, month AS cohort, status, count(*) AS delinquent,
        count_if(fate = 'cure') AS cures, count_if(fate = 'claim') AS claims, count_if(fate = 'open') AS open,
        count_if(fate = 'unknown') AS unknown
    FROM ${fates}
    GROUP BY ALL
), filled AS (
    SELECT segment, cell, cohort, status, sum(delinquent) AS delinquent, sum(cures) AS cures, sum(claims) AS claims,
        sum(open) AS open, sum(unknown) AS unknown
    FROM (
        FROM tallies
        UNION ALL
        SELECT cohorts.*, status, 0, 0, 0, 0, 0
        FROM (SELECT DISTINCT segment, cell, cohort FROM tallies) cohorts
        JOIN (SELECT DISTINCT segment, status FROM tallies) seen ON cohorts.segment IS NOT DISTINCT FROM seen.segment
    )
    GROUP BY ALL
)
SELECT *, claims / nullif(cures + claims, 0) AS claim_rate,
    sqrt(claim_rate * (1 - claim_rate) / (cures + claims)) AS std_error,
    (claims + open + unknown) / nullif(delinquent, 0) AS max_claim_rate
FROM filled
