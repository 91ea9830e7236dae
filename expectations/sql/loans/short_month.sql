-- In a list of delinquent loans, a month delivered in part looks like a wave of cures.
WITH short AS (
    SELECT part, month, loans, lag(loans) OVER (PARTITION BY part ORDER BY month) AS loans_before
    FROM reported_months
    QUALIFY loans_before >= 30 AND loans < loans_before / 2
), placed AS (
    SELECT _segment, month, loans, loans_before, min((_file, _row)) AS place
    FROM loan_rows JOIN short USING (part, month)
    GROUP BY ALL
)
SELECT _segment, place[1] AS _file, place[2] AS _row, concat(
    strftime(month, '%Y-%m'), ' lists ', loans, ' loans where the month before lists ', loans_before,
    '. Those that dropped out count as cured. Check that the month is complete.'
) AS _problem
FROM placed
