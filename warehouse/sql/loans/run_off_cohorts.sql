-- What keelmark.delinquency.shock_correlation reads: the cohorts in which nine trips of ten are resolved.
SELECT segment, cohort, loans AS delinquent, first_chance AS claim_rate, loans * chance AS claims
FROM completed
WHERE chance IS NOT NULL AND first_chance IS NOT NULL
WINDOW monthly AS (PARTITION BY segment, cohort)
QUALIFY sum(loans * (last_status IS NULL)::INT) OVER monthly >= 0.9 * sum(loans) OVER monthly
ORDER BY segment, cohort, cell, status, fate, last_status
