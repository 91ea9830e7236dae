-- A segment that falls silent with loans still delinquent, placed on the first of them.
WITH silent AS (
    SELECT part, max(month) AS month, max(max(month)) OVER () AS last_month FROM reported_months GROUP BY part
), placed AS (
    SELECT _segment, month, last_month, count(*) AS loans, min((_file, _row)) AS place
    FROM loan_history JOIN silent USING (part, month)
    WHERE month < last_month AND ${is_delinquent}
    GROUP BY ALL
)
SELECT _segment, place[1] AS _file, place[2] AS _row, concat(
    'the segment has no row after ', strftime(month, '%Y-%m'), ', though the others go on to ',
    strftime(last_month, '%Y-%m'), '. The trips of its ', loans,
    ' delinquent loans have an unknown fate, and no reserve is held for them. Deliver what is missing.'
) AS _problem
FROM placed
