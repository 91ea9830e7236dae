-- One finding for each run of months in which a segment has no row, placed on the first row after it.
WITH gaps AS (
    SELECT part, month, months_after(lag(month) OVER (PARTITION BY part ORDER BY month), 1) AS first_missing
    FROM reported_months
    QUALIFY first_missing < month
), placed AS (
    SELECT _segment, month, first_missing, min((_file, _row)) AS place
    FROM loan_rows JOIN gaps USING (part, month)
    GROUP BY ALL
)
SELECT _segment, place[1] AS _file, place[2] AS _row, concat(
    'the history has a hole before this row: no loan has a row for ', strftime(first_missing, '%Y-%m'),
    if(months_after(first_missing, 1) < month, strftime(months_after(month, -1), ' to %Y-%m'), ''),
    '. Trips that reach the hole have an unknown fate. Deliver what is missing.'
) AS _problem
FROM placed
