-- The newest cohort that, taken with the two before it, has few open trips; and the loan-months up to it.
WITH cohorts AS (
    SELECT month, count(*) AS loans, count_if(fate = 'open') AS open FROM ${rows} GROUP BY month
), running AS (
    SELECT month, sum(open) OVER lately / sum(loans) OVER lately AS share, sum(loans) OVER (ORDER BY month) AS so_far
    FROM cohorts
    WINDOW lately AS (ORDER BY month ROWS 2 PRECEDING)
)
SELECT max(month), max(so_far) FROM running WHERE share <= ${most_open}
