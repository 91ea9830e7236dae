-- The same id in the same month is plainly two loans. One id that passes from a segment to another may be one.
WITH spans AS (
    SELECT loan_id, _segment, min(month) AS first_month, max(month) AS last_month FROM loan_rows GROUP BY ALL
), moved AS (
    SELECT loan_id, _segment, first_month AS month, lag(_segment) OVER along AS came_from
    FROM spans
    WINDOW along AS (PARTITION BY loan_id ORDER BY first_month, _segment)
    QUALIFY lag(last_month) OVER along < first_month
)
SELECT _segment, _file, _row, 'loan_id' AS _column, concat(
    'loan ', shown(loan_id), ' was in segment ', came_from, ' before, and counts as two loans. If it is one, ',
    'move segment_by from the dataset to the analysis.'
) AS _problem
FROM loan_rows JOIN moved USING (loan_id, _segment, month)
