WITH moves AS (
    SELECT segment, month AS cohort, status,
        if(month = last_month AND fate IN ('cure', 'claim'), fate, next_status) AS next_status, count(*) AS loans
    FROM experience
    GROUP BY ALL
)
SELECT *, loans / sum(loans) OVER starting AS roll_rate,
    sqrt(roll_rate * (1 - roll_rate) / sum(loans) OVER starting) AS std_error
FROM moves
WHERE next_status IS NOT NULL
WINDOW starting AS (PARTITION BY segment, cohort, status)
ORDER BY segment, cohort, list_position(${order}, status), list_position(${order}, next_status)
