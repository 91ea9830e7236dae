-- The most days that have passed between two transactions.
SELECT max(day - before)
FROM (
    SELECT day, lag(day) OVER (ORDER BY day) AS before
    FROM (SELECT DISTINCT transaction_date AS day FROM ${rows} WHERE transaction_date IS NOT NULL)
)
